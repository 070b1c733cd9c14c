"""A gel at each stage, and the ladders."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.figures.axes import literal, mark_scale, open_axes, show_lanes
from bandmark.figures.landmarks import mark_peaks
from bandmark.findings import Findings
from bandmark.views.gel_view import STAGES, ladder_heights, ladder_positions, view_gels
from bandmark.views.palette import BLUE, GREY, INK
from bandmark.views.scale import lane_scale, template_of


def plot_gel(
    result: Findings,
    gel: str,
    stage: str = "dewarped",
    *,
    peaks: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One gel's lanes, upright, with the lane's number as x and the position as y.

    Args:
        result: A result of `run` or `add`.
        gel: The gel's name.
        stage: "read" (standardized only), "ladder" (after ladder alignment) or "dewarped".
        peaks: Whether to mark the peaks. They are found after ladder alignment, not as read.
        ax: Where to draw.
    """
    if stage not in STAGES:
        raise InputError(f"stage must be one of {', '.join(STAGES)}, not {stage!r}")
    if result.cohort is None:
        raise InputError("this result has no gels: it was made from peaks or aligned traces")
    if peaks and stage == "read":
        raise InputError("peaks are found after ladder alignment; mark them at a later stage")
    [view] = view_gels(result, [gel])
    ax = open_axes(ax, (4, 5))
    show_lanes(ax, view.stages[stage], upright=True)
    if peaks:
        places = view.peaks.target if stage == "dewarped" else view.peaks.position
        mark_peaks(ax, view.peaks.lane, places, view.peaks.probability)
    mark_scale(ax.yaxis, view.own_scale if stage == "read" else lane_scale(result))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.tick_params(labelsize="small")
    ax.set_xlabel("Lane")
    ax.set_title(f"{literal(view.title)}: {STAGES[stage].lower()}", fontsize="medium")
    return ax


def plot_ladders(result: Findings, gel: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each gel's size curve as read, and the template's. Unknown sizes give way to band numbers.

    Args:
        result: A result whose gels were aligned by a ladder.
        gel: A gel to pick out from the rest.
        ax: Where to draw.
    """
    heights, ladders = ladder_heights(result), ladder_positions(result)
    template = template_of(result)
    assert template is not None
    if gel is not None and gel not in ladders:
        raise InputError(f"there is no gel named {gel!r}")
    ax = open_axes(ax)

    def draw(positions: Array, **style: Any) -> Line2D:
        found = np.isfinite(positions)
        return ax.plot(positions[found], heights[found], **style)[0]

    faint = {"color": GREY, "lw": 0.6, "marker": ".", "markersize": 3}
    curves = [draw(positions, **faint) for positions in ladders.values()]
    key = {curves[0]: "Each gel", draw(template.pattern, color=INK, ls="--", lw=1.2): "Template"}
    if gel is not None:
        key[draw(ladders[gel], color=BLUE, marker="o", markersize=4)] = f"Gel {literal(gel)}"
    if template.sizes:
        ax.set_yscale("log")
    else:
        ax.invert_yaxis()
    ax.set_yticks(heights, [f"{height:g}" for height in heights], fontsize="small")
    ax.set_yticks([], minor=True)
    ax.set(xlim=(0, 1), xlabel="Position as read")
    ax.set_ylabel(lane_scale(result).title if template.sizes else "Ladder band")
    ax.legend(key.keys(), key.values(), frameon=False, fontsize="small")
    return ax
