"""Differentiates a formula's template with SymPy, into a program that needs only NumPy.

The program is plain data, so the launcher compiles it and agent processes never import SymPy.
Registers hold the variables, then the constants, then the result of each step in turn.
"""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import Any

import sympy

from ..common import limits
from ..common.errors import ScenarioError
from .formula import FUNCTIONS, Template

_TOO_LARGE = "too large to differentiate; write the cost as a Python class"


@lru_cache(maxsize=1024)
def compile_template(template: Template, dimension: int, constants: int) -> dict[str, Any]:
    if _work(template)[2] > limits.EXPRESSION_WORK:
        raise ScenarioError(_TOO_LARGE)
    symbols = {"x": sympy.symbols(f"x:{dimension}"), "p": sympy.symbols(f"p:{constants}")}
    x = symbols["x"]
    try:
        f = _symbolic(template, symbols)
        gradient = [f.diff(variable) for variable in x]
        hessian = [
            (i, j, gradient[i].diff(x[j]))
            for i in range(dimension)
            for j in range(i, dimension)
            if gradient[i].has(x[j])
        ]
        powers = [power for power in f.atoms(sympy.Pow) if power.base.has(*x)]
        poles = sorted(
            {power.base for power in powers if power.exp.is_negative}
            | {sympy.cos(term.args[0]) for term in f.atoms(sympy.tan) if term.has(*x)},
            key=sympy.default_sort_key,
        )
        program = _Program([*x, *symbols["p"]])
        return {
            "value": program.register(f),
            "gradient": [program.register(entry) for entry in gradient],
            "hessian": [[i, j, program.register(entry)] for i, j, entry in hessian],
            "quadratic": not any(entry.has(*x) for _, _, entry in hessian),
            "poles": [program.register(pole) for pole in poles],
            "restricted": bool(poles)
            or f.has(sympy.log)
            or any(not p.exp.is_Integer for p in powers),
            "steps": program.steps,
        }
    except RecursionError:
        raise ScenarioError(_TOO_LARGE) from None


def _work(node: Template) -> tuple[int, int, int]:
    """Rough sizes of a term, of its gradient and of its Hessian."""
    if node[0] in ("x", "p"):
        return 1, int(node[0] == "x"), 0
    a, da, dda = _work(node[1])
    if node[0] not in ("add", "mul"):
        n = _variables(node[1])
        return a + 1, n * a + da, n * n * a + 2 * n * da + dda
    b, db, ddb = _work(node[2])
    if node[0] == "add":
        return a + b, da + db, dda + ddb
    m, n = _variables(node[1]), _variables(node[2])
    return a + b, da + m * b + db + n * a, dda + ddb + m * m * b + n * n * a + n * da + m * db


def _variables(node: Template) -> int:
    found, pending = set(), [node]
    while pending:
        node = pending.pop()
        if node[0] == "x":
            found.add(node)
        pending += [part for part in node[1:] if isinstance(part, tuple)]
    return len(found)


def _symbolic(node: Template, symbols: dict[str, Any]) -> Any:
    if node[0] in symbols:
        return symbols[node[0]][node[1]]
    first = _symbolic(node[1], symbols)
    if node[0] == "pow":
        whole = node[2].is_integer() and abs(node[2]) <= 100
        return first ** (sympy.Integer(int(node[2])) if whole else sympy.Float(node[2], 17))
    if node[0] in ("add", "mul"):
        second = _symbolic(node[2], symbols)
        return first + second if node[0] == "add" else first * second
    return getattr(sympy, node[0])(first)


class _Program:
    def __init__(self, inputs: list[Any]) -> None:
        self.steps: list[list[Any]] = []
        self._inputs = len(inputs)
        self._registers = {symbol: k for k, symbol in enumerate(inputs)}

    def register(self, term: Any) -> int:
        """The register that holds `term`. Common subterms are computed once."""
        if term not in self._registers:
            self._registers[term] = self._compile(term)
        return self._registers[term]

    def _step(self, *step: Any) -> int:
        self.steps.append(list(step))
        return self._inputs + len(self.steps) - 1

    def _compile(self, term: Any) -> int:
        if term.is_number:
            if not (term.is_real and abs(term) <= limits.MAGNITUDE):
                raise ScenarioError("has a part that is undefined or too large, whatever x is")
            return self._step("number", float(term))
        name = type(term).__name__.lower()
        operands = [self.register(operand) for operand in term.args]
        if name in ("add", "mul"):
            return reduce(lambda a, b: self._step(name, a, b), operands)
        if name != "pow" and name not in FUNCTIONS:
            raise ScenarioError("is not a real function with two derivatives")
        return self._step(name, *operands)
