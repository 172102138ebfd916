"""Gives the learning costs of a fleet one order of columns and one mapping of labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..common.errors import KeyPath, ScenarioError, under
from ..costs.build import with_layout
from ..costs.layout import Layout
from ..costs.learning import Learner
from ..fleet.member import Event, Member


def common_layout(written: Sequence[tuple[Member, KeyPath]], whole: bool) -> Layout | None:
    """The first agent's order rules. Only the `whole` fleet need have seen both classes."""
    layout, first = None, ""
    for member, key in written:
        with under(*key, "cost"):
            if isinstance(member.cost, Learner):
                own, first = member.cost.layout, first or member.name
                layout = layout.merged(own, first, member.name) if layout else own
    if whole and layout and len(layout.labels) == 1 and not layout.is_signed:
        raise ScenarioError(f"every label is {layout.labels[0]}; expected two classes", ("agents",))
    return layout


def aligned(member: Member, layout: Layout | None) -> Member:
    spec = with_layout(member.spec, layout)
    return member if spec is member.spec else member.changed({"spec": spec})


def aligned_event(event: Event, layout: Layout | None) -> Event:
    if "spec" not in event.changes:
        return event
    return replace(
        event, changes={**event.changes, "spec": with_layout(event.changes["spec"], layout)}
    )


def data_notes(members: Sequence[Member]) -> list[str]:
    costs = (member.cost for member in members)
    return list(dict.fromkeys(n for cost in costs if isinstance(cost, Learner) for n in cost.notes))
