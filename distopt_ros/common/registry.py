"""Names for cost and algorithm classes, and the loading of users' modules that add to them."""

from __future__ import annotations

import importlib
import importlib.util
import re
import sys
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from .blame import blame
from .errors import ScenarioError, unknown

T = TypeVar("T")
_FROM_FILE = "distopt_plugin_"  # begins the name of a module that was given as a file


def canonical(name: str) -> str:
    """`Fixed-Time-ZGS` becomes `fixed_time_zgs`."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


class Registry(Generic[T]):
    def __init__(self, kind: str) -> None:
        self._kind = kind
        self.classes: dict[str, type[T]] = {}

    def register(self, name: str) -> Callable[[type], type]:
        """A class decorator that makes the class available as `type: NAME`."""

        def decorate(cls: type) -> type:
            taken = self.classes.get(canonical(name))
            if taken is not None and taken.__qualname__ != cls.__qualname__:
                raise ValueError(f"the {self._kind} type '{name}' is taken by {taken.__qualname__}")
            home = taken.__module__ if taken else ""
            if home.startswith(_FROM_FILE) and home != cls.__module__:
                sys.modules.pop(home, None)  # so that naming its file brings its class back
            self.classes[canonical(name)] = cls
            return cls

        return decorate

    def __getitem__(self, name: str) -> type[T]:
        try:
            return self.classes[canonical(name)]
        except KeyError:
            raise ScenarioError(unknown(f"{self._kind} type", name, self.classes)) from None

    def those_that(self, can: Callable[[type[T]], bool]) -> str:
        """Their names, for a message."""
        return ", ".join(name for name, kind in sorted(self.classes.items()) if can(kind))


def load_plugins(plugins: Iterable[str]) -> None:
    """Import modules, given by name or as `.py` files, so that they register their classes."""
    for plugin in plugins:
        try:
            if plugin.endswith(".py"):
                _import_file(Path(plugin))
            else:
                importlib.import_module(plugin)
        except Exception as error:
            cause = f"cannot import {plugin}: {blame(error)}"
            raise ScenarioError(cause, ("plugins",)) from error


def _import_file(path: Path) -> None:
    """Once, unless the file has been edited since."""
    name = f"{_FROM_FILE}{zlib.crc32(bytes(path) + path.read_bytes())}"
    spec = importlib.util.spec_from_file_location(name, path)
    if name in sys.modules or spec is None or spec.loader is None:
        return
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception:
        del sys.modules[name]
        raise
