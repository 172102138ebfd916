"""Short runs on a perfect network, to try out gains, or the default algorithm."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from ..agents import FlowBlock, RoundBlock
from ..algorithms.base import Gains
from ..common import limits, linalg
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet, Network
from ..graphs.graph import Graph
from ..problems.local import Allocation
from ..problems.survey import Survey
from .situations import Situation

_TRIAL = 800  # ticks; the rest of a run is extrapolated from their second half
_GREETING = 4  # ticks in which the links come up
_ENDLESS = 20_000  # ticks that a run without a duration may take
_BLOWN_UP = 1e8  # times the first error
_ILL = 1e4  # a ratio of curvatures from which a quadratic problem is tried too
_UNSTEADY = 1.1  # on a round trip that varies, since steps go by its peaks
_LARGEST = 2_000  # agents times dimension, up to which a trial is quick


def rehearse(fleet: Fleet, members: Sequence[Member], optimum: Array, gains: Gains) -> float:
    """Minus the rate at which the error falls over a short run; infinite if it blows up."""
    everyone = np.arange(fleet.size)
    block = RoundBlock(replace(fleet, gains=gains), members, everyone, np.random.default_rng(0))
    first = max(float(np.linalg.norm(block.estimate - optimum)), 1e-100)
    recent = 0.0
    for done in range(1, min(200 + 20 * fleet.diameter, 1000) + 1):
        block.lockstep()
        if done % 20 not in (0, 13, 17):  # uneven, so that no swing hides between the samples
            continue
        error = float(np.linalg.norm(block.estimate - optimum)) / first
        if not error < _BLOWN_UP or block.halted:
            return math.inf
        recent = max(error, 1e-16, recent if done % 20 != 13 else 0.0)
        if done % 20 == 0 and recent < 1e-10:
            break
    return math.log(recent) / done


def stalls(fleet: Fleet, members: Sequence[Member], survey: Survey) -> bool:
    """Whether a flow would miss the tolerance on a perfect network, although `tree_newton` need
    not. Plainly quadratic problems are tried only where switching slows a flow."""
    problem, stage = survey.problem, fleet.opening
    limited = isinstance(problem, Allocation) and np.isfinite([problem.low, problem.high]).any()
    lowest, highest = linalg.extremes(survey.hessians)
    plain = survey.quadratic and not limited and highest.max() < _ILL * lowest.min()
    if plain and fleet.is_calm(stage):
        return False
    if fleet.size * fleet.dimension > _LARGEST or any(m.moves for m in members):
        return False
    calm, errors = replace(fleet, stages=[stage], lowest_rate=survey.rate), []
    for estimate in islice(_ticks(calm, members, stage.union, 0.0), _TRIAL):
        errors.append(float(np.abs(estimate - survey.reference.estimate).max()))
        if max(errors[-20:]) <= fleet.tolerance:
            return False
        if not errors[-1] < _BLOWN_UP * errors[0]:
            return True
    before, now = max(errors[_TRIAL // 2 :][:100]), max(errors[-100:])
    if not now < before:
        return True
    needed = _TRIAL + _TRIAL / 2 * math.log(now / fleet.tolerance) / math.log(before / now)
    return needed > (fleet.duration * survey.rate or _ENDLESS)


def settling(case: Situation, gains: Gains, longest: float) -> float:
    """The seconds in which a flow settles from its start, or infinity if not within `longest`.
    A tick stands for half a round trip of the stated network."""
    fleet, group = case.fleet, case.group
    tick = fleet.trip / 2 * (_UNSTEADY if fleet.network.loss or fleet.network.jitter else 1.0)
    calm = replace(fleet, stages=[case.stage], gains=gains, lowest_rate=1 / tick)
    settled_at, optimum = 0, case.reference.estimate[group]
    estimates = _ticks(calm, case.members, case.links.keep(group[case.links.sender]), case.at)
    for done, estimate in enumerate(islice(estimates, _ENDLESS), 1):
        if (error := np.abs(estimate[group] - optimum).max()) <= fleet.tolerance:
            if done > 1.1 * settled_at + 4:  # an error that swings has come back by then
                return settled_at * tick
        elif (settled_at := done) * tick > longest or not error < limits.MAGNITUDE:
            break
    return math.inf


def _ticks(fleet: Fleet, members: Sequence[Member], links: Graph, start: float) -> Iterator[Array]:
    """A flow's estimates after each tick, at the lowest rate. Only these `links` carry messages."""
    calm = replace(fleet, failover=False, network=Network(), networks=[], radio="full")
    block = FlowBlock(calm, members, np.arange(fleet.size), np.random.default_rng(0))
    back = Graph(fleet.size, block.peer, block.owner, np.ones(len(block.peer)))
    slots = np.flatnonzero(links.index_of(block.peer, block.owner) >= 0)
    peers, reverse = block.peer[slots], back.index_of(block.owner, block.peer)[slots]
    dt = np.full(fleet.size, 1 / fleet.lowest_rate)
    for tick in count(-_GREETING):
        block.receive(slots, np.hstack([block.payload[peers], block.link_payload[reverse]]))
        block.tick(start + tick / fleet.lowest_rate if tick >= 0 else None, dt)
        if tick >= 0:
            yield block.estimate
