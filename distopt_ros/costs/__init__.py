"""Cost functions. Importing the package registers the built-in types."""

from . import distance, expression, learning, piecewise, quadratic
from .base import COSTS, Cost, register_cost

__all__ = [
    "COSTS",
    "Cost",
    "distance",
    "expression",
    "learning",
    "piecewise",
    "quadratic",
    "register_cost",
]
