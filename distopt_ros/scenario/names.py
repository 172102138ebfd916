"""Agents' names, and the names under which ROS knows them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..common.errors import ScenarioError, brief, unknown
from ..files.document import scalar

RESERVED = ("monitor", "simulator")


class Names:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._index = {name: k for k, name in enumerate(names)}
        for form in ("NFC", "NFD"):  # the two ways to encode an accent
            self._index |= {unicodedata.normalize(form, name): k for k, name in enumerate(names)}
        # `[01, 2]` in a list reaches us as numbers, while keys keep their spelling.
        self._by_value = {scalar(name): k for k, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: object) -> int | None:
        return self._index.get(str(name), self._by_value.get(name))

    def index(self, name: object) -> int:
        found = self.find(name)
        if found is None:
            raise ScenarioError(unknown("agent", str(name), self.names))
        return found


def ros_names(names: Sequence[str]) -> list[str]:
    """`robot-1` becomes `robot_1`, and `1` becomes `agent_1`."""
    taken: dict[str, str] = {}
    for name in names:
        if not name.strip() or not name.isprintable() or "," in name or len(name) > 64:
            cause = (
                f"{brief(name)} cannot be a name; expected 1 to 64 printable characters, no comma"
            )
            raise ScenarioError(cause, (name,) if name.isprintable() else ())
        plain = "".join(
            c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
        )
        mapped = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
        mapped = mapped if mapped[:1].isalpha() else f"agent_{mapped or len(taken) + 1}"
        if mapped in RESERVED:
            raise ScenarioError(f"'{mapped}' is the name of the {mapped}; choose another", (name,))
        if mapped in taken:
            cause = f"it and '{taken[mapped]}' would both be /{mapped} in ROS; rename one"
            raise ScenarioError(cause, (name,))
        taken[mapped] = name
    return list(taken)
