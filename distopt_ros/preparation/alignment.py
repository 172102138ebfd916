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
    learners = []
    for member, key in written:
        with under(*key, "cost"):  # its file is read here
            if isinstance(member.cost, Learner):
                learners.append((member.name, member.cost.layout, key))
    if not learners:
        return None
    indices = sorted({index for _, own, _ in learners for index in own.indices})
    first, layout, _ = learners[0]
    layout = layout.covering(indices)
    for name, own, key in learners[1:]:
        with under(*key, "cost"):
            layout = layout.merged(own.covering(indices), first, name)
    needs_both = layout.intercept or not layout.is_signed
    if whole and needs_both and len(layout.labels) == 1:
        cause = f"every label is {layout.labels[0]}; expected two classes"
        raise ScenarioError(f"{cause} (`target` chooses the column)", ("agents",))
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
