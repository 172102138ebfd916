"""Finds a scenario, reads it, and applies overrides."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..common import limits
from ..common.errors import KeyPath, ScenarioError, unknown
from ..files.document import Document, parse_document
from ..files.text import read_text


def shipped_folder() -> Path:
    """`config/` in a checkout, or where pip or colcon has installed it."""
    package = Path(__file__).resolve().parents[1]
    places = [package.parent, *(above / "share" / "distopt_ros" for above in package.parents)]
    return next((p / "config" for p in places if (p / "config/rendezvous.yaml").is_file()), package)


def find_scenario(name: str | Path) -> Path:
    path = Path(name).expanduser()
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise ScenarioError(f"cannot read {path}: {error.strerror}") from None
    shipped = {file.stem: file for file in sorted(shipped_folder().rglob("*.yaml"))}
    if len(path.parts) == 1 and path.name.removesuffix(".yaml") in shipped:
        return shipped[path.name.removesuffix(".yaml")]
    if len(path.parts) > 1:
        raise ScenarioError(f"there is no scenario file {path}")
    raise ScenarioError(f"no such file, and {unknown('shipped scenario', str(name), shipped)}")


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, limits.SCENARIO_BYTES), str(path))


def parse_overrides(settings: list[str]) -> dict[str, Any]:
    """From `key.sub=value` texts, with values in YAML."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise ScenarioError(f"--set {setting}: expected key.sub=value")
        overrides[key.strip()] = parse_document(text, f"--set {key}").data
    return overrides


def parse_mapping(text: str) -> dict[str, Any]:
    """Overrides from the `set` of a launch file or a node."""
    overrides = parse_document(text, "set").data or {}
    if not isinstance(overrides, dict):
        raise ScenarioError("set:= expects a mapping such as '{rate: 50}'")
    return overrides


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> None:
    for dotted, value in overrides.items():
        document.data = _with(document.data, dotted.split("."), value, ())
        key = tuple(dotted.split("."))
        document.lines = {k: n for k, n in document.lines.items() if k[: len(key)] != key}
        rival = {"graph": "switching", "switching": "graph"}.get(key[0], "")
        if value is not None and rival not in overrides:
            document.data.pop(rival, None)


def _with(data: Any, keys: list[str], value: Any, above: KeyPath) -> Any:
    """A copy of `data` with one value set. YAML aliases share data, so nothing is changed."""
    if not keys:
        return value
    step = keys[0]
    if isinstance(data, list):
        if not (step.isdecimal() and int(step) < len(data)):
            raise ScenarioError(f"cannot set '{step}'; expected 0 to {len(data) - 1}", above)
        items = list(data)
        items[int(step)] = _with(data[int(step)], keys[1:], value, (*above, int(step)))
        return items
    if not isinstance(data, Mapping):
        data = {"type": data} if isinstance(data, str) else {}
    return {**data, step: _with(data.get(step), keys[1:], value, (*above, step))}
