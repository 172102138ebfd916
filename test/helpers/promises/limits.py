"""What the manual promises of caps and constraints."""

import re
from collections import deque

import numpy as np

from distopt_ros.agents.echo import NUMBER

from .limited_scene import SOLVE, LimitedTruth
from .robots import Robots
from .scene import Promise

_SEARCH = 40  # waves in which a single resource without constraints must be shared out


class _Lately:
    """The highest that a bound has been, so long ago that its fall may not have been heard of."""

    def __init__(self):
        self._bounds = deque()  # times, and the bounds that held until then

    def note(self, time, bound):
        if self._bounds and (self._bounds[-1][1] == bound).all():
            self._bounds.pop()
        self._bounds.append((time, bound))

    def since(self, time):
        while self._bounds[0][0] < time:
            self._bounds.popleft()
        return np.max([bound for _, bound in self._bounds], axis=0)


class Cap(Promise):
    """What is in use never adds up to more, but for the exceptions. The summary tells.

    The agents that run follow a lower cap within 6·(D + 1) hops, whatever has gone unnoticed.
    Only to make room for a silent agent, or for a lost supply, they have to notice the fault."""

    def __init__(self, scene):
        super().__init__(scene)
        truth = scene.truth
        self._in_use = np.zeros((truth.size, truth.dimension))
        self._of_all, self._of_running, self._losses = _Lately(), _Lately(), deque()
        self._highest, self._largest, self._alone = truth.cap(), 0.0, set()
        self._faults_until, self._lost = 0.0, np.zeros(truth.dimension)
        self.step()

    def step(self):
        scene, truth = self.scene, self.scene.truth
        for event in scene.events:
            self._follow(event)
        self._in_use[scene.rows], self._in_use[truth.has_left] = scene.estimates[scene.rows], 0.0
        cap, silent = truth.cap(), self._in_use[~truth.running].clip(0).sum(axis=0)
        running = self._in_use[scene.rows].sum(axis=0)
        used = running + silent
        self._largest = max(self._largest, (used - cap).max())
        self._highest = np.maximum(self._highest, cap + self._lost)
        lasting = np.maximum(cap, np.minimum(silent + self._floors(), self._highest))
        rounding = 1e-12 * (1 + np.abs(self._in_use).sum(axis=0))
        self._is_excused = (used > lasting + rounding).any()  # for now
        for amount, allowed in zip((used, running), self._allowed(lasting), strict=True):
            holds = (amount <= allowed + rounding).all()
            scene.require(holds, "cap", lambda a=amount: f"{a} of {cap}: {self._in_use.T}")
        self._check_newcomers()

    def is_kept(self):
        return not self._is_excused or self.scene.truth.moves or self.scene.fleet.network.capacity

    def _floors(self):
        """Lower limits, and what a supplier of one resource needs of the others."""
        truth, in_use = self.scene.truth, self._in_use
        supplies = (in_use < 0).any(axis=1, keepdims=True)
        floors = np.where(supplies, in_use, np.minimum(in_use, truth.boxes[:, :, 0].clip(0)))
        return floors[self.scene.rows].sum(axis=0)

    def _follow(self, event):
        scene, truth = self.scene, self.scene.truth
        if not {"cap", "agent"} & event.keys():  # no wave ends until that has been noticed
            self._faults_until = scene.time + scene.news_time()
        kinds = {"kill", "leave", "start", "pause"} & event.keys()
        if {"limits", "constraints"} & event.keys():
            kinds.add("agent")
        for kind in kinds:
            k = truth.names.index(event[kind])
            if (supply := (-self._in_use[k]).clip(0)).any():  # its end acts like a lower cap
                self._lost = self._lost + supply
                self._losses.append((scene.time, supply))
            if kind == "start":
                self._in_use[k] = 0.0
                self._alone.add(k)
                is_idle = not (truth.running[k] and (scene.estimates[k] > 0).any())
                scene.require(is_idle, "newcomer", lambda k=k: f"it takes {scene.estimates[k]}")

    def _allowed(self, lasting):
        """For all agents, and for those that run."""
        scene = self.scene
        if scene.fleet.network.capacity:
            return self._highest, self._highest
        heard = scene.time - 3 * scene.wave() - 2 * scene.tick
        noticed = heard if heard > self._faults_until else -np.inf
        while self._losses and self._losses[0][0] < noticed:
            self._losses.popleft()
        lost = sum(supply for _, supply in self._losses)
        self._of_all.note(scene.time, lasting)
        self._of_running.note(scene.time, lasting)
        return self._of_all.since(noticed) + lost, self._of_running.since(heard) + lost

    def _check_newcomers(self):
        scene, truth = self.scene, self.scene.truth
        for group in truth.groups:
            is_majority = 2 * truth.regular[group.rows].sum() > truth.regular.sum()
            if is_majority or truth.has_ever_left:
                self._alone -= set(group.rows)
        for k in self._alone.intersection(scene.rows):
            is_idle = (scene.estimates[k] <= 0).all()
            scene.require(is_idle, "newcomer", lambda k=k: f"it begins with {scene.estimates[k]}")

    def end(self, result):
        scene, told = self.scene, result.summary["largest_excess"]
        scene.require(
            abs(told - self._largest) < 1e-8, "supply", lambda: f"{told} for {self._largest}"
        )
        noted = any("above the cap" in note for note in result.summary["notes"])
        scene.require(noted == (told > 0), "supply", result.describe)
        if told:
            scene.figures["caps that were exceeded within the exceptions"] = 1


class Within(Promise):
    """An estimate meets its own agent's constraints. Under a cap it may be 0 instead."""

    def __init__(self, scene):
        super().__init__(scene)
        self._seen, self._epoch = np.full(scene.estimates.shape, np.nan), None
        self.step()

    def step(self):
        scene, truth = self.scene, self.scene.truth
        scene.require(
            np.isfinite(scene.estimates[scene.rows]).all(), "finite", lambda: scene.estimates
        )
        if scene.event_at and scene.time <= scene.event_at + scene.tick:
            return
        if truth.moves and not (scene.rate * scene.tick == 1 and not scene.fleet.quiet):
            return  # an agent goes by the time of its own last step
        is_new = (scene.estimates != self._seen).any(axis=1) | (self._epoch != truth.epoch)
        self._seen, self._epoch = scene.estimates.copy(), truth.epoch
        for k in np.flatnonzero(is_new & truth.running):
            x = scene.estimates[k]
            excess = 0.0 if truth.capped and not x.any() else truth.excess(k, x)
            allowed = 1e-9 + 1e-12 * np.abs(x).max() ** 2
            scene.require(
                excess <= allowed, "constraints", lambda k=k, e=excess: f"a{k} misses by {e}"
            )


class TrueClaims(Promise):
    """None is false. That they come is up to `Outcome`."""

    def step(self):
        scene, claims = self.scene, self.scene.run.block.claims
        counted = claims.members == scene.truth.members
        if not scene.claims_are_due() or scene.truth.moves:
            return
        if scene.fleet.network.capacity:
            claims_more = scene.settled & counted & (not scene.truth.capped)
        else:
            claims_more = scene.settled
            counts = counted | ~scene.truth.running | (scene.time < scene.news_time())
            scene.require(
                counts.all(), "members", lambda: f"{claims.members} for {scene.truth.members}"
            )
        false = claims_more & (scene.errors > scene.tolerance + scene.slack)
        scene.require(not false.any(), "false claim", lambda: f"the errors are {scene.errors}")


class Outcome(Promise):
    """Once faults stop, each group settles at its optimum, or rightly says why it has none."""

    def __init__(self, scene):
        super().__init__(scene)
        self._since, self._judged, self.troubled = np.inf, {}, []
        self._is_open = bool(scene.fleet.network.capacity)  # then nothing has to come

    def step(self):
        scene, truth = self.scene, self.scene.truth
        self._count_waves()
        if self._is_open or truth.moves or not (scene.is_quiet() and scene.news_has_arrived()):
            self._since = np.inf
            return
        troubles = scene.run.block.troubles()
        self.troubled = [group for group in truth.groups if self._rightly_says(group, troubles)]
        done = scene.settled & (scene.errors <= scene.tolerance + scene.slack) | ~truth.running
        for group in self.troubled:
            done[group.rows] = True
        self._since = min(self._since, scene.time) if done.all() else np.inf
        waves = SOLVE if truth.constrained else _SEARCH
        late = scene.time > scene.changed_at + 2 * scene.news_time() + waves * scene.wave()
        scene.require(
            done.all() or not late,
            "answer",
            lambda: (
                f"{scene.estimates.tolist()}, of which {scene.settled} have settled; {troubles}"
            ),
        )

    def _count_waves(self):
        scene, block, name = self.scene, self.scene.run.block, "waves to the first answer"
        is_first = scene.truth.constrained and not scene.event_at and name not in scene.figures
        if is_first and np.isfinite(block.goals()).any():
            scene.figures[name] = block._echo.payload[:, NUMBER].max()

    def _rightly_says(self, group, troubles):
        scene, truth = self.scene, self.scene.truth
        if not all(k in troubles for k in group.rows):
            return False
        text, total = troubles[group.rows[0]], scene.total_of(group)
        if "no share" in text:
            return scene.holdings.may_wait(group)
        if "no minimum" in text or (truth.allocates and total is None):
            return False
        key = truth.epoch, tuple(group.rows), total is None or total.round(8).tobytes()
        if key not in self._judged:
            self._judged[key] = truth.is_contradictory(group.rows, total)
        return self._judged[key]

    def is_kept(self):
        scene = self.scene
        if self._is_open or scene.truth.moves:
            watched = min(scene.news_time(), 100 * scene.tick) + 4 * scene.wave() * (
                not self._is_open
            )
            return not scene.truth.events and scene.time > scene.event_at + watched
        return scene.time > self._since + min(2 * scene.wave(), 30 * scene.tick)

    def end(self, result):
        scene, truth, summary = self.scene, self.scene.truth, result.summary

        def agrees(holds, key):
            scene.require(holds, "summary", lambda: f"`{key}` is wrong: {result.describe()}")

        groups = [[truth.names[k] for k in group.rows] for group in truth.groups]
        agrees(sorted(summary["groups"]) == sorted(groups), "groups")
        if self._is_open or truth.moves:
            return
        agrees(summary["converged"] == (bool(groups) and not self.troubled), "converged")
        if self.troubled:
            scene.figures["groups that rightly say that they have no answer"] = 1
            agrees(truth.capped or summary.get("feasible") is False, "feasible")
            said = scene.run.block.troubles().values()
            agrees(any(text in note for note in summary["notes"] for text in said), "notes")
        elif groups:
            agrees(abs(summary["error"] - scene.error) <= scene.tolerance / 2, "error")
            scene.figures["errors under a cap or constraints"] = scene.error
        if truth.capped and groups and not self.troubled:
            reserved = truth.cap() - sum(map(scene.total_of, truth.groups))
            noted = any("stays reserved" in note for note in summary["notes"])
            agrees(noted == (reserved.max() > scene.tolerance), "notes")
            if scene.holdings.is_whole:
                scene.figures["caps that must be whole at the end"] = 1


class Rendezvous(Robots):
    """Robots arrive at the optimum. While constraints contradict each other, goals stay."""

    def __init__(self, scene, outcome):
        super().__init__(scene)
        self._outcome, self._goals = outcome, {}

    def step(self):
        scene, before = self.scene, self._goals
        goals = scene.run.block.goals()
        self._goals = {k: goals[k].copy() for group in self._outcome.troubled for k in group.rows}
        for k in before.keys() & self._goals.keys():
            stays = np.array_equal(before[k], goals[k], equal_nan=True)
            scene.require(stays, "goal", lambda k=k: f"{before[k]} has become {goals[k]}")
        super().step()

    def _watch_arrival(self):
        if self._outcome.troubled:
            self._excuse = "constraints contradict each other"
        elif self.scene.right:
            super()._watch_arrival()

    def _check_arrived(self, result):
        if self.scene.right:
            super()._check_arrived(result)


def contradictions_at_the_start(scenario, files):
    """The truth, and the agents that have to be refused: at first, or with those on standby."""
    truth = LimitedTruth(scenario, files)
    regulars, everyone = np.flatnonzero(truth.regular), np.arange(truth.size)
    for rows in [regulars] if truth.capped else [regulars, everyone]:
        total = truth.demands()[rows].sum(axis=0) if truth.allocates else None
        if truth.is_contradictory(rows, truth.cap() if truth.capped else total):
            return truth, rows
    return truth, None


def _runs_out_of_room(scenario, files, name, time):
    """Whether any constraints that this agent is given allow no point at that time."""
    for given_at in [0.0, *(event["at"] for event in scenario.get("events", []))]:
        truth = LimitedTruth(scenario, files)
        if given_at:
            truth.advance(given_at)
        truth.time = time
        if truth.is_contradictory([truth.names.index(name)], None):
            return True
    return False


def is_rightly_refused(scenario, files, message):
    """In a consensus, it names agents that contradict each other, and no more than that takes."""
    if later := re.search(r"at t = ([\d.]+), .* of (a\d+) allow no point", message):
        return _runs_out_of_room(scenario, files, later[2], float(later[1]))
    truth, rows = contradictions_at_the_start(scenario, files)
    if rows is None or truth.allocates:
        return rows is not None and bool(re.search("cannot be (met|kept)|do not fit", message))
    named = [truth.names.index(name) for name in re.findall(r"\ba\d+\b", message)]
    fewer = ([k for k in named if k != spared] for spared in named)
    is_least = not any(truth.is_contradictory(each, None) for each in fewer if each)
    return bool(named) and truth.is_contradictory(named, None) and is_least
