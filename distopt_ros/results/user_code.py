"""What a scenario takes from outside its own text: users' classes, and files."""

from __future__ import annotations

import hashlib
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..algorithms import ALGORITHMS
from ..common.registry import canonical
from ..costs import COSTS
from ..files.text import named_file

_PACKAGE = __name__.partition(".")[0]


def _texts(data: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every text in the data, with the key under which it stands."""
    if isinstance(data, str | Path):
        yield key, str(data)
    elif isinstance(data, Mapping):
        for name, item in data.items():
            yield from _texts(item, str(name).rpartition(".")[2])
    elif isinstance(data, list | tuple):
        for item in data:
            yield from _texts(item, key)


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == _PACKAGE


def user_classes(data: Any) -> dict[str, type]:
    """The users' algorithms and costs that a scenario's data, or its overrides, name."""
    named = {canonical(text) for key, text in _texts(data) if key in ("type", "algorithm", "cost")}
    registered = [*ALGORITHMS.classes.items(), *COSTS.classes.items()]
    return {name: kind for name, kind in registered if name in named and not _is_ours(kind)}


def package_checksum() -> str:
    return _checksum(sorted(Path(__file__).parents[1].rglob("*.py")))


def outside_inputs(data: Any, folder: Path) -> list[str]:
    """Texts that differ whenever a file or a class that the data name has changed."""
    paths, tokens = set(), []
    for _, text in set(_texts(data)):
        with suppress(RuntimeError):  # a `~` of no user
            paths |= {folder / Path(text).expanduser(), named_file(folder, text)}
    for kind in user_classes(data).values():
        for ancestor in (each for each in kind.__mro__ if not _is_ours(each)):
            if file := getattr(sys.modules.get(ancestor.__module__), "__file__", None):
                paths.add(Path(file))
            elif ancestor is not object:
                tokens.append(_token(ancestor))
    return [_checksum(sorted(paths)), *tokens]


@cache
def _token(_kind: type) -> str:
    """A class from a notebook has no file, so it is the same only until it is defined again."""
    return uuid.uuid4().hex


def _checksum(paths: list[Path]) -> str:
    checksum = hashlib.sha256()
    for path in paths:
        with suppress(OSError, ValueError):  # most texts are not the names of files
            checksum.update(path.read_bytes() if path.is_file() else b"")
    return checksum.hexdigest()
