"""Measures the error at every tick, and keeps a trace of bounded size."""

from __future__ import annotations

import math

import numpy as np

from ..common.linalg import Array, columns
from ..preparation.prepared import Prepared
from ..robots.locating.report import Report
from ..robots.navigation.room import walls_of
from .encounters import Encounters
from .ground_truth import GroundTruth
from .law_log import LawLog
from .places import Moment, Places, errors_of_robots, judge_places, places_by_aims
from .recoveries import Recoveries
from .supply_log import Spans, SupplyLog, follow_spans
from .trace import Sample, Trace
from .trespasses import Trespasses

_MOST_SAMPLES = 12_000
_MOST_NUMBERS = 1_500_000


class Recorder:
    """When the trace is full, every other sample goes and half as many are kept from then on."""

    def __init__(self, prepared: Prepared, world: GroundTruth) -> None:
        self.prepared, self.world = prepared, world
        fleet = prepared.fleet
        self.recoveries, self.law = Recoveries(world), LawLog(fleet.size)
        radii, walls = [robot.radius for robot in fleet.robots or ()], walls_of(fleet.room)
        self.encounters = Encounters(radii)
        self.trespasses = Trespasses(walls, radii) if walls else None
        self.retired = np.zeros(fleet.size, bool)  # robots that are off the floor
        self.supply = SupplyLog(world)
        self.contradictions: Spans = {}  # among constraints
        self._in_use = np.zeros((fleet.size, fleet.dimension))
        self._starts = world.starts.copy()
        self.latest: Sample | None = None
        self._samples: list[Sample] = []
        self._peaks: list[float] = []  # the largest error from each sample to the next
        self._capacity = max(
            16, min(_MOST_SAMPLES, _MOST_NUMBERS // (fleet.size * (fleet.dimension + 2)))
        )
        self._stride, self._seen = 1, 0

    @property
    def settled_at(self) -> float | None:
        """Since when the error is within the tolerance."""
        return self.recoveries.settled_at

    def observe(
        self, time: float, estimate: Array, extras: dict[str, Array], poses: Array | None
    ) -> None:
        """An estimate of NaN stands for an agent that has not been heard."""
        world = self.world
        if world.fleet.capped:
            budgets, shares = (
                np.column_stack([extras[name] for name in columns(kind, estimate)])
                for kind in ("budget", "share")
            )
            world.hear_budgets(budgets, shares, extras["members"])
        optimum, running = world.reference.nearest(estimate), world.running
        estimate = estimate.copy()
        if world.fleet.constrained:
            follow_spans(self.contradictions, world.reference.infeasible, time)
        errors = np.abs(estimate - optimum)
        if world.fleet.feedback and poses is not None:
            errors = errors_of_robots(world.fleet, estimate, optimum, poses, self.retired)
        everyone = np.count_nonzero(running) == len(running)
        if everyone:
            error = float(np.maximum.reduce(errors, axis=None))
        else:
            error = float(errors[running].max()) if running.any() else math.nan
        is_within = error <= self.prepared.fleet.tolerance
        self.recoveries.observe(time, is_within, extras["members"])
        recovery = self.recoveries.current
        self.law.observe(extras, running, bool(recovery and time > recovery.at and not is_within))
        extras = {name: column.copy() for name, column in extras.items()}
        if "settled" in extras and not everyone:
            extras["settled"] = extras["settled"] * running
        shortfall, total, reserved = math.nan, None, None
        if self.prepared.fleet.problem == "allocation":
            supply = self._supply(estimate, running)
            self.supply.observe(time, supply)
            total, reserved = world.total, world.reserved if world.fleet.capped else None
            misses = total - supply
            shortfall = float(misses[(-misses if world.fleet.capped else abs(misses)).argmax()])
            extras |= {} if world.fleet.capped else columns("demand", world.demands)
        if poses is not None:
            extras.update(zip(("robot_x", "robot_y", "robot_yaw"), poses.T.copy(), strict=True))
            self.encounters.observe(time, poses)
            if self.trespasses:
                self.trespasses.observe(time, poses)
        members = self.recoveries.members
        state = time, error, estimate, optimum, running, extras, shortfall
        self.latest = Sample(*state, world.order, total, reserved, self.retired, members)
        if self._seen % self._stride:
            self._peaks[-1] = max(self._peaks[-1], error)
        else:
            self._samples.append(self.latest)
            self._peaks.append(error)
            if len(self._samples) > self._capacity:
                self._peaks = [max(self._peaks[k : k + 2]) for k in range(0, len(self._peaks), 2)]
                self._samples, self._stride = self._samples[::2], 2 * self._stride
        self._seen += 1

    def _supply(self, estimate: Array, running: Array) -> Array:
        """Under a cap, what a silent agent last took may still be in use."""
        if not self.world.fleet.capped:
            return estimate[running].sum(axis=0)
        self._in_use[self._starts != self.world.starts] = 0.0
        self._starts = self.world.starts.copy()
        self._in_use[running] = np.nan_to_num(estimate[running])
        self._in_use[self.world.has_left] = 0.0
        return self._in_use[running].sum(axis=0) + self._in_use[~running].clip(0).sum(axis=0)

    def rests_short(self) -> bool:
        """Whether a method that stops short of the optimum has got as far as it ever will."""
        limit = self.world.short_limit
        if limit is None or self.latest is None:
            return False
        return bool(np.abs(self.latest.estimate - limit).max() <= self.prepared.fleet.tolerance)

    def tracking_error(self) -> float:
        return float(np.fmax.reduce(self._peaks[len(self._peaks) // 2 :], initial=math.nan))

    def places(self, reports: dict[int, Report] | None = None) -> Places:
        """Where the robots belong just now, by an order that may be newer than the last sample."""
        fleet, world, latest = self.prepared.fleet, self.world, self.latest
        if latest is None:
            unknown = np.full(fleet.size, complex(math.nan))
            return judge_places(fleet, Moment(0.0, world.order, unknown, unknown, world.running))
        optimum = world.reference.nearest(latest.estimate)
        newest = latest._replace(order=world.order, optimum=optimum, retired=self.retired)
        return places_by_aims(fleet, newest.moment(), reports or {})

    def trace(self) -> Trace:
        samples = list(self._samples)
        if self.latest and samples[-1] is not self.latest:
            samples.append(self.latest)
        return Trace.of(self.prepared.fleet, samples)
