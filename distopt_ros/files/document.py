"""YAML and JSON text to plain data, with the line of every key.

Scalars follow YAML 1.2, so `1e-6` is a number and `no` is a word. Keys are always text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from ..common import limits
from ..common.errors import KeyPath, ScenarioError

_INTEGER = re.compile(r"[-+]?\d[\d_]{0,30}")
_FLOAT = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}


@dataclass
class Document:
    data: Any
    source: str
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def place(self, key: KeyPath) -> str:
        """`file:line` of the key, or of the nearest key above it that the file has."""
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.source}:{self.lines[key]}" if key else self.source


def scalar(text: str) -> Any:
    """What an unquoted YAML scalar means."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text.replace("_", "")) if _FLOAT.fullmatch(text) else text


def parse_document(text: str, source: str) -> Document:
    if text.lstrip()[:1] in "{[":
        text = text.replace("\t", " ")  # JSON may be indented with tabs; YAML may not
    try:
        return _Reader(yaml.parse(text, Loader=yaml.CSafeLoader), source).read()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = " ".join(filter(None, (error.problem, error.context)))
        if "".join(text.split("\n")[line - 1 : line]).lstrip(" ").startswith("\t"):
            cause = "indented with a tab; expected spaces"
        raise ScenarioError(f"not valid YAML: {cause}", place=f"{source}:{line}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ScenarioError(f"not valid YAML: {str(error).splitlines()[0]}", place=source) from None


class _Reader:
    """Builds data from parser events, so that limits apply before anything large exists."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._document = Document(None, source)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def read(self) -> Document:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if value is not None and self._document.data is not None:
                    raise self._error("a second YAML document; expected one", event, ())
                if value is not None:
                    self._document.data = value
        return self._document

    def _error(self, cause: str, event: Any, key: KeyPath) -> ScenarioError:
        return ScenarioError(cause, key, f"{self._document.source}:{event.start_mark.line + 1}")

    def _value(self, event: Any, key: KeyPath) -> Any:
        if len(key) > limits.YAML_DEPTH:
            raise self._error(f"nested deeper than the limit of {limits.YAML_DEPTH}", event, ())
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    f"no finished anchor &{event.anchor} above this alias", event, key
                )
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        self._count(1, event)
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style or event.tag == "tag:yaml.org,2002:str"
            value = event.value if quoted else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key)
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > limits.YAML_VALUES:
            cause = f"more than the limit of {limits.YAML_VALUES:,} values, with aliases expanded"
            raise self._error(cause, event, ())

    def _sequence(self, key: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self._document.lines[(*key, len(items))] = event.start_mark.line + 1
            items.append(self._value(event, (*key, len(items))))
        return items

    def _mapping(self, key: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error("expected a plain name as key", event, key)
            inner = (*key, event.value)
            if event.value in own:
                cause = f"repeated key; it is already on line {self._document.lines[inner]}"
                raise self._error(cause, event, inner)
            self._document.lines[inner] = event.start_mark.line + 1
            own[event.value] = self._value(next(self._events), inner)
        bases = own.pop("<<", [])
        merged: dict[str, Any] = {}
        for base in reversed(bases if isinstance(bases, list) else [bases]):
            if not isinstance(base, dict):
                raise self._error("`<<` merges mappings only", event, key)
            merged.update(base)
        return {**merged, **own}
