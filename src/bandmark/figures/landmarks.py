"""The dewarping figure of Wu et al.: peaks, landmarks and warps, and the landmarks' prevalence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from bandmark.errors import InputError
from bandmark.figures.axes import mark_names, mark_scale, open_axes
from bandmark.findings import Findings
from bandmark.views.attention import check_gels, neediest
from bandmark.views.gel_view import DOUBTFUL, STACKED_GELS, view_gels
from bandmark.views.palette import BLUE, GREY, INK, VERMILION
from bandmark.views.scale import lane_scale

# Rows left free between gels.
_GAP = 1.5


def stacked_gels(result: Findings) -> list[str]:
    return [gel.name for gel in neediest(check_gels(result), STACKED_GELS)]


def plot_dewarping(
    result: Findings, gels: str | Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each peak tied to its landmark, over the curves that the landmarks follow across each gel.

    Args:
        result: A result with a fit.
        gels: The gels to stack, from the top. By default all, or the six that most need a look.
        ax: Where to draw.
    """
    names = stacked_gels(result) if gels is None else [gels] if isinstance(gels, str) else [*gels]
    views = [view for view in view_gels(result, names) if len(view.samples)]
    if not views:
        raise InputError("there is no gel with a sample lane to draw")
    ax = open_axes(ax, (9, 1 + 1.6 * len(views)))
    carried = result.landmarks.lanes.to_numpy() > 0
    top, middles, peaks = 0.0, [], []
    for view in views:
        shift = top - view.samples[0]
        rows = np.r_[top - 0.5, view.samples + shift, view.samples[-1] + shift + 0.5]
        curves = [np.c_[np.pad(places, 1, "edge"), rows] for places in view.warp.T[carried]]
        ax.add_collection(LineCollection(curves, colors=GREY, linewidths=0.3, zorder=1))
        peaks.append(view.peaks.assign(row=view.peaks.lane + shift))
        middles.append((rows[0] + rows[-1]) / 2)
        top = rows[-1] + 0.5 + _GAP
    table = pd.concat(peaks)
    targets = table.target
    ax.hlines(table.row, table.position, targets, color=INK, linewidth=0.5)
    mark_peaks(ax, table.position, table.row, table.probability)
    ax.scatter(targets, table.row, 5, INK, marker="^", linewidths=0, zorder=4, label="Landmark")
    ax.set(xlim=(0, 1), ylim=(top - _GAP, -1))
    ax.spines["left"].set_visible(False)
    mark_scale(ax.xaxis, lane_scale(result))
    mark_names(ax.yaxis, middles, [view.title for view in views], 9)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small")
    return ax


def plot_prevalence(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The share of lanes that carry each landmark, with its 95% interval, along the lane."""
    table = result.landmarks
    ax = open_axes(ax, (9, 2.5))
    ax.bar(table.position, table.prevalence, 0.7 * result._fit.grid.step, color=BLUE, alpha=0.6)
    ax.vlines(table.position, table.prevalence_low, table.prevalence_high, color=INK, linewidth=0.6)
    ax.set(xlim=(0, 1), ylim=(0, 1), ylabel="Share of lanes")
    mark_scale(ax.xaxis, lane_scale(result))
    return ax


def mark_peaks(ax: Axes, x: ArrayLike, y: ArrayLike, probability: ArrayLike) -> None:
    """Doubtful peaks differ in shape too, so that the figure survives printing in grey."""
    x, y, sure = np.asarray(x), np.asarray(y), np.asarray(probability) >= DOUBTFUL
    for chosen, face, edge, width, label in [
        (sure, BLUE, "white", 0.3, "Peak"),
        (~sure, "white", VERMILION, 0.8, f"Peak with probability < {DOUBTFUL}"),
    ]:
        ax.scatter(x[chosen], y[chosen], 12, face, edgecolors=edge, lw=width, zorder=3, label=label)
