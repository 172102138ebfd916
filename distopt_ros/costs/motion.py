"""Numbers that depend on the time, one by one or many at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..common import limits
from ..common.linalg import Array

_NUMPY_NAMES = {
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "pow": "power",
    "atan": "arctan",
    "asinh": "arcsinh",
}
_OF_MANY = {
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
}

Law = Callable[[float], Any]  # `float` for t itself, or an `Operation`


def elementwise(name: str) -> Callable[..., Any]:
    """NumPy's version of Python's function of that name."""
    return _OF_MANY.get(name) or getattr(np, _NUMPY_NAMES.get(name, name))


@dataclass(frozen=True, eq=False)
class Operation:
    """A function of numbers and of at least one law."""

    function: Callable[..., Any]
    operands: tuple[Any, ...]

    def __call__(self, time: float) -> Any:
        return self.function(*[each(time) if callable(each) else each for each in self.operands])

    @cached_property
    def form(self) -> Hashable:
        """Equal for operations that differ only in their constants."""
        return self.function, *map(_form, self.operands)


def value_at(term: Law | float, time: float) -> float:
    """NaN where a law is undefined."""
    try:
        value = float(term(time) if callable(term) else term)
    except (ArithmeticError, ValueError):
        return math.nan
    return value if abs(value) <= limits.MAGNITUDE else math.nan


class Motion:
    """A table of numbers and laws. Those that differ only in constants are evaluated as one."""

    def __init__(self, rows: Sequence[Sequence[Law | float]]) -> None:
        self._shape, self._terms = (len(rows), len(rows[0])), [term for row in rows for term in row]
        self._fixed = np.array([0.0 if callable(term) else term for term in self._terms], float)
        alike: dict[Hashable, list[int]] = {}
        for k, term in enumerate(self._terms):
            if callable(term):
                alike.setdefault(_form(term), []).append(k)
        self._laws = [
            (np.array(places), _stacked([self._terms[k] for k in places]))
            for places in alike.values()
        ]

    def at(self, time: float) -> Array:
        """The `value_at` that time of each."""
        values = self._fixed.copy()
        try:
            with np.errstate(all="raise", under="ignore"):
                for places, law in self._laws:
                    values[places] = law(time)
                values[np.abs(values) > limits.MAGNITUDE] = np.nan
        except FloatingPointError:  # NumPy does not say which of them are undefined
            values[:] = [value_at(term, time) for term in self._terms]
        return values.reshape(self._shape)


def _form(term: Law | float) -> Hashable:
    return term.form if isinstance(term, Operation) else callable(term)


def _stacked(terms: Sequence[Any]) -> Any:
    """One term with arrays for its constants, from several of one form."""
    first = terms[0]
    if not isinstance(first, Operation):
        return first if callable(first) else np.array(terms)
    operands = zip(*(term.operands for term in terms), strict=True)
    return Operation(elementwise(first.function.__name__), tuple(map(_stacked, operands)))
