"""The panels of an allocation: who supplies what, against the total or the cap."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..common.linalg import Array
from ..judging.outcome import Outcome
from . import style
from .courses import draw_agents


def _stack(axes: Any, x: Array, amounts: Array) -> None:
    """Of (x, agents). What agents give lies above zero, and what they take below."""
    colours: list[Any] = style.colours(amounts.shape[1])
    amounts = np.nan_to_num(amounts)
    if amounts.shape[1] > style.FEW:
        amounts, colours = amounts.sum(axis=1, keepdims=True), [style.FAINT]
    for part in (amounts.clip(0), amounts.clip(None, 0)):
        for amount, top, colour in zip(part.T, part.cumsum(axis=1).T, colours, strict=True):
            if amount.any():
                look = {"color": colour, "alpha": 0.8, "linewidth": 0}
                axes.fill_between(x, top - amount, top, step="post", **look)


def _draw_goal(
    axes: Any, result: Outcome, x: Array, supply: Array, goal: Array, slack: float
) -> None:
    """The total or the cap, and in red by how much it is missed."""
    capped = result.prepared.fleet.capped
    axes.step(
        x, goal, where="post", color=style.INK, linewidth=1.6, label="cap" if capped else "total"
    )
    kept = np.where((supply - goal if capped else np.abs(supply - goal)) > slack, goal, supply)
    if (kept != supply).any():
        look = {"facecolor": "none", "edgecolor": style.ALERT, "hatch": "xxxx", "linewidth": 0}
        label = "above the cap" if capped else "missed"
        axes.fill_between(x, supply, kept, step="post", label=label, **look)
    low, high = axes.get_ylim()
    axes.set_ylim(low if axes.dataLim.y0 < -slack else 0, high + 0.14 * (high - low))
    axes.set_ylabel("amounts, stacked")
    style.add_legend(axes, "upper left", columns=3)


def _slack(result: Outcome) -> float:
    return result.prepared.fleet.size * result.prepared.fleet.tolerance


def draw_supply(axes: Any, result: Outcome) -> None:
    """Of a single resource, over time."""
    trace, amounts = result.trace, result.trace.estimate[:, :, 0]
    goal = np.array([sample.total for sample in trace.samples])[:, 0]
    supply, running = goal - trace.shortfall, np.nansum(amounts, axis=1)
    _stack(axes, trace.time, amounts)
    if result.prepared.fleet.capped:
        reserved = np.array([sample.reserved for sample in trace.samples])[:, 0]
        _draw_reserved(axes, result, trace.time, running, np.fmax(reserved, supply - running))
    _draw_goal(axes, result, trace.time, supply, goal, _slack(result))


def _draw_reserved(axes: Any, result: Outcome, x: Array, base: Array, reserved: Array) -> None:
    if (reserved > _slack(result)).any():
        look = {"facecolor": "#f4f4f4", "edgecolor": style.QUIET, "hatch": "///", "linewidth": 0}
        label = "reserved for silent agents"
        axes.fill_between(x, base, base + reserved, step="post", label=label, **look)


def draw_price(axes: Any, result: Outcome) -> None:
    """A search's brief tries of far prices run off the axis."""
    prices = result.trace.extras["price"] + 0 * result.trace.estimate[:, :, 0]
    draw_agents(axes, result.trace.time, prices, "price")
    if len(known := prices[np.isfinite(prices)]):
        low, high = np.percentile(known, [1, 99])
        low, high = np.nanmin([low, *prices[-1]]), np.nanmax([high, *prices[-1]])
        if 0 < 3 * (high - low) < np.ptp(known) and len(result.world.marks):
            axes.set_ylim(low - (high - low) / 4, high + (high - low) / 4)


def draw_shortfall(axes: Any, result: Outcome) -> None:
    """Of several resources, the one that is worst off."""
    axes.plot(result.trace.time, result.trace.shortfall, color=style.INK, linewidth=1.2)
    axes.set_ylabel("least left of a cap" if result.prepared.fleet.capped else "worst shortfall")


def _over_periods(axes: Any, values: Array) -> tuple[Array, Array]:
    """The edges of the periods, and (periods, ...) with the last repeated, to draw as steps."""
    axes.set_xlim(0.5, len(values) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    return np.arange(len(values) + 1) + 0.5, np.concatenate([values, values[-1:]])


def draw_plan(axes: Any, result: Outcome) -> None:
    """Of several resources or periods, at the end of the run."""
    last = result.trace.samples[-1]
    assert last.total is not None
    edges, amounts = _over_periods(axes, result.trace.estimate[-1].T)
    supply = np.nansum(amounts, axis=1)
    _stack(axes, edges, amounts)
    if last.reserved is not None:
        _draw_reserved(axes, result, edges, supply, _over_periods(axes, last.reserved)[1])
    axes.axhline(0, color=style.INK, linewidth=0.6)
    _draw_goal(axes, result, edges, supply, _over_periods(axes, last.total)[1], _slack(result))
    axes.set_title(f"the plan at {last.time:.3g} s", fontsize=10, loc="left")


def draw_prices(axes: Any, result: Outcome) -> None:
    """Groups that are apart have their own."""
    last, periods = result.trace.samples[-1], range(result.prepared.fleet.dimension)
    prices = np.array([last.extras[f"price{k + 1}"][last.running] for k in periods])
    edges, prices = _over_periods(axes, prices)
    for own in np.unique(prices, axis=1).T[: style.FEW]:
        axes.step(edges, own, where="post", color=style.INK, linewidth=1.2)
    axes.set_ylabel("price")
