"""Blocks of agents: an algorithm together with the protocol that carries it over bad links.

A ROS node steps a block of one and the simulator a block of all. Neither knows more than `Block`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms import ALGORITHMS, Flow
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from .block import Block
from .flow_block import FlowBlock
from .round_block import RoundBlock

__all__ = ["Block", "FlowBlock", "RoundBlock", "make_block"]


def make_block(
    fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
) -> Block:
    """The agents numbered `ids` in the fleet, whose private parts are `members`."""
    kind = FlowBlock if issubclass(ALGORITHMS[fleet.algorithm], Flow) else RoundBlock
    with np.errstate(all="ignore"):
        return kind(fleet, members, ids, random)
