"""A run's figure for a paper: the panels that the user picks, over one linear time axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..algorithms import ALGORITHMS, ControlLaw, Flow
from ..common.errors import ScenarioError, unknown
from ..common.linalg import Array
from ..fleet.settings import Fleet
from ..judging import measures
from ..judging.outcome import Outcome
from ..judging.trace import Trace
from . import column, courses, graphs, labels, style

Panel = Callable[[Any, Outcome], None]

_HEIGHT = 0.95  # inches
_COORDINATES = 2  # of a vector, which are drawn unless others are named
_EVENT: dict[str, Any] = {"color": style.QUIET, "linewidth": 0.6, "linestyle": (0, (4, 3))}


def choose_panels(names: Sequence[str], fleet: Fleet) -> list[Panel]:
    """Raises ScenarioError for a panel that this fleet cannot have."""
    names = [names] if isinstance(names, str) else names
    offered = _offered(fleet)
    if not names:
        raise ScenarioError(f"no panel is named; expected some of: {', '.join(offered)}")
    for name in names:
        if name == "input" and name not in offered:
            raise ScenarioError(f"{fleet.algorithm} is no flow, so it has no `input` to draw")
        if name not in offered:
            raise ScenarioError(unknown("panel", name, offered))
    return [panel for name in names for panel in offered[name]]


def _offered(fleet: Fleet) -> dict[str, list[Panel]]:
    kind, coordinates = ALGORITHMS[fleet.algorithm], range(fleet.dimension)
    vectors: dict[str, list[Panel]] = {
        "x": [partial(courses.draw_estimates, coordinate=k) for k in coordinates]
    }
    states = kind.STATES if issubclass(kind, ControlLaw) else ()
    for name in ("u", *states) if issubclass(kind, Flow | ControlLaw) else ():
        vectors[name] = [partial(_draw_state, name=name, coordinate=k) for k in coordinates]
    offered: dict[str, list[Panel]] = {
        "estimates": vectors["x"][:_COORDINATES],
        "error": [courses.draw_error],
        "disagreement": [_draw_disagreement],
        "cost_gap": [_draw_cost_gap],
        "links": [graphs.draw_links],
    }
    if fleet.allocates and issubclass(kind, ControlLaw):  # which has no price to agree on
        del offered["disagreement"]
    if "u" in vectors:
        offered["input"] = vectors["u"][:_COORDINATES]
    for name, panels in vectors.items():
        offered.setdefault(name, panels[:_COORDINATES])
    for name, panels in vectors.items():
        offered |= {f"{name}{k + 1}": [panel] for k, panel in enumerate(panels)}
    return offered


def draw_panels(
    result: Outcome, names: Sequence[str], width: float | None, until: float | None
) -> Figure:
    panels = choose_panels(names, result.prepared.fleet)
    if not len(result.trace.time):
        figure, _ = column.new_column(width, 0, _HEIGHT)
        figure.text(0.5, 0.5, "no agent was heard", ha="center", fontsize=column.POINTS)
        return figure
    result = result if until is None else _cut(result, until)
    figure, all_axes = column.new_column(width, len(panels), _HEIGHT)
    first, last = result.trace.time[[0, -1]]
    events = sorted({time for time, _ in result.world.marks if first < time < last})
    entries = _agents(result) if any(isinstance(panel, partial) for panel in panels) else {}
    for axes, panel in zip(all_axes, panels, strict=True):
        panel(axes, result)
        if legend := axes.get_legend():
            legend.remove()
        entries |= {
            name: line for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        axes.vlines(events, 0, 1, transform=axes.get_xaxis_transform(), **_EVENT)
        axes.set_xlim(first, max(last, first + 1e-9))
        axes.locator_params(axis="x", nbins=int(1.8 * figure.get_figwidth()), steps=[1, 2, 5, 10])
        axes.tick_params(labelbottom=axes is all_axes[-1])
        for line in axes.lines:
            line.set_linewidth(0.75 * line.get_linewidth())
    entries = {name: line for name, line in entries.items() if "off the axis" not in name}
    if any(getattr(panel, "func", None) is courses.draw_estimates for panel in panels):
        entries["optimum"] = Line2D([], [], **courses.OPTIMUM)
    if events:
        entries["event"] = Line2D([], [], **_EVENT)
    column.add_legend(all_axes[0], entries)
    all_axes[-1].set_xlabel("time (s)")
    column.arrange(figure)
    return figure


def _cut(result: Outcome, until: float) -> Outcome:
    samples = result.trace.samples
    if not until > samples[0].time:
        raise ScenarioError(f"`until` is {until:g}; expected more than {samples[0].time:g} seconds")
    count = np.searchsorted(result.trace.time, until - 1e-9) + 1
    return replace(result, trace=Trace.of(result.prepared.fleet, samples[:count]))


def _agents(result: Outcome) -> dict[str, Any]:
    names = result.prepared.fleet.names
    pairs = zip(labels.short_names(names), style.colours(len(names)), strict=True)
    # The space keeps an agent apart from a line of the same name, such as `deadline`.
    lines = {f"{style.plain(name)} ": Line2D([], [], color=c, linewidth=1) for name, c in pairs}
    return lines if len(names) <= style.FEW else {}


def _draw_state(axes: Any, result: Outcome, name: str, coordinate: int) -> None:
    trace = result.trace
    values = trace.extras[f"{name}{coordinate + 1}"] + 0 * trace.estimate[:, :, 0]
    index = f"$_{{{coordinate + 1}}}$" if result.prepared.fleet.dimension > 1 else ""
    label = "input $u$" if name == "u" else f"${name}$" if len(name) == 1 else name
    courses.draw_agents(axes, trace.time, values, label + index)


def _draw_disagreement(axes: Any, result: Outcome) -> None:
    label = "disagreement" + ("\nin price" if result.prepared.fleet.allocates else "")
    _draw_decay(axes, result.trace.time, measures.disagreement(result), label)


def _draw_cost_gap(axes: Any, result: Outcome) -> None:
    _draw_decay(axes, *measures.cost_gap(result), "cost gap")


def _draw_decay(axes: Any, time: Array, values: Array, label: str) -> None:
    least = max(values[values > 0].min(initial=np.inf), 1e-16 * np.nanmax([0, *values]))
    lifted = style.log_errors(axes, values, least if least < np.inf else 1e-15, most_ticks=4)
    axes.lines[-1].remove()  # there is no tolerance to mark
    axes.plot(time, lifted, color=style.INK, linewidth=1.2)
    axes.set_ylabel(label)
