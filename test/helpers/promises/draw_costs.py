"""Random costs. Those of one fleet are of one family, and share their units."""

import numpy as np

from support import random_matrix


def pick(random, chances):
    weights = np.array(list(chances.values()), float)
    return list(chances)[random.choice(len(chances), p=weights / weights.sum())]


def short(value, digits=4):
    """Numbers that a person can read in a scenario."""
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(value).tolist()


class Costs:
    """`draw` gives the keys of one agent, or of one event. `speed` is how fast an optimum moves."""

    def __init__(self, random, family, rate):
        self.random, self.family, self.files = random, family, {}
        self.dimension = pick(random, {1: 35, 2: 40, 3: 24, 12: family in ("diagonal", "matrix")})
        self.origin = random.choice([0, 0, 1e3, 4e6]) * random.uniform(-1, 1, self.dimension).round(
            2
        )
        self.length, self.money = short(10 ** random.uniform([-2, -3], [4, 5]), 2)
        self.decades = random.choice([0.4, 0.4, 1, 2.5])
        self.speed, self._rate, self.well_scaled = 0.0, rate, False
        self.even = False  # whether distances weigh alike, as by default; their optima often tie
        if family not in ("diagonal", "matrix", "distance"):
            self.origin = 0 * self.origin

    def draw(self):
        return getattr(self, f"_{self.family}")()

    def point(self):
        way = short(self.length * self.random.uniform(-1, 1, self.dimension))
        return (self.origin + way).tolist()

    def moved(self, value):
        """The value, or a formula in t that starts there."""
        if not self.speed or self.random.random() < 0.4:
            return value
        speed, turn = short([self.speed * self.random.uniform(-1, 1), self._rate / 60])
        swing = f"{speed / turn:.4g}*sin({turn}*t)"
        return f"{value} + " + pick(self.random, {f"{speed}*t": 2, swing: 1})

    def _weight(self):
        return self.money / self.length**2 * 10 ** self.random.uniform(0, self.decades)

    def _quadratic(self, weight):
        centre = [self.moved(each) for each in self.point()]
        return {"cost": {"type": "quadratic", "center": centre, "weight": short(weight, 6)}}

    def _diagonal(self):
        unlike = self.random.uniform(1, 5, self.dimension) if self.random.random() < 0.2 else 1
        return self._quadratic(self._weight() * unlike)

    def _matrix(self):
        matrix = random_matrix(self.random, self.dimension)
        return self._quadratic(self._weight() * (matrix + matrix.T) / 2)

    def _distance(self):
        if self.random.random() < 0.12:
            return self._quadratic(self.money / self.length**2 * self.random.uniform(0.2, 2))
        weight = (
            self.money / self.length * self.random.uniform(0.5, 2) * pick(self.random, {1: 8, 4: 1})
        )
        weight = self.money / self.length if self.even else weight
        centre = [self.moved(each) for each in self.point()]
        return {"cost": {"type": "distance", "center": centre, "weight": short(weight)}}

    def _smooth(self):
        """Strongly convex."""
        terms = ["exp(({line})/2)", "({line})^4/4", "log(1 + exp({line}))", "sqrt(1 + ({line})^2)"]
        if self.random.random() < 0.35:
            return self._quadratic(self.money / self.length**2 * self.random.uniform(1, 8))
        return self._formula("{bowl} + " + self.random.choice(terms))

    def _flat(self):
        """Only convex, or with a domain."""
        forms = ["log({softmax})", "sqrt(1 + {bowl})", "({line})^4/4 + ({bowl})/20"]
        if not self.speed:
            forms.append("1/(6 - {first}) + {bowl}")
        if self.random.random() < 0.2:
            return self._smooth()
        return self._formula(self.random.choice(forms))

    def _formula(self, form):
        x = [f"((x{k + 1} - ({self.moved(c)}))/{self.length})" for k, c in enumerate(self.point())]
        way = short(self.random.uniform(-1, 1, self.dimension), 2)
        text = form.format(
            line=" + ".join(f"{w}*{v}" for w, v in zip(way, x, strict=True)),
            bowl=" + ".join(f"{v}^2" for v in x),
            softmax=" + ".join(f"exp({v}) + exp(-{v})" for v in x),
            first=x[0],
        )
        cost = {"type": "expression", "f": f"{self.money}*({text})"}
        if self.random.random() < 0.1:
            cost["dimension"] = self.dimension
        return {"cost": cost}

    def _learning(self):
        if not self.files:
            self._shared = self._write_samples()
        return {"cost": {**self._shared, "part": [int(self.random.integers(1, 7)), 6]}}

    def _write_samples(self):
        """Returns the keys that all agents' costs share."""
        random, width = self.random, int(self.random.integers(1, 4))
        inputs = random.normal(size=(72, width))
        targets = inputs @ random.normal(size=width) + random.normal(size=72) + random.normal()
        cost = {"type": pick(random, {"ridge": 2, "logistic": 1}), "data": "samples.csv"}
        if cost["type"] == "logistic":
            targets = np.where(targets > np.median(targets), 1, -1)
        elif self.well_scaled:
            pass
        elif random.random() < 0.3:
            cost["basis"] = [
                {"type": "polynomial", "degree": 2, "constant": bool(random.integers(2))},
                {"type": "random", "features": 4, "scale": 1.5, "seed": int(random.integers(9))},
            ][random.integers(2)]
        elif random.random() < 0.5:
            inputs, cost["regularization"] = inputs * 10 ** random.uniform(-1, 1, width), 0
        names = [*(f"u{k}" for k in range(width)), "y"]
        rows = [list(map(str, row)) for row in np.column_stack([inputs, targets]).round(4).tolist()]
        extras = {"target": "y", "inputs": names[:-1], "header": True, "regularization": 0.3}
        extras |= {
            "decimal": pick(random, {",": 2, ".": 1}),
            "missing": pick(random, {"drop": 3, "error": 1}),
        }
        cost = {key: value for key, value in extras.items() if random.random() < 0.25} | cost
        if "basis" not in cost and random.random() < 0.3:
            cost["intercept"] = bool(random.random() < 0.3)
        if cost.get("missing") == "drop":
            rows.append(["NA"] * len(names))
        text = "".join(";".join(row) + "\n" for row in [names, *rows])
        self.files["samples.csv"] = text.replace(".", cost.get("decimal", "."))
        self.dimension, self.length = None, 1.0
        return cost

    def _unlimited(self):
        a, b = short(self.random.uniform([0.2, 0], [3, 3]))
        if self.random.random() < 0.3:
            centre = self.moved(short(self.length * b))
            weight = short(a * self.money / self.length**2)
            return {"cost": {"type": "quadratic", "center": centre, "weight": weight}}
        return self._unit(f"{short(a * 10 ** self.random.uniform(0, self.decades))}*X^2 + {b}*X")

    def _limited(self):
        """Strictly convex, within limits that hold 0.5 to 1 lengths."""
        low, high, a, b = short(self.random.uniform([0.05, 1, 0.2, 0], [0.5, 2, 3, 3]))
        limits = {"limits": short([low * self.length, high * self.length])}
        forms = [f"X/({high + a:.4g} - X)", f"X*log(X) + {b}*X", f"{a}/X"]
        if self.random.random() < 0.3:
            return self._unit(self.random.choice(forms)) | limits
        if self.random.random() < 0.25:
            limits["limits"][self.random.integers(2)] = None
        return self._unlimited() | limits

    def _offers(self):
        """Also linear, free, fixed and piecewise units, which often tie."""
        random, entry = self.random, self._limited()
        low, high = short(self.length * random.uniform([0.05, 1], [0.5, 2]))
        prices = short(np.array([0, 1, 1, 2, 2, random.uniform(0, 4)]) * self.money / self.length)
        kind = pick(random, {"curved": 3, "linear": 3, "nearly": 1, "fixed": 1, "pieces": 2})
        if kind == "curved":
            return entry
        if kind == "pieces":
            ends, slopes = np.linspace(low, high, 4), np.sort(random.choice(prices, 3))
            values = np.cumsum([0, *slopes * np.diff(ends)])
            points = np.column_stack([ends, values]).tolist()
            return {"cost": {"type": "piecewise", "points": points}, "limits": [None, None]}
        entry = {"cost": {"type": "expression", "f": f"{random.choice(prices)}*x"}}
        if kind == "nearly":
            entry = self._unit(f"1e-6*X^2 + {random.uniform(0, 3):.4g}*X")
        fixed = [short(0.75 * self.length)] * 2
        return entry | {"limits": fixed if kind == "fixed" else [low, high]}

    def _unit(self, form):
        text = form.replace("X", f"(x/{self.length})")
        return {"cost": {"type": "expression", "f": f"{self.money}*({text})"}}

    def demand(self, units=1, wild=False):
        """What so many units can meet. A `wild` demand may lie beyond their limits."""
        share = self.random.uniform(0, 2.2) if wild else self.random.uniform(0.55, 0.95)
        return self.moved(
            short(units * self.length * (share if wild else 0.75 + (share - 0.75) / units))
        )
