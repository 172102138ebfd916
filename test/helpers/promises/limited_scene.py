"""The truth and the scene of a fleet that has a cap or constraints."""

import re

import numpy as np

from .answers import bounds_of, dispatch, has_time, supply
from .holdings import Holdings
from .programs import Agent, Program
from .scene import Scene
from .truth import Truth

SOLVE = 200  # waves in which a problem with constraints must be solved


def is_constrained(scenario):
    allocates = scenario.get("problem") == "allocation"
    for entry in (scenario, *scenario["agents"].values(), *scenario.get("events", ())):
        limits = "limits" in entry and (not allocates or np.ndim(entry["limits"]) == 2)
        lists = any(isinstance(entry.get(key), list) for key in ("cap", "total", "demand"))
        corners = re.search("abs|max|min", entry.get("cost", {}).get("f", ""))
        if "constraints" in entry or limits or lists or corners:
            return True
    return False


def is_limited(scenario):
    return "cap" in scenario or is_constrained(scenario)


class LimitedTruth(Truth):
    def __init__(self, scenario, files):
        self.capped, self.constrained = "cap" in scenario, is_constrained(scenario)
        self._cap, self.epoch = scenario.get("cap"), 0  # which counts the changes
        self._constraints = [agent.get("constraints", []) for agent in scenario["agents"].values()]
        super().__init__(scenario, files)

    def _apply(self, event):
        super()._apply(event)
        self._cap = event.get("cap", self._cap)
        if "constraints" in event:
            self._constraints[self.names.index(event["agent"])] = event["constraints"]

    def advance(self, time):
        passed = super().advance(time)
        if self.moves:
            self._agents, self.epoch = {}, self.epoch + 1
        return passed

    def _laws(self):
        return [*super()._laws(), self._cap]

    def _note_problem(self):
        cost = self.costs[0]
        numbers = re.findall(r"\bx(\d+)", cost.spec.get("f", "")) or [
            len(np.ravel(cost.centre(0.0)))
        ]
        self.dimension = cost.spec.get("dimension") or max(map(int, numbers))
        self.moves = any(cost.moves for cost in self.costs) or has_time(
            [self._laws(), self._constraints]
        )
        self._agents, self.epoch = {}, self.epoch + 1
        pairs = [each if np.ndim(each) == 2 else [each] * self.dimension for each in self._limits]
        self.boxes = np.array(
            [[bounds_of(c, pair) for pair in own] for c, own in zip(self.costs, pairs, strict=True)]
        )

    @property
    def follows_a_file(self):
        return any(
            self.time <= self.course(law)[-1, 0] for law in self._laws() if isinstance(law, dict)
        )

    def cap(self):
        return np.zeros(self.dimension) + self.value(self._cap, between=None)

    def demands(self):
        return np.array(
            [np.zeros(self.dimension) + self.value(law) / n for law, n in self._demands]
        )

    def agent(self, k):
        if k not in self._agents:
            self._agents[k] = Agent(self.costs[k], self.boxes[k], self._constraints[k], self.time)
        return self._agents[k]

    def excess(self, k, x):
        """By how much x misses that agent's limits and constraints."""
        if self.constrained:
            return self.agent(k).excess(x)
        low, high = self.boxes[k].T
        return np.max([low - x, x - high])

    def program(self, rows, total):
        return Program([self.agent(k) for k in rows], total, self.capped)

    def is_contradictory(self, rows, total, margin=0.0):
        if not self.constrained:
            return self.boxes[rows, 0, 0].sum() > total.item() + margin
        guess = np.full((len(rows), self.dimension), 0.123)
        return self.program(rows, total).least_excess(guess) > max(margin, 0.0)

    def best(self, rows, total, guess, precision):
        """None if the constraints contradict each other."""
        if self.constrained:
            return self.program(rows, total).optimum(guess, precision)
        if self.is_contradictory(rows, total, 1e3 * precision):
            return None
        costs, bounds = [self.costs[k] for k in rows], self.boxes[rows, 0].tolist()
        wanted = sum(
            supply(c, *ends, 0.0, self.time) for c, ends in zip(costs, bounds, strict=True)
        )
        return dispatch(costs, bounds, min(total.item(), wanted), self.time)[:, None]


class LimitedScene(Scene):
    """Only a group in which some agent says `settled` is solved. Other errors are infinite."""

    def __init__(self, scenario, files, run):
        super().__init__(scenario, files, run, truth=LimitedTruth(scenario, files))
        self.holdings = Holdings(self) if self.truth.capped else None
        self.slack, self._solved = self.tolerance / 50, {}
        self.at_rest = False  # whether all that run are rightly `settled`, long after any change

    def hops_left_out(self):
        """It is left out for two solves."""
        return super().hops_left_out() * (SOLVE / 2 if self.truth.constrained else 1)

    def solving_time(self):
        return SOLVE * self.wave() * self.truth.constrained

    def wave(self):
        """Seconds, also in a run of bad luck."""
        return 2 * (self.diameter() + 1) * self.hop() * (1 + 4 * self.fleet.network.loss)

    def column(self, name):
        extras = self.run.recorder.latest.extras
        return np.column_stack([extras[key] for key in extras if key.startswith(name)])

    def total_of(self, group):
        if self.holdings:
            return self.holdings.budget_of(group)
        return self.truth.asked_of(group) if self.truth.allocates else None

    def _compare(self):
        truth, self.settled = self.truth, self.run.block.claims.settled & self.truth.running
        if truth.follows_a_file:
            self.changed_at = self.time
        if self.holdings:
            self.holdings.look()
        self.optimum = np.full(self.estimates.shape, np.inf)
        for group in truth.groups if self.news_has_arrived() or self.crew else ():
            if self.settled[group.rows].any():
                self.optimum[group.rows] = self._best(group)
        self.errors = np.abs(self.estimates - self.optimum).max(axis=1)
        self.errors[~truth.running] = 0.0
        self.error = self.errors.max()
        self.right = self.error <= self.tolerance + self.slack
        is_calm = self.news_has_arrived() and not (truth.moves or self.fleet.network.capacity)
        self.at_rest = self.right and is_calm and self.settled[self.rows].all()

    def _best(self, group):
        truth, rows, total = self.truth, group.rows, self.total_of(group)
        if truth.allocates and total is None:  # it is idle, anywhere within its constraints
            return self.estimates[rows]
        guess = self.run.recorder.latest.optimum[rows]
        guess = np.where(np.isfinite(guess), guess, self.estimates[rows])
        facts = np.append(guess if truth.constrained else [], [] if total is None else total)
        epoch, known, found = self._solved.get(tuple(rows), (None, None, None))
        if epoch != truth.epoch or np.abs(facts - known).max() > 1e-3 * self.tolerance:
            found = truth.best(rows, total, guess, 1e-3 * self.tolerance)
            self._solved[tuple(rows)] = truth.epoch, facts, found
        return np.inf if found is None else found
