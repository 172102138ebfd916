"""What the manual promises of the estimates."""

import numpy as np

from support import FLOWS, PI

from .answers import value_at
from .scenarios import IN_ROUNDS
from .scene import Promise

PATIENCE = 10_000  # ticks of the slowest agent, or rounds, in which the error must at least halve
STALL = 500  # such ticks for which wrong estimates may stand still, beyond the time for news
FOLLOWED = 100  # such ticks for which an optimum that moves is watched, after the time for news
_FAULTS, _TICKS = 12, 700  # after a new cost, from which faults count as lasting
_FAULT_KINDS = {"cut", "restore", "kill", "start"}


class Answers(Promise):
    """Once faults stop, each group reaches its optimum and stays there. Rounds stop instead."""

    def __init__(self, scene):
        super().__init__(scene)
        self._least, self._fell_at, self._right_since = np.inf, 0.0, None
        self._stood, self._moved_at = np.inf, 0.0
        faults = [each for each in scene.scenario.get("events", ()) if "network" not in each]
        self._stops = scene.algorithm in IN_ROUNDS and bool(faults)  # a bad spell only slows them

    def step(self):
        scene = self.scene
        time = scene.time
        scene.require(np.isfinite(scene.error), "finite", lambda: scene.estimates)
        if not scene.right or scene.changed_at == time:
            self._right_since = None
        elif self._right_since is None:
            self._right_since = time
        if scene.right or self._stops or scene.truth.moves or not scene.is_quiet():
            self._least, self._fell_at, self._moved_at = np.inf, time, time
            return
        if scene.error < self._least / 2:
            self._least, self._fell_at = scene.error, time
        if np.abs(scene.estimates - self._stood).max() > scene.tolerance / 1e3:
            self._stood, self._moved_at = scene.estimates.copy(), time
        looks = round((time - self._moved_at) * scene.rate) % STALL == STALL - 1
        if looks and self._price_is_on_its_way():
            scene.figures["cut short, with a PI flow's price on its way"] = 1
            scene.is_over = True
        falls = time < self._fell_at + PATIENCE * scene.iteration() + 30 * scene.news_time()
        if not falls and self._price_creeps():
            scene.figures["cut short, with the price of `aip_pi` on its way through cycles"] = 1
            scene.is_over = falls = True
        moves = time < self._moved_at + STALL * scene.tick + 5 * scene.news_time()
        scene.require(falls and moves, "answer", lambda: f"the error stays at {scene.error:.3g}")

    def _price_is_on_its_way(self):
        """With every unit at a limit, it moves the more slowly the less the total is missed by."""
        scene, truth = self.scene, self.scene.truth
        if not (truth.allocates and scene.algorithm in PI):
            return False
        for group, (before, now) in self._prices_of_wrong_groups(since=self._moved_at):
            amounts, rows = scene.estimates[group.rows], group.rows
            at_limits = np.abs(amounts - truth.bounds[rows]).min(axis=1) < scene.tolerance
            missing = (scene.optimum[rows] - amounts).sum()
            if not (at_limits.all() and (now - before).mean() * missing > 0):
                return False
        return True

    def _price_creeps(self):
        """`aip_pi` takes one step for each cycle. It must have come a tenth nearer to the price."""
        scene, truth = self.scene, self.scene.truth
        if not (truth.allocates and scene.algorithm == "aip_pi" and truth.dwell):
            return False
        for group, prices in self._prices_of_wrong_groups(since=self._fell_at):
            before, now = np.abs(prices - truth.price(group)).max(axis=1)
            if not now < 0.9 * before:
                return False
        return True

    def _prices_of_wrong_groups(self, since):
        """Each with two rows: its agents' prices halfway from `since`, and now."""
        scene, trace = self.scene, self.scene.run.recorder.trace()
        prices = trace.extras["price"][trace.time > (since + scene.time) / 2][[0, -1]]
        groups = (g for g in scene.truth.groups if scene.errors[g.rows].max() > scene.tolerance)
        return [(group, prices[:, group.rows]) for group in groups]

    def is_kept(self):
        scene = self.scene
        if self._stops:
            return scene.is_quiet()
        if scene.truth.moves:
            end = (
                scene.changed_at + min(scene.news_time(), 300 * scene.tick) + FOLLOWED * scene.tick
            )
            return scene.is_quiet() and scene.time > end
        rested = self._right_since is not None and scene.time > self._right_since + 10 * scene.tick
        return rested and scene.is_quiet()

    def end(self, result):
        scene = self.scene
        if self._stops:
            scene.require(not result.converged, "rounds stop", result.describe)
        elif self._right_since is not None and scene.changed_at and not scene.truth.moves:
            scene.figures["recovery in ticks"] = (self._right_since - scene.changed_at) / scene.tick


class Bounded(Promise):
    """With weights that are numbers or diagonals, estimates stay in the box of the centres and the
    starts, unless a PI flow overshoots by its law. The points that robots follow always do. With
    other costs that have centres, those points and the estimates of `tree_newton` stay within a few
    times as far as the centres."""

    def __init__(self, scene):
        super().__init__(scene)
        agents = scene.scenario["agents"].values()
        starts = [agent["start"] for agent in agents if "start" in agent]
        self._low = np.min([np.full(scene.fleet.dimension, np.inf), *starts], axis=0)
        self._high = np.max([np.full(scene.fleet.dimension, -np.inf), *starts], axis=0)
        self._costs, self._kinds = None, set()
        gains = scene.scenario.get("algorithm")
        is_gentle = isinstance(gains, dict) and gains.keys() & {"speed", "deadline"}
        self._overshoots = scene.algorithm in PI and is_gentle
        self._applies = scene.algorithm not in IN_ROUNDS and not scene.truth.allocates
        if goto := scene.scenario.get("order", {}).get("goto"):  # a centre from the very start
            self._include(value_at(goto, 0.0))
        self._widen()

    def _widen(self):
        truth = self.scene.truth
        if self._costs == truth.costs and not truth.moves:
            return
        self._costs = list(truth.costs)
        for cost in truth.costs:
            diagonal = cost.type == "quadratic" and np.ndim(cost.weight) < 2
            self._kinds.add("diagonal" if diagonal else cost.type)
            self._include(cost.centre(truth.time))
            # An agent that starts between two steps takes its centre as it was at the first.
            self._include(cost.centre(max(truth.time - 1 / self.scene.rate, 0.0)))

    def _include(self, point):
        if point is not None:
            self._low, self._high = np.minimum(self._low, point), np.maximum(self._high, point)

    def step(self):
        scene = self.scene
        self._widen()
        centred = self._kinds <= {"diagonal", "quadratic", "distance"}
        if not (self._applies and centred and len(scene.rows)):
            return
        x, optimum = scene.estimates[scene.rows], scene.optimum[scene.rows]
        slack = scene.tolerance + 1e-9 * (self._high - self._low).max()
        is_diagonal = self._kinds == {"diagonal"}
        if scene.algorithm in FLOWS and (self._overshoots or not is_diagonal):
            if not scene.run.floor or "distance" in self._kinds:
                return
            goals = scene.run.block.goals()[scene.rows]
            x = np.where(np.isnan(goals), optimum.clip(self._low, self._high), goals)
        if is_diagonal:
            outside = np.maximum(self._low - x, x - self._high).max()
            scene.require(outside <= slack, "box", lambda: f"an estimate is {outside:.3g} outside")
            return
        for point in optimum if scene.events or scene.time <= scene.tick else ():
            self._include(point)
        reach = np.linalg.norm(np.maximum(self._high - optimum, optimum - self._low), axis=1)
        stray = (np.linalg.norm(x - optimum, axis=1) / (reach + slack)).max()
        scene.figures["stray"] = max(stray, scene.figures.get("stray", 0.0))
        scene.require(stray <= 2, "stray", lambda: f"{stray:.3g} times as far as any centre")


class AtRest(Promise):
    """A cut or a new graph that leaves the groups of a fleet at rest as they are moves nothing."""

    def __init__(self, scene):
        super().__init__(scene)
        self._groups, self._rest, self._watched = None, 0.0, False

    def step(self):
        scene = self.scene
        groups = [group.rows for group in scene.truth.groups]
        if scene.changed_at == scene.time:
            links_only = all({"cut", "restore", "graph"} & event.keys() for event in scene.events)
            kinds = {key for event in scene.events for key in event}
            needs_time = "restore" in kinds and kinds & {"cut", "graph"}  # for that link to come up
            harmless = links_only and not needs_time and scene.events and groups == self._groups
            self._watched = harmless and self._rest > 0 and not self._stale
        self._groups, self._stale = groups, not scene.news_has_arrived()
        if self._watched and not scene.truth.moves:
            scene.figures["harmless changes"] = 1
            scene.require(scene.right, "at rest", lambda: f"the error is {scene.error:.3g}")
        calm = scene.error < scene.tolerance / 100 and scene.algorithm not in IN_ROUNDS
        self._rest = self._rest + 1 if calm else -10


class Lag(Promise):
    """On a network without faults, `tree_newton` follows quadratic costs by 4·D + 5 ticks, and
    distances by five times that. Connected graphs that each stay for long double it."""

    def __init__(self, scene):
        super().__init__(scene)
        self._past = []
        fleet = scene.fleet
        self._applies = scene.algorithm == "tree_newton" and fleet.network.perfect

    def step(self):
        scene, truth = self.scene, self.scene.truth
        if not (self._applies and truth.moves) or truth.allocates:
            return
        ticks = 4 * scene.diameter() + 5
        kinds = {cost.type for cost in truth.costs}
        ticks *= (2 if truth.dwell else 1) * (5 if "distance" in kinds else 1)
        settles = scene.changed_at + scene.fleet.link_timeout + scene.cycle + 2 * ticks * scene.tick
        self._past = [(t, x) for t, x in self._past if t >= scene.time - ticks * scene.tick - 1e-9]
        self._past.append((scene.time, scene.optimum[scene.rows]))
        if scene.changed_at == scene.time:
            self._past = self._past[-1:]
        slow = truth.dwell > 20 * scene.diameter() * scene.tick
        if truth.dwell and not (slow and all(group.connected for group in truth.groups)):
            return
        if scene.time > settles and kinds <= {"quadratic", "distance"}:
            way = np.abs(np.diff([x for _, x in self._past], axis=0)).sum(axis=0).max(initial=0)
            fastest = way + self._motion_of_centres(ticks * scene.tick)
            scene.figures["lags"] = 1
            scene.require(
                scene.error <= fastest + scene.slack,
                "lag",
                lambda: f"{scene.error:.3g} > {fastest:.3g}",
            )

    def _motion_of_centres(self, seconds):
        """Agents add their terms at different times, so motions that cancel count in part."""
        time = self.scene.time
        ways = (cost.centre(time) - cost.centre(time - seconds) for cost in self.scene.truth.costs)
        return max(np.abs(way).max() for way in ways) / 2


class Timely(Promise):
    """A printed bound holds."""

    def __init__(self, scene, bound):
        super().__init__(scene)
        self._bound, self._wrong_at = bound or np.inf, 0.0

    def step(self):
        scene = self.scene
        if not scene.right and not scene.truth.moves:
            self._wrong_at = scene.time
            scene.require(scene.time < self._bound, "bound", lambda: f"after {self._bound:.6g} s")

    def end(self, result):
        scene = self.scene
        if self._bound < np.inf and all(cost.type == "quadratic" for cost in scene.truth.costs):
            scene.figures["bound over real time"] = self._bound / (self._wrong_at + scene.tick)


class Waves(Promise):
    """An agent that restarts again and again does not hold up the waves of `tree_newton`."""

    def step(self):
        scene, truth = self.scene, self.scene.truth
        if scene.algorithm != "tree_newton" or scene.right or truth.moves or truth.allocates:
            return
        hops = 5 * (scene.diameter() + 2) * scene.hop() * (1 + 4 * scene.fleet.network.loss)
        noticed = max(scene.silent_at, 0.0) + scene.fleet.link_timeout + hops
        noticed = max(noticed, scene.missed_at(noticed))
        due = max(noticed, scene.changed_at + scene.hops_left_out() * scene.hop()) + hops
        if scene.time > due and all(cost.type == "quadratic" for cost in truth.costs):
            waits = (truth.members == 1) & (scene.time < due + scene.fleet.link_timeout)
            late = (scene.errors > scene.tolerance + scene.slack) & ~waits
            scene.require(not late.any(), "waves", lambda: f"the errors are {scene.errors}")


class Progress(Promise):
    """A new cost reaches the agents that never fail, however long links flap or others crash.

    Their optimum changes with each crash, so they are judged against the box of those optima. Over
    the last quarter of the faults, they must mostly be within a twentieth of the way that they had
    to go, or within a fifth if agents crash."""

    def __init__(self, scene):
        super().__init__(scene)
        events = scene.scenario.get("events", [])
        self._from = max((e["at"] for e in events if not _FAULT_KINDS & e.keys()), default=np.inf)
        faults = [event["at"] for event in events if event["at"] > self._from]
        self._until = max(faults, default=0.0)
        lasts = len(faults) >= _FAULTS and self._until - self._from > _TICKS * scene.tick
        self._applies = lasts and scene.algorithm in FLOWS and not scene.truth.moves
        crashing = {event.get(kind) for event in events for kind in ("kill", "start")}
        self._steady = [k for k, name in enumerate(scene.truth.names) if name not in crashing]
        self._share = 0.05 if len(self._steady) == scene.truth.size else 0.2
        self._before, self._optima, self._late = None, [], []

    def step(self):
        scene = self.scene
        if not (self._applies and self._steady):
            return
        estimates = scene.estimates[self._steady]
        if scene.time < self._from:
            self._before = estimates
        elif scene.time < self._until:
            self._optima.append(scene.optimum[self._steady])
            if scene.time > self._until - (self._until - self._from) / 4:
                self._late.append(estimates)
        else:
            self._applies = False
            self._judge()

    def _judge(self):
        low, high = np.min(self._optima, axis=0), np.max(self._optima, axis=0)
        way = np.abs(np.median(self._optima, axis=0) - self._before).max()
        left = np.median(np.maximum(low - self._late, self._late - high).clip(0).max(axis=(1, 2)))
        self.scene.figures["share of the way that is left while faults last"] = left / way
        self.scene.require(
            left <= self._share * way + self.scene.tolerance,
            "progress",
            lambda: f"the estimates are {left:.3g} off, after a change of {way:.3g}",
        )
