"""One step of a run, with the truth beside it. The promises look at nothing else."""

import numpy as np

from .acts import Operator
from .answers import nearest_between
from .crew import Crew
from .mishaps import Fate
from .scenarios import IN_ROUNDS
from .truth import Truth

RESTLESS = 30.0  # seconds after the last event, for links by `range` that never come to rest
_DISCOVERY = 0.4  # seconds for which an agent that starts waits for a silent neighbour
_BAD_LUCK = 1e-4  # the chance of the longest run of losses that a claim is allowed for


class BrokenPromiseError(Exception):
    def __init__(self, promise, detail):
        super().__init__(f"{promise}: {detail}")
        self.promise = promise


class Promise:
    """It is shown every step, and then the summary."""

    def __init__(self, scene):
        self.scene = scene

    def step(self):
        pass

    def is_kept(self):
        """False while it still waits for something that must come."""
        return True

    def end(self, result):
        pass


class Scene:
    def __init__(self, scenario, files, run, acts=(), truth=None, mishap=None):
        self.scenario, self.run, self.fleet = scenario, run, run.fleet
        self.truth = truth or Truth(scenario, files)
        self.truth.set_link_timeout(run.fleet.link_timeout)
        self.tolerance, self.tick = run.fleet.tolerance, 1 / run.fleet.lowest_rate
        rates = (agent.get("rate", run.fleet.rate) for agent in scenario["agents"].values())
        self.algorithm, self.rate = run.fleet.algorithm, max(rates)  # of the run's steps
        self.events, self.figures = [], {}
        self.changed_at = self.event_at = 0.0
        self.silent_at = -np.inf  # the last change that agents may notice only by a timeout
        self.disturbed_at = 0.0  # the last change that was not an order
        self.cycle = self.truth.cycle  # also once a `graph` has ended it
        self.unclear = False  # whether a link is so near its `range` that agents may differ on it
        self.optimum, self.is_over = None, False
        self._started_at, self._is_left_out = {}, False  # an agent that restarts again at once
        self.crew, self.operator = Crew(self) if run.floor else None, Operator(self, acts)
        self.fate = Fate(self, mishap)

    def look(self):
        run, truth = self.run, self.truth
        self.time, was_running = run.time, truth.running
        self.events = truth.advance(run.time)
        if self.events and self.news_has_arrived():
            self._is_left_out = False
        for event in self.events:
            self.event_at = self.time
            if name := event.get("start"):
                since = self.time - self._started_at.get(name, -np.inf)
                self._is_left_out |= since < self.news_time() + self.solving_time()
                self._started_at[name] = self.time
            restarts = "start" in event and was_running[truth.names.index(event["start"])]
            if "order" in event:
                self.changed_at = self.time
            else:
                self.note_change(silent=not (restarts or "agent" in event))
        if run.floor:
            self._follow_robots()
        self.rows, self.estimates = truth.running.nonzero()[0], run.block.estimate
        self._compare()

    def _compare(self):
        run, truth = self.run, self.truth
        optimum = truth.optimum(run.world.reference.estimate, 1e-3 * self.tolerance)
        for rows, ends in truth.ties:  # any point between them will do, if all agree on it
            optimum[rows] = nearest_between(*ends, self.estimates[rows].mean(axis=0))
        if optimum is not self.optimum:  # the judge's own rounding must break no promise
            self.slack = 2e-3 * self.tolerance + 2e-15 * np.abs(optimum[self.rows]).max(initial=0)
            if any(cost.type == "distance" for cost in truth.costs):  # its tip is rounded
                self.slack += 3e-9 + 3e-13 * np.abs(optimum[self.rows]).max(initial=0)
        self.optimum = optimum
        self.errors = np.abs(self.estimates - optimum).max(axis=1)
        self.error = self.errors[self.rows].max(initial=0.0)
        self.right = self.error <= self.tolerance + self.slack

    def note_change(self, silent=True):
        self.changed_at = self.disturbed_at = self.time
        self.silent_at = self.time if silent else self.silent_at

    def _follow_robots(self):
        truth, floor = self.truth, self.run.floor
        for k, pilot in enumerate(floor.pilots):
            agent = self.run.agents.each[k]
            pose = truth.poses[k] if agent.state == "locating" else agent.member.pose
            if pose != truth.poses[k]:
                self.crew.check_center(k, complex(*pose[:2]))
            if truth.follow_pose(k, pose, bool(pilot and pilot.report)):
                self.note_change()
        self.crew.look()
        if reach := self.scenario.get("network", {}).get("range"):
            points, moving = self.crew.points, self.crew.moved_at > self.time - 1
            beyond = np.abs(points[:, None] - points) - reach
            far = set(map(tuple, np.argwhere(beyond > 0).tolist()))
            self.unclear = (np.abs(beyond[moving]) < 0.15).any()
            if truth.set_out_of_range(far) or self.unclear:
                self.note_change()

    def hop(self):
        """Seconds, as docs/nodes.md states them."""
        network, dimension = self.fleet.network, self.fleet.dimension
        if network.capacity:  # a link that carries nothing for longer ends
            return self.fleet.link_timeout + network.delay + network.jitter + self.cycle
        ticks = 1 if self.algorithm == "tree_newton" else max(4, 0.04 / self.tick, dimension // 2)
        return ticks * self.tick / (1 - network.loss) + network.delay + network.jitter + self.cycle

    def iteration(self):
        """Seconds. A round waits for its messages, where a flow steps on."""
        network = self.fleet.network
        if self.algorithm not in IN_ROUNDS:
            return self.tick
        return self.tick / (1 - network.loss) + network.delay + network.jitter

    def diameter(self):
        return max((group.diameter for group in self.truth.groups), default=0)

    def hops_left_out(self):
        """For which an agent that has restarted again at once may go uncounted."""
        return 4 * self.truth.size * self._is_left_out

    def missed_at(self, noticed):
        """When the agents that have started stop waiting for neighbours that do not answer. They
        wait only if a member is missing: by a fault not yet `noticed`, or by another's restart."""
        truth, starts = self.truth, self._started_at.values()
        ends = (
            time + _DISCOVERY + self.hop() * (1 + 12 * self.fleet.network.loss)
            for name, time in self._started_at.items()
            if truth.misses_a_neighbour(truth.names.index(name))
            and (time < noticed or sum(abs(time - t) < self.news_time() for t in starts) > 1)
        )
        return max(ends, default=0.0)

    def solving_time(self):
        """Seconds that two results may take, beyond their news."""
        return 0.0

    def news_time(self):
        hops = 5 * (self.diameter() + 1) + self.hops_left_out()
        return self.fleet.link_timeout + hops * self.hop()

    def news_has_arrived(self):
        return not self.changed_at or self.time > self.changed_at + self.news_time()

    def claims_are_due(self):
        """A hop counts the mean number of repeats. One link may also lose many in a row."""
        loss = self.fleet.network.loss
        repeats = np.log(_BAD_LUCK) / np.log(loss) if loss else 0.0
        due = self.changed_at + self.news_time() + repeats * self.tick
        return not self.changed_at or self.time > due

    def is_quiet(self):
        """Whether no event is to come, and silent links have been given up."""
        noticing = 1.5 * self.fleet.link_timeout + 2 * self.truth.cycle
        return not self.truth.events and self.time > self.changed_at + noticing * bool(
            self.changed_at
        )

    def is_restless(self):
        is_late = not self.truth.events and self.time > self.event_at + RESTLESS
        return is_late and self.fleet.network.range and self.time < self.changed_at + 20

    def require(self, holds, promise, detail):
        """`detail` is called only for a promise that is broken."""
        if not holds:
            raise BrokenPromiseError(promise, f"at {self.time:.6g} s, {detail()}")
