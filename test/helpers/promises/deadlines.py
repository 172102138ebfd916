"""`recoveries` and `deadline_met` tell the truth, and a deadline that `check` accepts is met."""

from typing import NamedTuple

import numpy as np

from .scene import Promise


class Change(NamedTuple):
    time: float
    known_by: float  # a loss counts from when it is found
    is_sure: bool  # or else it may leave the problem as it is


class Deadlines(Promise):
    def __init__(self, scene, is_accepted):
        super().__init__(scene)
        gains = scene.scenario.get("algorithm")
        self._deadline = gains.get("deadline", np.inf) if isinstance(gains, dict) else np.inf
        self._accepted_until = (scene.fleet.duration or np.inf) if is_accepted else 0.0
        self._changes, self._due = [Change(0.0, 0.0, True)], self._deadline
        self._times, self._verdicts = [], []  # 1 for right, −1 for wrong, 0 if too close to call
        self._is_late = self._may_be_late = False
        self._chain_began = 0.0, 0.0  # at the earliest and latest; nobody has been right since
        self._entries = {name: dict(entry) for name, entry in scene.scenario["agents"].items()}
        self._groups, self._costs = self._grouping(), list(scene.truth.costs)
        if is_accepted:
            scene.figures["accepted deadlines"] = 1
        self._measure()

    def _grouping(self):
        return {frozenset(group.rows) for group in self.scene.truth.groups}

    def step(self):
        scene = self.scene
        if change := self._change():
            self._follow_chain(change)
            self._changes.append(change)
            self._due = max(self._due, change.known_by + self._deadline)
            if self._accepted_until > scene.time:
                scene.figures["accepted deadlines with changes"] = 1
        self._measure()

    def _follow_chain(self, change):
        """Only a change before the first pending deadline takes a deadline over."""
        (earliest, latest), verdict = self._chain_began, self._verdicts[-1]
        is_clear = change.is_sure and all(change.time > c.known_by for c in self._changes)
        if verdict < 1 or not is_clear:
            self._may_be_late |= change.time > earliest + self._deadline - 1e-6
        if verdict < 0 and is_clear:
            self._is_late |= change.time > latest + self._deadline + self.scene.tick
        self._chain_began = (
            change.time if verdict > 0 and is_clear else earliest,
            latest if verdict < 0 and is_clear else max(latest, change.known_by),
        )

    def _is_new(self, event):
        entry = self._entries[event["agent"]]
        values = {key: event[key] for key in event.keys() - {"at", "agent"}}
        is_new = any(entry.get(key) != value for key, value in values.items())
        entry |= values
        return is_new

    def _change(self):
        scene, truth, time = self.scene, self.scene.truth, self.scene.time
        before, costs = self._groups, self._costs
        self._groups, self._costs = self._grouping(), list(truth.costs)
        edits = [
            event["agent"] for event in scene.events if "agent" in event and self._is_new(event)
        ]
        if any(not any(old <= new for new in self._groups) for old in before):
            noticing = scene.fleet.link_timeout + 2 * scene.hop() + scene.cycle + scene.tick
            if any("graph" in event for event in scene.scenario.get("events", ())):
                noticing += scene.fleet.link_timeout  # a link that is dropped ends so much later
            return Change(time, time + noticing, True)
        running = {truth.names[k] for k in scene.rows}
        concerned = {*edits, *(event.get("start") for event in scene.events)}
        if self._groups != before or running & concerned:
            return Change(time, time, True)
        if costs != self._costs or any({"total", "agent"} & each.keys() for each in scene.events):
            return Change(time, time + scene.tick, False)
        return None

    def _measure(self):
        scene = self.scene
        excess = scene.error - scene.tolerance
        verdict = -np.sign(excess) * (abs(excess) > 2 * scene.slack) * bool(len(scene.rows))
        self._times.append(scene.time)
        self._verdicts.append(verdict)
        sure = next(change for change in reversed(self._changes) if change.is_sure)
        self._may_be_late |= verdict < 1 and scene.time + scene.tick > sure.time + self._deadline
        if verdict < 0 and scene.time > self._due + 1e-6:
            self._is_late = True
            is_promised = scene.time < self._accepted_until and not scene.truth.moves
            scene.require(not is_promised, "deadline", lambda: f"it was due at {self._due:.6g} s")

    def end(self, result):
        scene, summary = self.scene, result.summary
        if scene.unclear:
            return
        self._check_times([each["at"] for each in summary["recoveries"]])
        for recovery, following in zip(
            summary["recoveries"], [*summary["recoveries"][1:], None], strict=True
        ):
            if not following or following["at"] > recovery["at"]:
                self._check_seconds(recovery)
        if self._deadline < np.inf:
            is_met = summary["deadline_met"]
            may_fail = self._may_be_late or self._verdicts[-1] < 1
            scene.require(
                not self._is_late if is_met else may_fail, "deadline_met", result.describe
            )

    def _check_times(self, listed):
        """Each stands for a change, and each change that stands alone is listed."""
        scene, changes = self.scene, self._changes

        def fits(at, change):
            return change.time - scene.tick - 1e-6 <= at <= change.known_by + 1e-6

        for at in listed:
            is_caused = any(fits(at, change) for change in changes)
            scene.require(is_caused, "recoveries", lambda at=at: f"nothing changed at {at} s")
        for change, following in zip(changes, [*changes[1:], None], strict=True):
            room = following.time - scene.fleet.link_timeout if following else scene.time
            if change.is_sure and change.known_by < room:
                is_listed = any(fits(at, change) for at in listed)
                scene.require(is_listed, "recoveries", lambda c=change: f"{listed} lacks {c}")

    def _check_seconds(self, recovery):
        at, seconds = recovery["at"], recovery["seconds"]
        following = next((each for each in self._changes if each.time > at + 1e-6), None)
        is_in_doubt = following and not following.is_sure
        is_overtaken = any(each.time <= at + 1e-6 < each.known_by for each in self._changes)
        times, verdicts = np.array(self._times), np.array(self._verdicts)
        inside = (times > at - 1e-6) & (times < (following.time if following else np.inf) - 1e-6)
        if is_in_doubt or not inside.any():
            return
        if seconds is None:
            holds = verdicts[inside][-1] < 1 or is_overtaken
        else:
            settled = times > at + seconds - 1e-6
            holds = (verdicts[inside & settled] > -1).all()
            holds &= (verdicts[inside & ~settled][-1:] < 1).all()
        self.scene.require(holds, "recoveries", lambda: f"{recovery} is not what the errors show")
