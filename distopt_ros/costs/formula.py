"""Parses a user's formula into a template and its constants. Nothing in it is ever executed.

A template is a tree of tuples: `("x", k)`, `("p", k)` for the k-th constant, `("pow", base, n)`
with a number n, or an operation with its operands; `abs` and `min` of x are written with `max`.
Formulas that differ only in their constants share a template, so they are differentiated once and
evaluated together.
"""

from __future__ import annotations

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..common import limits
from ..common.errors import ScenarioError, brief, unknown
from .motion import Law, Operation, value_at

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "asinh")
_ALIASES = {"ln": "log", "arctan": "atan", "arcsinh": "asinh"}
_LOG_BASES = {"log2": 2.0, "log10": 10.0}
# Functions without derivatives, and whether they take one argument.
_CORNERS: dict[str, tuple[Any, bool]] = {
    "abs": (abs, True),
    "floor": (math.floor, True),
    "min": (min, False),
    "max": (max, False),
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
TIP = 1e-9
_VARIABLE = re.compile(r"x_?([1-9]\d{0,8})?")

Template = tuple[Any, ...]
Term = Template | float | Law  # a law is a part that depends on the time t, and not on x


@dataclass(frozen=True)
class Formula:
    template: Template
    constants: list[float]  # at t = 0
    dimension: int
    laws: dict[int, Law]  # of the constants that move
    has_corners: bool = False  # whether there is a `max` in its template
    is_plain: bool = False  # whether it has a plain x

    def of_coordinate(self, k: int) -> Formula:
        """With that one in place of its plain x."""

        def moved(node: Template) -> Template:
            parts = (moved(part) if isinstance(part, tuple) else part for part in node)
            return ("x", k) if node[0] == "x" else tuple(parts)

        return replace(self, template=moved(self.template), dimension=k + 1)

    @property
    def terms(self) -> list[Law | float]:
        """Each constant, or its law."""
        return [self.laws.get(k, value) for k, value in enumerate(self.constants)]

    def constants_at(self, time: float) -> list[float]:
        return [value_at(term, time) for term in self.terms]


def _combined(function: Callable[..., float], *terms: Any) -> Term:
    if not any(map(callable, terms)):
        return float(function(*terms))
    return Operation(function, terms)


@lru_cache(maxsize=4096)
def parse_law(text: str) -> Formula:
    """A formula in t alone. Its value is its one constant."""
    formula = parse_formula(text)
    if formula.template != ("p", 0):
        raise ScenarioError(f"{brief(text)} uses x; expected a number or a formula in t")
    return formula


def term_of(law: str | float) -> Law | float:
    return parse_law(law).terms[0] if isinstance(law, str) else law


def law_at(law: str | float, time: float) -> float:
    return value_at(term_of(law), time) if isinstance(law, str) else law


def parse_formula(text: str) -> Formula:
    return _Parser().formula(_read(text, "arithmetic such as 2*(x - 1)^2"))


@lru_cache(maxsize=4096)
def parse_constraint(text: str) -> tuple[tuple[Formula, bool], ...]:
    """For each link of a chain: a formula that is to be at most 0, and whether it is to be 0."""
    example = "a comparison with <=, >= or ==, such as x1 + 2*x2 <= 3"
    tree = _read(text.replace("≤", "<=").replace("≥", ">="), example)
    signs = ast.LtE | ast.GtE | ast.Eq
    if not (isinstance(tree, ast.Compare) and all(isinstance(op, signs) for op in tree.ops)):
        raise ScenarioError(f"expected {example}; got {brief(text)}")
    links = []
    for (left, right), op in zip(pairwise([tree.left, *tree.comparators]), tree.ops, strict=True):
        lesser, greater = (right, left) if isinstance(op, ast.GtE) else (left, right)
        formula = _Parser().formula(ast.BinOp(lesser, ast.Sub(), greater))
        if formula.template[0] == "p":
            raise ScenarioError(f"{brief(text)} compares two sides that both lack x")
        links.append((formula, isinstance(op, ast.Eq)))
    return tuple(links)


def _read(text: str, expected: str) -> ast.expr:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ScenarioError(f"longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "every * written and every bracket closed"
        if "," not in text and re.search(r"(max|min)\(", text):
            hint = "quotes round a formula that has a comma"
        raise ScenarioError(
            f"cannot read {brief(text)}; expected {expected}, with {hint}"
        ) from None


class _Parser:
    def __init__(self) -> None:
        self._constants: list[float] = []
        self._laws: dict[int, Law] = {}
        self._variables: set[int] = set()  # 0 stands for a plain x
        self._has_corners = False

    def formula(self, tree: ast.expr) -> Formula:
        template = self._template(self._term(tree, 0))
        if 0 in self._variables and len(self._variables) > 1:
            raise ScenarioError("uses both x and x1, x2, ...; expected one or the other")
        dimension = max(self._variables | {1})
        traits = self._has_corners, 0 in self._variables
        return Formula(template, self._constants, dimension, self._laws, *traits)

    def _template(self, term: Term) -> Template:
        if isinstance(term, tuple):
            return term
        if callable(term):
            self._laws[len(self._constants)] = term
        self._constants.append(value_at(term, 0.0))
        if math.isnan(self._constants[-1]):
            raise ScenarioError("is undefined at t = 0")
        return ("p", len(self._constants) - 1)

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > limits.EXPRESSION_DEPTH:
            raise ScenarioError(f"more than the limit of {limits.EXPRESSION_DEPTH} chained steps")
        try:
            term = self._build(node, depth + 1)
        except ScenarioError:
            raise
        except (ArithmeticError, ValueError):
            term = math.nan
        if isinstance(term, float) and not abs(term) <= limits.MAGNITUDE:
            raise ScenarioError(f"{_quote(node)} is undefined or beyond {limits.MAGNITUDE:g}")
        return term

    def _build(self, node: ast.expr, depth: int) -> Term:
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            return float(node.value)  # type: ignore[arg-type]
        if isinstance(node, ast.Name):
            return self._name(node.id)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
            return self._binary(ast.Mult, sign, self._term(node.operand, depth))
        if isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            left, right = self._term(node.left, depth), self._term(node.right, depth)
            return self._binary(type(node.op), left, right)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            if node.func.id.lower() in _CORNERS and node.args and not node.keywords:
                terms = [self._term(argument, depth) for argument in node.args]
                return self._corner(node.func.id.lower(), terms)
            name = self._function(node.func.id)
            if len(node.args) != 1 or node.keywords:
                raise ScenarioError(f"{name} takes one argument")
            return self._call(name, self._term(node.args[0], depth))
        raise ScenarioError(f"{_quote(node)} is not arithmetic; expected + - * / ^ and functions")

    def _name(self, name: str) -> Term:
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name == "t":
            return float
        match = _VARIABLE.fullmatch(name)
        if not match:
            raise ScenarioError(
                f"unknown name {brief(name)}; expected x, or x1, x2, ..., t, pi or e"
            )
        number = int(match.group(1) or 0)
        self._variables.add(number)
        return ("x", max(number - 1, 0))

    def _corner(self, name: str, terms: list[Term]) -> Term:
        function, single = _CORNERS[name]
        if single != (len(terms) == 1):
            raise ScenarioError(f"{name} takes {'one argument' if single else 'two or more'}")
        if not any(isinstance(term, tuple) for term in terms):
            return _combined(function, *terms)
        if name == "floor":
            raise ScenarioError("floor of x is not convex; it may have t only")
        opposites = (self._binary(ast.Mult, -1.0, term) for term in terms)
        if name == "min":
            return self._binary(ast.Mult, -1.0, self._corner("max", list(opposites)))
        self._has_corners = True
        return ("max", *map(self._template, [*terms, *opposites] if single else terms))

    @staticmethod
    def _function(name: str) -> str:
        name = _ALIASES.get(name.lower(), name.lower())
        if name not in FUNCTIONS and name not in _LOG_BASES:
            raise ScenarioError(unknown("function", name, (*FUNCTIONS, *_LOG_BASES, *_CORNERS)))
        return name

    def _call(self, name: str, argument: Term) -> Term:
        if not isinstance(argument, tuple):
            return _combined(getattr(math, name), argument)
        if name in _LOG_BASES:
            return self._binary(ast.Div, ("log", argument), math.log(_LOG_BASES[name]))
        return self._binary(ast.Pow, argument, 0.5) if name == "sqrt" else (name, argument)

    def _is_squares(self, term: Term) -> bool:
        """Whether it is a sum of squares, perhaps with positive factors."""
        if not isinstance(term, tuple) or term[0] not in ("add", "mul"):
            return isinstance(term, tuple) and term[0] == "pow" and term[2] == 2
        parts = [p for p in term[1:] if not (p[0] == "p" and self._constants[p[1]] > 0)]
        return len(parts) == 1 + (term[0] == "add") and all(map(self._is_squares, parts))

    def _binary(self, op: type, left: Term, right: Term) -> Term:
        if not (isinstance(left, tuple) or isinstance(right, tuple)):
            return _combined(_ARITHMETIC[op], left, right)
        if op is ast.Div:
            return self._binary(ast.Mult, left, self._binary(ast.Pow, right, -1.0))
        if op is ast.Pow:
            if isinstance(right, float):
                if 0 < right < 1 and self._is_squares(
                    left
                ):  # a norm: round its tip, as `distance` does
                    left = ("add", left, self._template(TIP**2))
                return ("pow", left, right)
            return ("exp", self._binary(ast.Mult, right, self._call("log", left)))
        if op is ast.Mult:
            return ("mul", self._template(left), self._template(right))
        # Two variable terms are added through a constant factor. That keeps SymPy from collecting
        # them into whole numbers, whose powers it would then work out to any number of digits.
        if op is ast.Sub or (isinstance(left, tuple) and isinstance(right, tuple)):
            right = self._binary(ast.Mult, -1.0 if op is ast.Sub else 1.0, right)
        return ("add", self._template(left), self._template(right))


def _quote(node: ast.expr) -> str:
    try:
        return brief(ast.unparse(node).replace("**", "^"))
    except (RecursionError, ValueError):
        return "a part of the formula"
