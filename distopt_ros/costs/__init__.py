"""Cost functions. Importing the package registers the built-in types."""

from . import expression, learning, quadratic
from .base import COSTS, Cost, register_cost

__all__ = ["COSTS", "Cost", "expression", "learning", "quadratic", "register_cost"]
