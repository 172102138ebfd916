"""Costs written as formulas, with exact derivatives."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.json_schema import COUNT, NAME, key, table
from ..common.linalg import Array, compact, dense, extremes
from .base import Cost, Stack, StackableCost, register_cost
from .formula import FUNCTIONS, Formula, parse_formula
from .motion import Motion, elementwise
from .quadratic import QuadraticForm, QuadraticStack, check_dimension

OPERATIONS = {name: elementwise(name) for name in ("add", "mul", "pow", *FUNCTIONS)}


class Whereabouts(NamedTuple):
    """What the agent knows of where its x lies."""

    start: list[float] | None = None
    low: float = -np.inf
    high: float = np.inf


@register_cost("expression")
class Expression(StackableCost):
    """A formula in x, or in x1, x2, ... One with corners has no derivatives, and so no `program`
    or stack; `lifting` makes smooth pieces of it."""

    KEYS = table(
        {
            "f": key(NAME, "Arithmetic in `x`, or in `x1`, `x2`, ..., and perhaps `t`."),
            "dimension": key(COUNT, "For a formula that omits the last variables."),
        },
        "f",
    )

    def __init__(
        self,
        f: str | float | Formula,
        dimension: int | None = None,
        program: dict[str, Any] | None = None,
    ) -> None:
        with under("f"):
            self.formula = f if isinstance(f, Formula) else parse_formula(str(f))
            self.dimension = dimension or self.formula.dimension
            check_dimension(self.dimension)
            if self.dimension < self.formula.dimension:
                raise ScenarioError(f"uses x{self.formula.dimension}, but dimension is {dimension}")
            if program is None and not self.formula.has_corners:
                from .derivatives import compile_template

                constants = len(self.formula.constants)
                program = compile_template(self.formula.template, self.dimension, constants)
        self.program, self.moves = program or {}, bool(self.formula.laws)
        self.inside: Array | None = None  # a point of its domain
        self.sides = [0.0] * len(self.program.get("poles", ()))  # on which the domain lies

    def located(self, where: Whereabouts) -> Expression:
        """Settle on a domain. Beyond a pole a formula has values again, but is another function.
        The domain is that of the first likely point at which the cost is convex."""
        if not self.program.get("restricted"):
            return self
        points = self._likely_points(where)
        with np.errstate(all="ignore"):
            stack = _ExpressionStack([self])
            gradient, hessian = stack.derivatives(points)
            lowest, highest = extremes(hessian)
            finite = np.isfinite(gradient.sum(axis=1) + lowest)
            best = int(np.argmax(finite * (1 + (lowest >= -1e-12 * np.abs(highest)))))
            if finite[best]:
                self.inside, self.sides = points[best], stack.sides(points[best : best + 1])
        return self

    def _likely_points(self, where: Whereabouts) -> Array:
        """The edges of a domain tend to be among a formula's constants."""
        marks = np.unique([0.0, *(s * c for c in self.formula.constants for s in (1, -1))])
        marks = np.unique([*marks, *(end for end in where[1:] if np.isfinite(end))])
        sizes = 10.0 ** np.array([0, -1, 1, -2, 2, -3, 3, -4, 4, -6, 6, -9, 9])
        values = np.concatenate(
            [
                [0.0],
                np.outer(sizes, [1, -1]).ravel(),
                (marks[1:] + marks[:-1]) / 2,
                2 * marks,
                where[1:],
            ]
        )
        values = values[np.isfinite(values) & (where.low <= values) & (values <= where.high)]
        ways = np.random.RandomState(0).standard_normal((20, self.dimension))
        ways = np.vstack([np.ones(self.dimension), ways[: (20 if self.dimension > 1 else 0)]])
        given = [where.start] if where.start and len(where.start) == self.dimension else []
        return np.vstack([*given, *(values[:, None] * way for way in ways)])

    def at(self, time: float) -> Cost:
        frozen = copy.copy(self)
        frozen.formula = replace(self.formula, constants=self.formula.constants_at(time), laws={})
        frozen.moves = False
        return frozen.simplest()

    def kind(self) -> Hashable:
        return self.formula.template

    def stack(self, costs: Sequence[Any]) -> Stack:
        if self.formula.has_corners:
            raise ScenarioError("has a corner, and so no second derivative")
        return _ExpressionStack(costs)

    def simplest(self) -> Cost:
        """The same cost as a quadratic form if it is one; those are solved in a single step."""
        if self.moves or not self.program.get("quadratic"):
            return self
        form = _ExpressionStack([self]).simplest()
        if not isinstance(form, QuadraticStack):
            return self
        return QuadraticForm(dense(form.curvature)[0], form.origin[0], form.slope[0], form.level[0])


class _ExpressionStack(Stack):
    def __init__(self, costs: Sequence[Expression]) -> None:
        self._program, self._shape = costs[0].program, (len(costs), costs[0].dimension)
        self._sides = np.array([cost.sides for cost in costs]).T
        self._motion = None
        if any(cost.moves for cost in costs):
            self._motion = Motion([cost.formula.terms for cost in costs])
        self._take_constants(np.array([cost.formula.constants for cost in costs]))

    def at(self, time: float) -> Stack:
        if self._motion is None:
            return self
        frozen = copy.copy(self)
        frozen._motion = None
        frozen._take_constants(self._motion.at(time))
        return frozen.simplest()

    def simplest(self) -> Stack:
        if not self._program.get("quadratic"):
            return self
        zero = np.zeros(self._shape)
        with np.errstate(all="ignore"):
            (slope, hessian), level = self.derivatives(zero), self.value(zero)
        if not (np.isfinite(slope).all() and np.isfinite(level).all()):
            return self
        return QuadraticStack(compact(dense(hessian)), zero, slope, level)

    def _take_constants(self, constants: Array) -> None:
        """Steps that do not depend on x are done here, once; the others leave None."""
        self._registers: list[Any] = [*[None] * self._shape[1], *constants.T.copy()]
        self._steps = []
        for name, *operands in self._program["steps"]:
            if name == "number":
                result = operands[0]
            elif any(self._registers[k] is None for k in operands):
                result = None
                self._steps.append((len(self._registers), OPERATIONS[name], operands))
            else:
                with np.errstate(all="ignore"):
                    result = OPERATIONS[name](*(self._registers[k] for k in operands))
            self._registers.append(result)

    def _run(self, x: Array) -> list[Any]:
        registers = self._registers.copy()
        registers[: x.shape[1]] = x.T
        for target, operation, operands in self._steps:
            if len(operands) == 1:
                registers[target] = operation(registers[operands[0]])
            else:
                registers[target] = operation(registers[operands[0]], registers[operands[1]])
        return registers

    def sides(self, x: Array) -> list[float]:
        registers = self._run(x)
        return [float(np.sign(registers[k]).item()) for k in self._program["poles"]]

    def value(self, x: Array) -> Array:
        return np.zeros(len(x)) + self._value(self._run(x))

    def _value(self, registers: list[Any]) -> Array:
        value = registers[self._program["value"]]
        for side, k in zip(self._sides, self._program["poles"], strict=True):
            value = np.where(side * registers[k] < 0, np.nan, value)
        return value

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        registers = self._run(x)
        # 1/x is finite where log(x) is not; the value marks the domain.
        outside = 0 * self._value(registers)
        gradient = np.empty(x.shape)
        for i, k in enumerate(self._program["gradient"]):
            gradient[:, i] = registers[k] + outside
        hessian = np.zeros((*x.shape, x.shape[1]))
        for i, j, k in self._program["hessian"]:
            hessian[:, i, j] = hessian[:, j, i] = registers[k] + outside
        return gradient, hessian[:, 0] if x.shape[1] == 1 else hessian
