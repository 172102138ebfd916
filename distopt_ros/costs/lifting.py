"""Turns a formula that is not smooth into smooth pieces in more variables.

A new variable stands in for each `max`, and has to be at least each of its arguments. If the
formula rises with that variable, a minimum presses it down onto the largest. The variable v of a
norm has to be positive, with (the sum of squares)/v − v at most 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..common.linalg import Array, dense
from .base import Cost
from .distance import Distance
from .expression import OPERATIONS, Expression, Whereabouts
from .formula import TIP, Formula, Template
from .piecewise import Piecewise
from .stacking import is_quadratic, stack_costs

# Here a template has its numbers in it, as ("p", number).


def with_numbers(formula: Formula, time: float) -> Template:
    constants = formula.constants_at(time)

    def filled(node: Template) -> Template:
        if node[0] == "p":
            return "p", constants[node[1]]
        return tuple(filled(part) if isinstance(part, tuple) else part for part in node)

    return filled(formula.template)


def nonsmooth_template(cost: Cost) -> Template | None:
    """That of a cost with a `max` or a norm."""
    if isinstance(cost, Expression):
        template = with_numbers(cost.formula, 0.0)
        return template if any(map(_is_nonsmooth, _nodes(template))) else None
    if isinstance(cost, Piecewise):
        lines = zip(cost.slopes, cost.values[:-1] - cost.slopes * cost.amounts[:-1], strict=True)
        return "max", *(("add", _times(slope, ("x", 0)), ("p", level)) for slope, level in lines)
    if isinstance(cost, Distance):
        squares = [("pow", ("add", ("x", k), ("p", -c)), 2.0) for k, c in enumerate(cost.center)]
        total = reduce(lambda a, b: ("add", a, b), squares)  # type: ignore[arg-type, return-value]
        return _times(cost.weight, ("pow", ("add", total, ("p", TIP**2)), 0.5))
    return None


def value_of(node: Template, x: Array) -> Array:
    """`x` has the variables along its first axis."""
    if node[0] in ("x", "p"):
        return x[node[1]] if node[0] == "x" else node[1]
    operands = [value_of(part, x) if isinstance(part, tuple) else part for part in node[1:]]
    return reduce(np.maximum, operands) if node[0] == "max" else OPERATIONS[node[0]](*operands)


def affine(node: Template, width: int) -> Array | None:
    """The factors of its variables and then its constant, if it is a straight function."""
    if node[0] in ("x", "p"):
        row = np.zeros(width + 1)
        row[node[1] if node[0] == "x" else -1] = 1.0 if node[0] == "x" else node[1]
        return row
    if node[0] not in ("add", "mul"):
        return None
    a, b = affine(node[1], width), affine(node[2], width)
    if a is None or b is None:
        return None
    if node[0] == "add":
        return a + b
    return a * b[-1] if not b[:-1].any() else (b * a[-1] if not a[:-1].any() else None)


def _times(factor: float, node: Template) -> Template:
    return "mul", ("p", float(factor)), node


def _nodes(node: Template) -> list[Template]:
    return [node, *(each for part in node if isinstance(part, tuple) for each in _nodes(part))]


def _is_nonsmooth(node: Template) -> bool:
    is_root = node[0] == "pow" and node[2] == 0.5
    return node[0] == "max" or (is_root and node[1][0] == "add" and node[1][2] == ("p", TIP**2))


class Lifting:
    """The new variables follow the `dimension` old ones."""

    def __init__(self, dimension: int) -> None:
        self.width = dimension
        self.floors: list[Template] = []  # for each new variable: the least that it may be
        self.norms: list[int] = []  # the new variables that stand in for one
        # Each is at most 0, and comes with the variable that it binds.
        self.constraints: list[tuple[Template, int]] = []

    def smooth(self, node: Template) -> Template:
        lifted = tuple(self.smooth(part) if isinstance(part, tuple) else part for part in node)
        if not _is_nonsmooth(node):
            return lifted
        own, self.width = self.width, self.width + 1
        if node[0] == "max":  # the variable is in the units of x
            lines = (affine(part, own) for part in lifted[1:])
            unit = max(1.0 if row is None else float(np.abs(row[:-1]).max()) for row in lines) or 1
            bounds = [("add", part, _times(-unit, ("x", own))) for part in lifted[1:]]
        else:
            self.norms.append(own)
            unit, less = 1.0, _times(-1, ("x", own))
            bounds = [less, ("add", ("mul", lifted[1], ("pow", ("x", own), -1.0)), less)]
        self.floors.append(_times(1 / unit, lifted))
        self.constraints += [(bound, own) for bound in bounds]
        return _times(unit, ("x", own))

    def complete(self, x: Array, margin: float) -> Array:
        """`x` with the new variables, each `margin` above its least."""
        point = np.concatenate([x, np.zeros(len(self.floors))])
        for k, floor in enumerate(self.floors, len(x)):
            point[k] = value_of(floor, point) + margin
        return point


class Piece:
    """A smooth function of some `columns` of a point."""

    def __init__(self, cost: Cost, columns: Sequence[int]) -> None:
        self.stack, self.columns = stack_costs([cost]), np.array(columns, int)
        self.square = np.ix_(self.columns, self.columns)
        self.quadratic = is_quadratic(self.stack) or (
            isinstance(cost, Expression) and cost.program["quadratic"]
        )

    @classmethod
    def of(cls, template: Template, start: Array) -> Piece:
        """Its domain is that of `start`. Its variables and constants are numbered anew, so that
        pieces of one form are differentiated once."""
        columns: dict[int, int] = {}
        constants: list[float] = []

        def numbered(node: Template) -> Template:
            if node[0] == "x":
                return "x", columns.setdefault(node[1], len(columns))
            if node[0] == "p":
                constants.append(node[1])
                return "p", len(constants) - 1
            return tuple(numbered(part) if isinstance(part, tuple) else part for part in node)

        cost = Expression(Formula(numbered(template), constants, len(columns), {}))
        where = Whereabouts(start[list(columns)].tolist())
        return cls(cost.located(where), list(columns))  # multiplied out, it would lose digits

    def value(self, point: Array) -> float:
        return float(self.stack.value(point[None, self.columns])[0])

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """In its own columns."""
        gradient, hessian = self.stack.derivatives(point[None, self.columns])
        return gradient[0], dense(hessian)[0]
