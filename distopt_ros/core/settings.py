"""The parameters that last for a run: the fleet's `cap`, and an agent's `limits` and `constraints`.

Each carries the fleet's time at which it was set, and so does each event. The latest holds, so it
does not matter in which order, or how often, an agent learns of them. The cap spreads by gossip.
"""

from __future__ import annotations

import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from ..common.gossip import Shared
from ..fleet.laws import amount_at, check_rows
from ..fleet.member import Member
from ..fleet.settings import Fleet

_FIELDS = {"limits": ("limits",), "constraints": ("constraints",), "cap": ("demand", "demand_law")}
_MOMENT = 1e-6  # seconds


class Setting(NamedTuple):
    at: float
    changes: dict[str, Any]  # fields of Member

    @property
    def rank(self) -> tuple[float, ...]:
        """Of two caps that were set at the same time, the lower holds."""
        law = self.changes.get("demand_law")
        amounts = np.ravel(amount_at(law, self.at) if law else self.changes.get("demand", []))
        return self.at, *(-amounts).tolist(), zlib.crc32(json.dumps(law).encode())


class Settings(Shared):
    """As shared state, it is the cap alone."""

    def __init__(self, fleet: Fleet, member: Member) -> None:
        self._fleet, self._member = fleet, member
        self.latest: dict[str, Setting] = {}
        self.pending: dict[str, Any] = {}  # changes that the agent's problem has yet to take on
        self._changed_at: dict[str, float] = {}  # for each field of Member
        self._ranks: dict[str, tuple[float, ...]] = {}

    def _fields(self) -> dict[str, tuple[str, ...]]:
        return {key: names for key, names in _FIELDS.items() if self._fleet.capped or key != "cap"}

    def _passing(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Those of the changes that end with the agent's incarnation."""
        lasting = {name for names in self._fields().values() for name in names}
        return {name: value for name, value in changes.items() if name not in lasting}

    def change(self, at: float, changes: dict[str, Any]) -> None:
        """Those of the changes made at that time hold which no later one has undone."""
        held = {k: new for k, new in changes.items() if at >= self._changed_at.get(k, 0.0)}
        self._changed_at |= dict.fromkeys(held, at)
        self._add(held)

    def _add(self, changes: dict[str, Any]) -> None:
        if "spec" in changes:  # a `cost` that has been built belongs to an earlier one
            self.pending.pop("cost", None)
        self.pending |= changes

    def set(self, changes: dict[str, Any], time: float) -> None:
        """By parameters. Each setting counts as later than any that is known, unless it was given
        at launch, with a `time` of 0."""
        self._add(self._passing(changes))
        for key, names in self._fields().items():
            if own := {name: changes[name] for name in names if name in changes}:
                known = self.latest[key].at if time and key in self.latest else 0.0
                self.take(key, Setting(max(time, known + _MOMENT), own))

    def take(self, key: str, setting: Setting) -> None:
        if (rank := setting.rank) > self._ranks.get(key, ()):
            self.latest[key], self._ranks[key] = setting, rank
            self.change(*setting)

    def checked(self, key: str, plain: Any) -> Setting:
        """One from a file or a message. Raises one of UNSOUND, unless the agent can use it."""
        at, changes = plain
        setting, dimension = Setting(float(at), dict(changes)), self._fleet.dimension
        if setting.changes.keys() != set(self._fields()[key]):
            raise ValueError(f"it is not just the {key}")
        if isinstance(law := setting.changes.get("demand_law"), dict):
            check_rows(law["rows"])  # no file is read on a message's word
        try:
            now = self._member.changed(setting.changes).at(setting.at)
            amounts = np.reshape(now.demand, dimension) if key == "cap" else np.zeros(0)
            fits = np.isfinite([*setting.rank, *amounts]).all() and now.box.shape[1] == dimension
        except AttributeError:
            fits = False
        if not fits:
            raise ValueError("its numbers do not fit the problem")
        return setting

    @property
    def version(self) -> tuple[float, ...]:
        return self._ranks.get("cap", ())

    def to_plain(self) -> Setting | None:
        return self.latest.get("cap")

    def merge(self, sender: int, plain: Any) -> None:
        if plain is not None:
            self.take("cap", self.checked("cap", plain))
