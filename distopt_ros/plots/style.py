"""The look that all plots share."""

from __future__ import annotations

import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

INK, QUIET, FAINT, ALERT = "#222222", "#666666", "#999999", "#b2182b"
FEW = 12  # agents, up to which each is named
_MOST_LINES = 60
# Okabe and Ito's colours, which readers with colour blindness can tell apart, and three more.
_COLOURS = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #6a3d9a #8c564b #808000 #666666"

warnings.filterwarnings("ignore", "Glyph .* missing from")  # names may be in any script


def new_figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height))
    FigureCanvasAgg(figure)
    return figure


def colours(count: int) -> list[tuple[float, float, float]]:
    """Red, green and blue for each agent."""
    turbo = matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))
    return list(map(to_rgb, _COLOURS.split()[:count] if count <= 10 else turbo))


def shown(count: int) -> list[int]:
    """The agents that get a line."""
    return np.unique(np.linspace(0, count - 1, _MOST_LINES).astype(int)).tolist()


def plain(text: str) -> str:
    """Text that Matplotlib takes neither for mathematics nor, in a legend, as hidden."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def dress(axes: Any, x_label: str, y_label: str) -> None:
    axes.set_xlabel(x_label, fontsize=10)
    axes.set_ylabel(y_label, fontsize=10)
    axes.tick_params(labelsize=9, labelbottom=bool(x_label))
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def add_legend(axes: Any, at: str = "upper right", columns: int = 3) -> None:
    if axes.get_legend_handles_labels()[0]:
        look = {"edgecolor": "none", "framealpha": 0.85, "borderaxespad": 0.1, "borderpad": 0.2}
        look["labelspacing"] = 0.2
        axes.legend(loc=at, ncol=columns, fontsize=9, handlelength=1.5, columnspacing=1, **look)


def label_errors(axes: Any, legend_at: str) -> None:
    dress(axes, "time (s)", "largest error")
    axes.legend(loc=legend_at, fontsize=8, edgecolor="none", framealpha=0.85)


def log_errors(axes: Any, errors: Any, tolerance: float, most_ticks: int = 6) -> Any:
    """Give `axes` a log scale. Returns the errors, with exact zeros lifted to its floor."""
    positive = errors[errors > 0]
    floor = min(
        max(positive.min(initial=tolerance), 1e-17 * positive.max(initial=0)), tolerance / 10
    )
    low, high = np.log10([floor / 3, 3 * min(positive.max(initial=tolerance), 1e150)])
    axes.set_yscale("log")
    decades = MaxNLocator(most_ticks, integer=True).tick_values(low, high)
    axes.set_yticks(np.power(10.0, decades), [f"$10^{{{decade:.0f}}}$" for decade in decades])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(10**low, 10**high)
    axes.axhline(tolerance, color=FAINT, linestyle="--", linewidth=1, label="tolerance")
    return np.maximum(errors, floor)
