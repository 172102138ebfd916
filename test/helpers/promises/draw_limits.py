"""Random agents under a cap or with constraints, and histories in which they also leave."""

from itertools import combinations

import numpy as np

from .draw_costs import Costs, pick, short
from .draw_events import KINDS, History

WITH_LEAVING = KINDS | {"leave": 3, "start": 4, "change": 6}
_BETWEEN = {None: 2, "hold": 2, "line": 1}
_STORM = {"start": 7, "change": 5, "leave": 3, "split": 2, "graph": 3, "pause": 2, "kill": 1}


class Comings(History):
    def _leave_event(self, name):
        self._dead.append(name)
        return {"leave": name}

    def _split_event(self, _name):
        side = dict(zip(self._names, self._random.random(len(self._names)) < 0.5, strict=True))
        pairs = combinations(self._names, 2)
        return {"graph": {"edges": [[a, b] for a, b in pairs if side[a] == side[b]]}}

    def draw_storm(self):
        """Many events, often at once, and mostly with the time for shares to move between them."""
        for _ in range(self._random.integers(8, 20)):
            kind, name = pick(self._random, _STORM), str(self._random.choice(self._names))
            gap = pick(self._random, {0: 3, 4: 2, 30: 5}) * self._random.uniform(0.5, 1)
            self._add(gap, getattr(self, f"_{kind}_event")(name))
        return self.events


def write_course(random, files, seconds, value):
    """A file that ends within `seconds`. `value()` draws a number, or a list of them."""
    times = np.sort(random.uniform(0, seconds, random.integers(1, 5)))
    rows = [[short(time, 6), *np.ravel(value()).tolist()] for time in times]
    name = f"course{len(files)}.csv"
    law = {"file": name} | ({"between": between} if (between := pick(random, _BETWEEN)) else {})
    if random.random() < 0.3:  # as pandas heads its columns
        law["header"] = bool(random.random() < 0.7)
        rows = [range(len(rows[0]))] * law["header"] + rows
    files[name] = "".join(",".join(map(str, row)) + "\n" for row in rows)
    if random.random() < 0.3:
        law["decimal"] = pick(random, {",": 2, ".": 1})
        if law["decimal"] == ",":
            files[name] = files[name].replace(",", ";").replace(".", ",")
    return law


class Limited(Costs):
    """The families are `loads` under a cap, `plans` of an allocation, and `regions` of a consensus.
    Every agent allows some point, and its own cost has a minimum there."""

    def __init__(self, random, family, rate, capped):
        super().__init__(random, family, rate)
        self.length, self.money = short(10 ** random.uniform([-1, -2], [2.5, 3]), 2)
        self.dimension = 1 if family == "loads" else pick(random, {1: 2, 2: 5, 3: 3, 4: 1})
        self.origin = np.zeros(self.dimension)
        if family == "regions":
            self.origin = np.round(self.point() * np.array(pick(random, {0: 2, 1: 3, 30: 1})), 2)
        self.decades, self._capped = random.choice([0.4, 1]), capped
        self._supplies = random.random() < (0.12 if capped else 0.5)
        self._style = pick(random, {"curved": 3, "linear": 3, "mixed": 4, "distance": 1.5})

    @property
    def _x(self):
        return [f"x{k + 1}" for k in range(self.dimension)]

    def _some(self, low, high, count=None):
        return short(self.length * self.random.uniform(low, high, count))

    def _expression(self, text):
        return {"cost": {"type": "expression", "f": text, "dimension": self.dimension}}

    def _kind(self, **others):
        if self._style == "linear":
            return "linear"
        kinds = {"mixed": {"quadratic": 1, "linear": 1} | others}
        return pick(self.random, kinds.get(self._style, {"quadratic": 10, "smooth": 1}))

    def _price(self):
        """They often tie. Under a cap, an amount is worth having."""
        price = self.random.choice([1, 1, 2, self.random.uniform(0.2, 4)])
        return short((-1 if self._capped else 1) * price * self.money / self.length)

    def _wish(self):
        centre = [self.moved(each) for each in self._some(0.2, 2, self.dimension)]
        return {"cost": {"type": "quadratic", "center": centre, "weight": short(self._weight())}}

    def _loads(self):
        random, kind = self.random, self._kind(pieces=1, smooth=0.2)
        low, high = self._some(0.1, 0.4) * (random.random() < 0.4), self._some(1, 2)
        if self._supplies and random.random() < 0.4:
            return self._wish() | {"limits": [pick(random, {-high: 2, None: 1}), None]}
        if kind == "quadratic":
            return self._wish() | {"limits": [low, pick(random, {high: 3, None: 1})]}
        if kind == "pieces":
            ends, slopes = np.linspace(low, high, 4), sorted(self._price() for _ in range(3))
            points = np.column_stack([ends, np.cumsum([0, *slopes * np.diff(ends)])]).tolist()
            return {"cost": {"type": "piecewise", "points": points}, "limits": [None, None]}
        if kind == "smooth":
            return self._unit(f"-{random.uniform(0.3, 2):.3g}*log(X + 0.2)") | {
                "limits": [low, high]
            }
        return self._expression(f"{self._price()}*x") | {"limits": [low, high]}

    def _plans(self):
        random, x, kind = self.random, self._x, self._kind(corners=1)
        if self._supplies and random.random() < 0.25:
            return self._battery()
        lows = np.multiply(self._some(0.1, 0.4, len(x)), random.random() < 0.4).tolist()
        pairs = [list(pair) for pair in zip(lows, self._some(1, 2, len(x)), strict=True)]
        entry = {"limits": pairs if len(x) > 1 and random.random() < 0.5 else pairs[0]}
        terms = [f"{self._price()}*{v}" for v in x]
        if kind == "corners":
            terms.append(f"{abs(self._price())}*abs({x[0]} - {self._some(0.3, 1)})")
            terms.append(f"{abs(self._price())}*max({', '.join(x)}, {self._some(0.3, 1)})")
        if kind == "smooth":
            terms += [f"{self.money}*exp({v}/{self.length})" for v in x]
        entry |= self._wish() if kind == "quadratic" else self._expression(" + ".join(terms))
        ramp, energy, size = self._some(0.05, 0.5), " + ".join(x), len(x)
        steps = [f"{b} - {a}" for a, b in zip(x, x[1:], strict=False)]
        choices = [
            [f"abs({step}) <= {ramp}" for step in steps],
            [f"-{ramp} <= {step} <= {ramp}" for step in steps],
            [f"{energy} <= {self._some(0.8 * size, 1.3 * size)}"],
            [f"{energy} >= {self._some(0.1 * size, 0.5 * size)}"],
            [f"{energy} == {self._some(0.45 * size, 0.8 * size)}"],
            [f"{' + '.join(f'{v}^2' for v in x)} <= {self._some(0.9, 1.4)}^2*{size}"],
            [],
        ]
        chosen = random.choice(len(choices), pick(random, {1: 3, 2: 1}), replace=False)
        if {3, 4} <= set(chosen):
            chosen = chosen[:1]
        return entry | {"constraints": [text for k in chosen for text in choices[k]]}

    def _battery(self):
        x, (power, charge) = self._x, self._some(0.2, 0.8, 2)
        levels = [
            f"0 <= {charge} - {' - '.join(x[: k + 1])} <= {2 * charge}" for k in range(len(x))
        ]
        ends_alike = [f"{' + '.join(x)} == 0"] if self.random.random() < 0.5 else []
        wear = " + ".join(f"{abs(self._price()) / 10:.3g}*abs({v})" for v in x)
        return self._expression(wear) | {
            "limits": [-power, power],
            "constraints": levels + ends_alike,
        }

    def _regions(self):
        entry = self._aim()
        return entry | self.region(boxed=entry["cost"]["type"] == "expression")

    def _aim(self):
        """No two prices tie, since a consensus needs a single minimum."""
        random, kind = self.random, self._kind(corners=1.5, matrix=0.5)
        if self._style == "distance":
            return self._distance()
        if kind in ("quadratic", "matrix", "smooth"):
            return {"quadratic": self._diagonal, "matrix": self._matrix, "smooth": self._smooth}[
                kind
            ]()
        slope, away = self.money / self.length, self._away(self.point())
        terms = [f"{slope * random.uniform(-1, 1):.5g}*{v}" for v in self._x]
        if kind == "corners":
            forms = [f"abs({away[0]})", f"max({', '.join(away)}, 0)", f"(-min({away[-1]}, 0))"]
            terms.append(f"{slope * random.uniform(0.5, 3):.5g}*{random.choice(forms)}")
        return self._expression(" + ".join(terms))

    def _away(self, point):
        return [f"({v} - ({c}))" for v, c in zip(self._x, point, strict=True)]

    def region(self, boxed=True, wild=False):
        """All hold the origin, unless they are `wild`."""
        random, size = self.random, self.dimension
        inside = self.origin + np.array(self._some(-2.5, 2.5, size)) * wild
        ends = inside + np.array([self._some(-1.5, -0.1, size), self._some(0.1, 1.5, size)])
        pairs = ends.round(4).T.tolist()
        if not boxed:
            pairs = [[end if random.random() < 0.3 else None for end in pair] for pair in pairs]
        if size == 1 or random.random() < 0.2:
            pairs = [ends.min().round(4).item(), ends.max().round(4).item()]
        count = pick(random, {0: 2, 1: 5, 2: 2})
        return {"limits": pairs, "constraints": [self._constraint(inside) for _ in range(count)]}

    def _constraint(self, inside):
        random, away, room = self.random, self._away(inside.tolist()), self._some(0.05, 0.8)
        factors = short(random.uniform(-1, 1, self.dimension), 3)
        line = " + ".join(f"{w}*{v}" for w, v in zip(factors, away, strict=True))
        shift = np.array(self._some(-0.6, 0.6, self.dimension))
        squares = " + ".join(f"{v}^2" for v in self._away((inside + shift).round(5).tolist()))
        radius = short(np.linalg.norm(shift) + room)
        forms = {
            f"{line} <= {self.moved(room)}": 3,
            f"-{room} <= {line} <= {room}": 1,
            f"{line} == 0": 1.0 * (self.dimension > 1),
            f"{squares} <= {radius}^2": 2,
            f"sqrt({squares}) <= {radius}": 1.5,
            f"{' + '.join(f'abs{v}' for v in away)} <= {room}": 1,
            f"max({', '.join(away)}, {line}) <= {room}": 0.5,
            f"min({', '.join(away)}, {line}) >= -{room}": 0.5,
        }
        return pick(random, forms)

    def demand(self, units=1, wild=False):
        """Or a cap. A `wild` one may lie beyond the limits."""
        ends = (0.05, 1.8) if wild else ((0.5, 1.3) if self._capped else (0.55, 0.75))
        values = [self.moved(each) for each in self._some(*units * np.array(ends), self.dimension)]
        return values if len(values) > 1 else values[0]
