"""Costs written as formulas, with exact derivatives."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.json_schema import COUNT, NAME, key, table
from ..common.linalg import Array, dense
from .base import Cost, Stack, StackableCost, register_cost
from .formula import FUNCTIONS, parse_formula
from .quadratic import QuadraticForm, check_dimension

_NUMPY_NAMES = {"mul": "multiply", "pow": "power", "atan": "arctan", "asinh": "arcsinh"}
_OPERATIONS = {n: getattr(np, _NUMPY_NAMES.get(n, n)) for n in ("add", "mul", "pow", *FUNCTIONS)}


@register_cost("expression")
class Expression(StackableCost):
    """A formula in x, or in x1, x2, ..."""

    KEYS = table(
        {
            "f": key(NAME, "Arithmetic in `x`, or in `x1`, `x2`, ..., and perhaps `t`."),
            "dimension": key(COUNT, "For a formula that omits the last variables."),
        },
        "f",
    )

    def __init__(
        self, f: str | float, dimension: int | None = None, program: dict[str, Any] | None = None
    ) -> None:
        with under("f"):
            self.formula = parse_formula(str(f))
            self.dimension = dimension or self.formula.dimension
            check_dimension(self.dimension)
            if self.dimension < self.formula.dimension:
                raise ScenarioError(f"uses x{self.formula.dimension}, but dimension is {dimension}")
            if program is None:
                from .derivatives import compile_template

                constants = len(self.formula.constants)
                program = compile_template(self.formula.template, self.dimension, constants)
        self.program, self.moves = program, bool(self.formula.laws)

    def at(self, time: float) -> Cost:
        frozen = copy.copy(self)
        frozen.formula = replace(self.formula, constants=self.formula.constants_at(time), laws={})
        frozen.moves = False
        return frozen.simplest()

    def kind(self) -> Hashable:
        return self.formula.template

    def stack(self, costs: Sequence[Any]) -> Stack:
        return _ExpressionStack(costs)

    def simplest(self) -> Cost:
        """The same cost as a quadratic form if it is one; those are solved in a single step."""
        if self.moves or not self.program["quadratic"]:
            return self
        zero = np.zeros(self.dimension)
        with np.errstate(all="ignore"):
            stack = self.stack([self])
            (slope,), hessian = stack.derivatives(zero[None])
            form = QuadraticForm(dense(hessian)[0], zero, slope, stack.value(zero[None])[0])
        return form if np.isfinite([*form.slope, form.level]).all() else self


class _ExpressionStack(Stack):
    def __init__(self, costs: Sequence[Expression]) -> None:
        self._program = costs[0].program
        dimension = costs[0].dimension
        constants = np.array([cost.formula.constants for cost in costs]).T.copy()
        # Steps that do not depend on x are done here, once; the others leave None.
        self._registers: list[Any] = [*[None] * dimension, *constants]
        self._steps = []
        for name, *operands in self._program["steps"]:
            if name == "number":
                result = operands[0]
            elif any(self._registers[k] is None for k in operands):
                result = None
                self._steps.append((len(self._registers), _OPERATIONS[name], operands))
            else:
                with np.errstate(all="ignore"):
                    result = _OPERATIONS[name](*(self._registers[k] for k in operands))
            self._registers.append(result)

    def _run(self, x: Array) -> list[Any]:
        registers = self._registers.copy()
        registers[: x.shape[1]] = x.T
        for target, operation, operands in self._steps:
            registers[target] = operation(*[registers[k] for k in operands])
        return registers

    def value(self, x: Array) -> Array:
        return np.zeros(len(x)) + self._run(x)[self._program["value"]]

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        registers = self._run(x)
        # 1/x is finite where log(x) is not; the value marks the domain.
        outside = 0 * registers[self._program["value"]]
        gradient = np.empty(x.shape)
        for i, k in enumerate(self._program["gradient"]):
            gradient[:, i] = registers[k] + outside
        hessian = np.zeros((*x.shape, x.shape[1]))
        for i, j, k in self._program["hessian"]:
            hessian[:, i, j] = hessian[:, j, i] = registers[k]
        return gradient, hessian[:, 0] if x.shape[1] == 1 else hessian
