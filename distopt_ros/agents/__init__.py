"""Blocks of agents: an algorithm together with the protocol that carries it over bad links.

A ROS node steps a block of one and the simulator a block of all. Neither knows more than `Block`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms import ALGORITHMS, ControlLaw, Flow, RoundMethod
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from .block import Block
from .bounded_block import BoundedBlock, CappedBlock
from .control_block import ControlBlock
from .feedback import ClosedLoop, FeedbackBlock, FeedbackControlBlock
from .flow_block import FlowBlock
from .linked_block import LinkedBlock
from .round_block import RoundBlock
from .tree_block import TreeBlock

__all__ = [
    "Block",
    "CappedBlock",
    "ClosedLoop",
    "ControlBlock",
    "FlowBlock",
    "LinkedBlock",
    "RealTimeBlock",
    "RoundBlock",
    "make_block",
]

RealTimeBlock = LinkedBlock | ControlBlock  # whose graph and members may change while it runs


def make_block(
    fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
) -> Block:
    """The agents numbered `ids` in the fleet, whose private parts are `members`."""
    algorithm = ALGORITHMS[fleet.algorithm]
    kind: type[ControlBlock | FlowBlock | RoundBlock | TreeBlock] = TreeBlock
    if fleet.capped or fleet.constrained:
        kind = CappedBlock if fleet.capped else BoundedBlock
    if issubclass(algorithm, Flow | RoundMethod):
        kind = FlowBlock if issubclass(algorithm, Flow) else RoundBlock
    if issubclass(algorithm, ControlLaw):
        kind = ControlBlock
    if fleet.feedback:
        kind = FeedbackControlBlock if kind is ControlBlock else FeedbackBlock
    with np.errstate(all="ignore"):
        return kind(fleet, members, ids, random)
