"""The tree, its lanes, and the scores of its cuts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from bandmark.errors import InputError
from bandmark.figures.axes import mark_names, mark_scale, open_axes, show_lanes
from bandmark.findings import Findings
from bandmark.stages.cluster import Tree
from bandmark.views.dendrogram import DISTANCES, Dendrogram, lay_out
from bandmark.views.palette import BLUE, GREY, INK, VERMILION, shade_lanes, subgroup_colour
from bandmark.views.scale import lane_scale, round_down
from bandmark.views.scores import cut_scores

# Beyond this many lanes there is no room to name each, or to mark every clade.
MOST_NAMED = 150
# A subgroup or a clade of a larger tree is labelled if it holds this share of the lanes.
_VISIBLE = 0.015


def tree_height(result: Findings) -> float:
    """The height in inches that gives each lane room for its name."""
    lanes = len(result.samples)
    return max(1 + 0.11 * lanes, 3) if lanes <= MOST_NAMED else 9


def plot_tree(result: Findings, *, aligned: bool = True, ax: Axes | None = None) -> Axes:
    """The tree, with AU values, and boxes around the clades at 0.95 or more.

    Lanes lie at y = 0, 1, ... from the top, as in `plot_lanes`. A tree of more than 150 lanes has
    no names, and only its large, well supported clades are marked.

    Args:
        result: A result with a tree.
        aligned: False draws the tree of the same lanes without alignment.
        ax: Where to draw.
    """
    tree = result._tree if aligned else result.baseline
    if tree is None:
        raise InputError("this result has no tree of unaligned lanes")
    layout, lanes = lay_out(tree), len(tree.names)
    ax = open_axes(ax, (5, tree_height(result)))
    ax.add_collection(LineCollection(list(layout.brackets), colors=INK, linewidths=0.7))
    top = layout.height.max() or 1
    _mark_support(ax, tree, layout, 0.008 * top)
    ax.set(xlim=(1.08 * top, 0), ylim=(lanes - 0.5, -0.5), xlabel=DISTANCES[tree.distance])
    ax.spines["left"].set_visible(False)
    _name_lanes(ax, result, tree, layout)
    return ax


def plot_lanes(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The aligned lanes as a gel on its side, in the order of `plot_tree`, with their subgroups.

    Each lane is shaded on its own scale.
    """
    if result.aligned is None:
        raise InputError("this result has no traces: it was made from peaks alone")
    ax = open_axes(ax, (6, tree_height(result)))
    layout = lay_out(result.tree) if result.tree else None
    order = layout.order if layout else slice(None)
    show_lanes(ax, shade_lanes(result.aligned)[order], upright=False)
    mark_scale(ax.xaxis, lane_scale(result))
    ax.set_yticks([])
    if layout is not None:
        _name_lanes(ax, result, result._tree, layout)
        _mark_subgroups(ax, layout)
    return ax


def plot_scores(result: Findings, score: str = "silhouette", *, ax: Axes | None = None) -> Axes:
    """A score by number of clusters, with its 95% interval, and the same without alignment.

    Args:
        result: A result with a tree.
        score: "silhouette" or, where the sample sheet gave true groups, "rand_index".
        ax: Where to draw.
    """
    scores = cut_scores(result)
    if score not in scores:
        known = " and ".join(scores) or "no score"
        raise InputError(f"this result has {known}, not {score!r}; rand_index needs true groups")
    shown = scores[score]
    ax = open_axes(ax)
    ax.plot(shown.clusters, shown.aligned, "o-", color=BLUE, markersize=3, label="Aligned")
    if np.isfinite(shown.low).any():
        ax.fill_between(
            shown.clusters,
            shown.low,
            shown.high,
            color=BLUE,
            alpha=0.15,
            lw=0,
            label="95% interval",
        )
    if np.isfinite(shown.unaligned).any():
        ax.plot(shown.clusters, shown.unaligned, "--", color=INK, lw=1, label="Not aligned")
    ax.axvline(result._tree.clusters, color=GREY, ls=":", lw=1, label="Chosen cut")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Number of clusters", ylabel=shown.title)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _mark_support(ax: Axes, tree: Tree, layout: Dendrogram, margin: float) -> None:
    lanes = len(tree.names)
    if lanes <= MOST_NAMED:
        boxed, labelled = layout.boxed, lanes + np.flatnonzero(np.isfinite(tree.au[:-1]))
    else:
        boxed = labelled = layout.boxed[layout.size[layout.boxed] >= _VISIBLE * lanes]
    boxes = [
        Rectangle((0, first - 0.4), height + margin, size - 0.2)
        for first, size, height in np.c_[layout.first, layout.size, layout.height][boxed]
    ]
    ax.add_collection(
        PatchCollection(boxes, facecolor=(VERMILION, 0.05), edgecolor=VERMILION, linewidth=0.5)
    )
    for node in labelled:
        ax.annotate(
            f"{round_down(tree.au[node - lanes]):.2f}",
            (layout.height[node], layout.middle[node]),
            (-1.5, 0.5),
            textcoords="offset points",
            ha="right",
            va="bottom",
            fontsize=5,
            color=VERMILION if node in boxed else INK,
            fontweight="bold" if node in boxed else "normal",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.1},
        )


def _name_lanes(ax: Axes, result: Findings, tree: Tree, layout: Dendrogram) -> None:
    samples = result.samples["sample"].tolist()
    order = layout.order.tolist() if len(samples) <= MOST_NAMED else []
    ax.yaxis.tick_right()
    mark_names(ax.yaxis, range(len(order)), [samples[i] or tree.names[i] for i in order], 6)


def _mark_subgroups(ax: Axes, layout: Dendrogram) -> None:
    beside = ax.get_yaxis_transform()
    for number, node in enumerate(layout.subgroups, 1):
        first, size = layout.first[node], layout.size[node]
        bar = Rectangle((-0.02, first - 0.45), 0.014, size - 0.1, transform=beside, clip_on=False)
        bar.set(facecolor=subgroup_colour(number), linewidth=0)
        ax.add_artist(bar)
        if len(layout.order) <= MOST_NAMED or size >= _VISIBLE * len(layout.order):
            middle = first + (size - 1) / 2
            ax.text(-0.027, middle, str(number), transform=beside, ha="right", va="center", size=7)
