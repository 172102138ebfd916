"""The panels that show something over time. Each draws a run into the axes that it is given."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.linalg import Array
from ..judging import journeys
from ..judging.outcome import Outcome
from . import style

OPTIMUM: dict[str, Any] = {"color": style.INK, "linestyle": (0, (1, 2)), "linewidth": 1}


def draw_agents(axes: Any, time: Array, values: Array, label: str) -> None:
    """A line for each agent, (samples, agents), which ends in a cross where the agent does."""
    size = values.shape[1]
    shown, palette = style.shown(size), style.colours(size)
    axes.set_prop_cycle(color=[palette[k] for k in shown])
    axes.plot(time, values[:, shown], linewidth=1.3 if size <= style.FEW else 0.6)
    known = np.isfinite(values)
    samples, agents = (part[:200] for part in np.nonzero(known[:-1] & ~known[1:]))
    if len(samples):
        colours = [palette[k] for k in agents]
        axes.scatter(time[samples], values[samples, agents], 45, colours, marker="x", zorder=4)
    axes.set_ylabel(label)


def draw_estimates(axes: Any, result: Outcome, coordinate: int) -> None:
    trace, fleet = result.trace, result.prepared.fleet
    label = f"estimate $x_{coordinate + 1}$" if fleet.dimension > 1 else "estimate"
    if fleet.robots:
        label = f"estimate\n{'xy'[coordinate]} (m)"
    draw_agents(
        axes, trace.time, trace.estimate[:, :, coordinate], "amount" if fleet.allocates else label
    )
    if not fleet.allocates or fleet.size <= style.FEW:
        optimum = trace.optimum[:, :, coordinate]
        distinct = {optimum[:, k].tobytes(): k for k in style.shown(fleet.size)}
        axes.plot(trace.time, optimum[:, list(distinct.values())], **OPTIMUM)


def draw_error(axes: Any, result: Outcome) -> None:
    trace, fleet, bound = result.trace, result.prepared.fleet, result.summary["settling_bound"]
    bound = None if "tracking_error" in result.summary else bound  # it is for a fixed optimum
    errors = style.log_errors(axes, trace.error, fleet.tolerance, most_ticks=4)
    axes.plot(trace.time, errors, color=style.INK, linewidth=1.2)
    for label, seconds, colour, dashes, times in (
        ("bound", bound, "#0072b2", "-.", [bound]),
        ("deadline", fleet.gains.get("deadline"), style.ALERT, "-", _due_times(result)),
    ):
        for k, time in enumerate(times if seconds is not None else ()):
            beyond = " (off the axis)" if time > trace.time[-1] else ""
            text = None if k else f"{label} {seconds:.3g} s{beyond}"
            axes.axvline(time, color=colour, linestyle=dashes, linewidth=1.1, label=text)
    axes.set_ylabel("largest error")
    style.add_legend(axes, "lower left", columns=1)  # at the start the error is high


def _due_times(result: Outcome) -> list[float]:
    """When a deadline falls due, unless the next change has come by then."""
    deadline = result.prepared.fleet.gains.get("deadline", np.inf)
    changes = np.array([each["at"] for each in result.summary.get("recoveries", [{"at": 0.0}])])
    return (changes[np.diff(changes, append=np.inf) >= deadline] + deadline)[:50].tolist()


def draw_distances(axes: Any, result: Outcome) -> None:
    draw_agents(axes, *journeys.distances_to_go(result), "to go (m)")
    axes.set_ylim(-0.04 * (top := max(axes.get_ylim()[1], 0.1)), top)


def draw_gaps(axes: Any, result: Outcome) -> None:
    time, summary = result.trace.time, result.summary
    kinds = [
        ("between robots", journeys.least_gaps(result), summary["min_gap"], style.INK),
        ("to a wall", journeys.least_wall_gaps(result), summary.get("min_wall_gap"), "#999999"),
    ]
    for label, gaps, least, colour in kinds:
        if gaps is not None and least is not None:
            axes.plot(time, gaps, color=colour, linewidth=1.2, label=f"{label}: {least:.2f} m")
            axes.fill_between(time, gaps, 0, where=gaps < 0, color=style.ALERT, linewidth=0)
    axes.axhline(0, color=style.ALERT, linewidth=0.8)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.35 * (high - low))  # room for the legend
    axes.set_ylabel("least gap (m)")
    style.add_legend(axes, columns=2)
