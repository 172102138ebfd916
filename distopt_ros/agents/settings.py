"""The parameters that last for a run: the fleet's `cap`, and an agent's `limits` and `constraints`.

Each carries the fleet's time at which it was set, and the latest holds. So it does not matter in
which order, or how often, an agent learns of them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..fleet.laws import lowest_amount

_FIELDS = {"limits": ("limits",), "constraints": ("constraints",), "cap": ("demand", "demand_law")}
_MOMENT = 1e-6  # seconds
_LAW_ARRIVES = 1.0  # seconds for which the news of a moving cap may have to stand in for its law


class Setting(NamedTuple):
    """`changes` are fields of Member. The `demand` of a moving cap is its value when it was set."""

    at: float
    changes: dict[str, Any]

    @classmethod
    def from_news(cls, news: list[float]) -> Setting:
        at, *values = news
        return cls(at, {"demand": values if len(values) > 1 else values[0], "demand_law": None})

    @property
    def news(self) -> list[float]:
        """What `state` carries of a cap: its time and its values."""
        return [self.at, *np.ravel(self.changes.get("demand", [])).tolist()]

    @property
    def law(self) -> Any:
        return self.changes.get("demand_law")

    @property
    def rank(self) -> tuple[float, list[float], bool]:
        """Of two caps that were set at the same time, the lower holds."""
        at, *values = self.news
        return at, [-value for value in values], self.law is not None


class Settings:
    def __init__(self, capped: bool) -> None:
        self._fields = {key: names for key, names in _FIELDS.items() if capped or key != "cap"}
        self.latest: dict[str, Setting] = {}

    def stamp(self, changes: dict[str, Any], time: float) -> dict[str, Setting]:
        """The settings among these changes, each later than any that is known."""
        found = {}
        for key, names in self._fields.items():
            if own := {name: changes[name] for name in names if name in changes}:
                at = max(time, self.latest[key].at + _MOMENT if key in self.latest else _MOMENT)
                if law := own.get("demand_law"):
                    own["demand"] = lowest_amount(law, at, at + _LAW_ARRIVES)
                found[key] = Setting(at, own)
        return found

    def others(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Those of the changes that end with the agent's life."""
        lasting = {name for names in self._fields.values() for name in names}
        return {name: value for name, value in changes.items() if name not in lasting}

    def take(self, key: str, setting: Setting) -> bool:
        """Returns whether it is news."""
        if key in self.latest and setting.rank <= self.latest[key].rank:
            return False
        self.latest[key] = setting
        return True
