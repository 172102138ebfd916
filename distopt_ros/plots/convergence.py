"""`convergence.png`: which panels a run gets, and where. Its course is on the left."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..judging.journeys import points_of
from ..judging.outcome import Outcome
from . import courses, labels, style, supplies
from .graphs import draw_graphs, draw_turns, strip_inches
from .maps import draw_paths
from .time_axis import TimeAxis, stirs

Panel = tuple[Callable[[Any, Outcome], None], float]  # with its relative height

_LEFT = 0.08
_HEAD, _FOOT, _BETWEEN = 1.15, 0.5, 0.85  # inches


def draw(result: Outcome, figure: Figure | None = None) -> Figure:
    fleet = result.prepared.fleet
    figure = figure or style.new_figure(*size_for(result))
    figure.clear()
    labels.write_title(figure, result, _LEFT)
    if not len(result.trace.time):
        figure.text(0.5, 0.5, "no agent was heard", ha="center", color=style.FAINT)
        return figure

    _name_agents(figure, result)
    if fleet.robots:
        _draw_robots(figure, result)
    elif fleet.allocates and fleet.dimension > 1:
        _draw_plan(figure, result)
    elif fleet.allocates:
        _draw_allocation(figure, result)
    else:
        _draw_consensus(figure, result)
    return figure


def size_for(result: Outcome) -> tuple[float, float]:
    return 10, 7.6 if result.prepared.fleet.robots else 6.2


def _estimates(result: Outcome, height: float) -> list[Panel]:
    shown = range(min(result.prepared.fleet.dimension, 2))
    return [(partial(courses.draw_estimates, coordinate=k), height) for k in shown]


def _draw_consensus(figure: Figure, result: Outcome) -> None:
    planar = result.prepared.fleet.dimension == 2 and not result.model
    (course,) = _column(figure, _LEFT, 0.66, [1])
    panels = [*_estimates(result, 1), (courses.draw_error, 1.1)]
    _draw_course(figure, course, result, _agreeing(result), panels)
    side = _column(figure, 0.735, 0.985, [1, 1] if planar else [1], between=0.45)
    draw_graphs(figure, side[0], result)
    if planar:
        draw_paths(figure.add_subplot(side[1]), result)


def _draw_robots(figure: Figure, result: Outcome) -> None:
    """Robots take far longer than their estimates, so each have a time axis of their own."""
    driving, agreeing = _column(figure, _LEFT + 0.012, 0.535, [1, 1.05])
    time, points = result.trace.time, points_of(result)
    busy = stirs(time, np.dstack([points.real, points.imag]))
    panels: list[Panel] = [(courses.draw_distances, 1), (courses.draw_gaps, 1)]
    _draw_course(figure, driving, result, TimeAxis(time, busy, _moments(result)), panels, False)
    panels = [*_estimates(result, 0.75), (courses.draw_error, 1.1)]
    _draw_course(figure, agreeing, result, _agreeing(result), panels)
    plane, graphs = _column(figure, 0.605, 0.985, [1.9, 1])
    draw_graphs(figure, graphs, result)
    draw_paths(figure.add_subplot(plane), result)


def _draw_allocation(figure: Figure, result: Outcome) -> None:
    panels: list[Panel] = [(supplies.draw_supply, 2.2)]
    if "price" in result.trace.extras:  # a control law has none
        panels.append((supplies.draw_price, 0.8))
    if result.prepared.fleet.size > style.FEW:  # their stack shows only the sum
        panels[:1] = [(supplies.draw_supply, 1.2), *_estimates(result, 1)]
    (course,) = _column(figure, _LEFT, 0.76, [1])
    axis = _agreeing(result, least=2.0)  # what each has between the events is worth seeing too
    _draw_course(figure, course, result, axis, [*panels, (courses.draw_error, 1)])
    draw_graphs(figure, _column(figure, 0.79, 0.985, [1])[0], result)


def _draw_plan(figure: Figure, result: Outcome) -> None:
    course, graphs = _column(figure, _LEFT, 0.35, [2, 1])
    panels: list[Panel] = [(supplies.draw_shortfall, 1), (courses.draw_error, 1)]
    time = result.trace.time  # no estimate moves while a plan is sought, and yet that is not idle
    axis = TimeAxis(time, result.trace.error > result.prepared.fleet.tolerance, _moments(result))
    _draw_course(figure, course, result, axis, panels)
    draw_graphs(figure, graphs, result)
    (plan,) = _column(figure, 0.44, 0.985, [1])
    panels = [(supplies.draw_plan, 3), (supplies.draw_prices, 1)]
    _draw_panels(figure, plan, result, panels, "resource or period")


def _column(
    figure: Figure, left: float, right: float, heights: Sequence[float], between: float = _BETWEEN
) -> list[Any]:
    height = figure.get_figheight()
    each = max(height - _HEAD - _FOOT - between * (len(heights) - 1), 0.1) / len(heights)
    edges = {"top": 1 - min(_HEAD / height, 0.4), "bottom": min(_FOOT / height, 0.2)}
    grid = figure.add_gridspec(
        len(heights),
        1,
        left=left,
        right=right,
        hspace=between / each,
        height_ratios=heights,
        **edges,
    )
    return [grid[k] for k in range(len(heights))]


def _moments(result: Outcome) -> list[float]:
    return [time for time, _ in result.world.marks]


def _agreeing(result: Outcome, least: float = 0.1) -> TimeAxis:
    """Busy while an estimate moves, or the error does, above the tolerance."""
    trace = result.trace
    decades = np.log10(np.maximum(trace.error, result.prepared.fleet.tolerance))
    busy = stirs(trace.time, decades) | stirs(trace.time, trace.estimate)
    return TimeAxis(trace.time, busy, _moments(result), least)


def _draw_panels(
    figure: Figure, cell: Any, result: Outcome, panels: list[Panel], x_label: str
) -> list[Any]:
    grid = cell.subgridspec(len(panels), 1, hspace=0.14, height_ratios=[h for _, h in panels])
    all_axes = [figure.add_subplot(grid[k]) for k in range(len(panels))]
    for axes, (draw_panel, _) in zip(all_axes, panels, strict=True):
        draw_panel(axes, result)
        style.dress(axes, x_label if axes is all_axes[-1] else "", axes.get_ylabel())
    figure.align_ylabels([axes for axes in all_axes if "\n" not in axes.get_ylabel()])
    return all_axes


def _draw_course(
    figure: Figure,
    cell: Any,
    result: Outcome,
    axis: TimeAxis,
    panels: list[Panel],
    turns: bool = True,
) -> None:
    """Panels over one time axis, under the graphs' `turns` if there are several graphs."""
    if turns and (inches := strip_inches(result)):
        height = cell.get_position(figure).height * figure.get_figheight()
        panels = [
            (partial(draw_turns, axis=axis), inches / height * sum(h for _, h in panels)),
            *panels,
        ]
    all_axes = _draw_panels(figure, cell, result, panels, "time (s)")
    for axes in all_axes:
        axis.apply(axes)
    all_axes[-1].set_xlabel(axis.label)
    labels.mark_events(all_axes, axis, labels.events_of(result))


def _name_agents(figure: Figure, result: Outcome) -> None:
    fleet, width = result.prepared.fleet, 1.3
    if fleet.allocates:
        width = 7
    names = (
        labels.short_names(fleet.names, 14 if fleet.size <= 8 else 8)
        if fleet.size <= style.FEW
        else []
    )
    handles = [
        Line2D(
            [], [], color=colour, linewidth=width, solid_capstyle="butt", label=style.plain(name)
        )
        for name, colour in zip(names, style.colours(fleet.size), strict=False)
    ]
    if not fleet.allocates:
        handles.append(Line2D([], [], label="optimum", **courses.OPTIMUM))
    if (np.diff(np.isfinite(result.trace.estimate[:, :, 0]).astype(int), axis=0) < 0).any():
        handles.append(Line2D([], [], color=style.INK, marker="x", linestyle="", label="stopped"))
    if not handles:
        return
    inches = sum(0.4 + 0.075 * len(str(handle.get_label())) for handle in handles)
    rows = 1 if inches < 0.64 * figure.get_figwidth() else 2
    figure.legend(
        handles=handles,
        loc="upper right",
        bbox_to_anchor=(0.99, 1 - 0.38 / figure.get_figheight()),
        ncol=-(-len(handles) // rows),
        frameon=False,
        fontsize=9 * min(1.0, 0.64 * figure.get_figwidth() * rows / inches),
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.1,
        borderaxespad=0,
        labelspacing=0.2,
    )
