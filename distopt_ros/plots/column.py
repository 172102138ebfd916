"""A figure for a paper: panels one above the other, at the width and type size of its print.

The margins follow from the measured text, so nothing is clipped and nothing needs scaling.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, blended_transform_factory

from ..common.errors import ScenarioError
from . import style

WIDTH = 3.5  # inches: one column of an IEEE journal
POINTS = 8
_WIDTHS = 2.0, 20.0
_PAD = 0.04  # inches round all text, which is a little wider in one format than in another
_APART = 0.14  # inches above a legend that begins a part of its own
# Publishers refuse Matplotlib's Type 3 fonts.
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 300}


class Column(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **options)


def new_column(width: float | None, panels: int, height: float) -> tuple[Figure, list[Any]]:
    """Each panel is `height` inches high. Draw them, and then call `arrange`."""
    width = WIDTH if width is None else width
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise ScenarioError(
            f"the width is {width:g}; expected {_WIDTHS[0]:g} to {_WIDTHS[1]:g} inches"
        )
    figure = Column(figsize=(width, height * max(panels, 1)), dpi=200)
    FigureCanvasAgg(figure)
    figure.subplots_adjust(left=0.2, right=0.98, bottom=0, top=1, hspace=0)
    for k in range(panels):
        style.dress(axes := figure.add_subplot(panels, 1, k + 1), "", "")
        axes.tick_params(labelsize=POINTS, labelbottom=True, length=2.5, pad=2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(POINTS)
            axis.offsetText.set_fontsize(POINTS)
            axis.labelpad = 3
    return figure, figure.axes


def add_legend(axes: Any, entries: dict[str, Any], title: str | None = None) -> None:
    """Above the axes, where it hides nothing, in as many columns as fit."""
    figure = axes.figure
    look = {"handlelength": 1.6, "handletextpad": 0.4, "columnspacing": 1, "labelspacing": 0.2}
    look |= {"borderpad": 0, "borderaxespad": 0, "fontsize": POINTS, "title_fontsize": POINTS}
    for columns in sorted({-(-len(entries) // rows) for rows in range(1, len(entries) + 1)})[::-1]:
        legend = axes.legend(
            list(entries.values()),
            list(entries),
            title=title,
            loc="lower center",
            ncol=columns,
            frameon=False,
            **look,
        )
        if _box(legend).width < figure.get_figwidth() - 4 * _PAD:
            return


def crowded_ticks(axes: Any) -> set[float]:
    """Those of the x axis that have to go, so that no labels run into each other."""
    crowded, reached = set(), -np.inf
    for tick, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        if (box := _box(label)).x0 < reached + 1.5 * _PAD:
            crowded.add(tick)
        else:
            reached = box.x1
    return crowded


def arrange(figure: Figure) -> None:
    """Give the panels all the width that their text leaves, and the figure the height it needs."""
    heights = [axes.bbox.height / figure.dpi for axes in figure.axes]
    figure.align_ylabels()
    for _ in range(2):  # the ticks change with the size of their axes
        _place(figure, heights)


def _place(figure: Any, heights: Sequence[float]) -> None:
    renderer, width = figure.canvas.get_renderer(), figure.get_figwidth()
    overhangs = []  # to the left, below, to the right and above
    for axes in figure.axes:
        parts = axes.bbox, axes.xaxis.get_tightbbox(renderer), axes.yaxis.get_tightbbox(renderer)
        outer = Bbox.union([part for part in parts if part])
        overhangs.append(np.abs(outer.extents - axes.bbox.extents) / figure.dpi + _PAD)
    left, _, right, _ = np.max(overhangs, axis=0)
    tops: list[float] = []
    reached = 0.0
    for axes, height, (_, below, _, above) in zip(figure.axes, heights, overhangs, strict=True):
        if legend := axes.get_legend():
            place = blended_transform_factory(figure.transFigure, axes.transAxes)
            legend.set_bbox_to_anchor((0.5, 1 + above / height), place)
            reached += _box(legend).height + (_APART if tops else _PAD)
        tops.append(reached + above)
        reached += above + height + below
    figure.set_size_inches(width, reached)
    for axes, height, top in zip(figure.axes, heights, tops, strict=True):
        bottom = 1 - (top + height) / reached
        axes.set_position((left / width, bottom, 1 - (left + right) / width, height / reached))


def _box(artist: Any) -> Any:
    """In inches."""
    figure = artist.figure
    return artist.get_window_extent(figure.canvas.get_renderer()).transformed(
        figure.dpi_scale_trans.inverted()
    )
