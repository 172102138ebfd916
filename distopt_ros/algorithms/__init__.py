"""The algorithms. Importing the package registers the built-in ones."""

from . import (
    admm,
    arnh,
    extra,
    heavy_ball,
    penalty_newton,
    pi,
    rk4,
    tracking,
    tree_newton,
    zgs,
    zgs_flows,
)
from .base import ALGORITHMS, Flow, register_algorithm
from .control_law import ControlLaw
from .rounds import RoundMethod

__all__ = [
    "ALGORITHMS",
    "ControlLaw",
    "Flow",
    "RoundMethod",
    "admm",
    "arnh",
    "extra",
    "heavy_ball",
    "penalty_newton",
    "pi",
    "register_algorithm",
    "rk4",
    "tracking",
    "tree_newton",
    "zgs",
    "zgs_flows",
]
