"""Tries out the gains of a method that goes in rounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..agents.round_block import RoundBlock
from ..algorithms.base import Gains
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet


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
        if not error < 1e8 or block.halted:
            return math.inf
        recent = max(error, 1e-16, recent if done % 20 != 13 else 0.0)
        if done % 20 == 0 and recent < 1e-10:
            break
    return math.log(recent) / done
