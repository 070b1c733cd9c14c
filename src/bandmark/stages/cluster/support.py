"""Shimodaira's multiscale bootstrap: how often each clade survives resampling the columns."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.stages.cluster.distance import OVERLAPS
from bandmark.stages.cluster.linkage import to_merges, tree_work
from bandmark.stages.cluster.resampling import clade_frequencies
from bandmark.stages.cluster.sample import sample_lanes
from bandmark.stages.cluster.tree import Tree
from bandmark.text import counted
from bandmark.workers import Workers

USUAL_TREES = 1000
FEWEST_TREES = 100
# Multiply-adds, as `tree_work` counts them, for the whole default bootstrap.
BUDGET = 5e12
# Trees per scale on a sample of the lanes. The choice of lanes matters more than further trees.
SAMPLE_TREES = 300


def affordable_trees(lanes: int, bins: int, scales: int) -> int:
    """The default number of trees per scale, if all the lanes take part.

    It is 1000 while trees × scales × lanes² × (bins + 200) stays under 10¹³; else as many
    tens as that allows, or none if they would be under 100. With 670 bins and 10 scales, it
    shrinks above about 1,070 lanes and is 0 above about 3,400.

    Example:
        >>> [affordable_trees(lanes, 670, 10) for lanes in (76, 1900, 19_000)]
        [1000, 310, 0]
    """
    most = int(BUDGET / (scales * tree_work(lanes, bins))) // 10 * 10
    return min(USUAL_TREES, most) if most >= FEWEST_TREES else 0


def add_support(
    tree: Tree,
    values: Array,
    trees: int | None,
    scales: Sequence[float],
    seed: int,
    workers: Workers,
) -> Tree:
    """The tree with BP and AU for each clade, from the `values` that it was built on.

    Identical lanes are together in every sample, so their clades have support 1. Where all lanes
    would take too long, some of each subgroup take part, and only the subgroups get support.
    """
    if trees == 0:
        return tree
    lanes, bins = values.shape
    # The nudge keeps 670 × 0.7 from falling just short of 469.
    sizes = np.unique(np.maximum(np.floor(bins * np.array(scales) + 1e-9), 2)).astype(int)
    affordable, warnings = affordable_trees(lanes, bins, len(sizes)), list(tree.warnings)
    sample = sample_lanes(tree) if tree.representatives or not (trees or affordable) else None
    if sample:
        merges, values = sample.merges, values[sample.lanes]
        affordable = affordable_trees(len(values), bins, len(sizes))
        trees = trees or int(np.clip(affordable, FEWEST_TREES, SAMPLE_TREES))
        text = (
            f"Only the subgroups and their unions have bootstrap support. It is that of "
            f"{len(values):,} of the {lanes:,} lanes, taken from every subgroup."
        )
        warnings.append(Notice("support-sampled", text))
    else:
        merges = to_merges(tree.linkage)
        if trees is None and affordable < USUAL_TREES:
            text = message(
                "The bootstrap was cut to {trees} trees per scale, since the usual {usual} would "
                "take long for {lanes:,} lanes of {bins:,} bins; `bootstrap` sets the number.",
                trees=affordable,
                usual=USUAL_TREES,
                lanes=lanes,
                bins=bins,
            )
            warnings.append(Notice("bootstrap-cut", text))
        trees = trees or affordable

    frequencies = clade_frequencies(merges, values, tree.rule, sizes, trees, seed, workers)
    if len(sizes) >= 3:
        bp, au = fit_support(frequencies, sizes / bins)
    else:
        nearest = abs(sizes - bins).argmin()
        bp, au = frequencies[nearest], np.full(len(merges), np.nan)
        text = message(
            "There are no AU values, which need `scales` to give three different sample sizes; "
            "BP is the plain frequency in samples of {bins} of the {columns} compared.",
            bins=sizes[nearest],
            columns=counted(bins, "band" if tree.distance in OVERLAPS else "bin"),
        )
        warnings.append(Notice("no-au", text))
    if sample:
        bp, au = sample.spread(bp, tree), sample.spread(au, tree)
        tree = replace(tree, sampled=len(values))
    return replace(tree, bp=bp, au=au, bootstrap=trees, warnings=tuple(warnings))


def fit_support(frequencies: Array, ratios: Array) -> tuple[Array, Array]:
    """BP and AU (clades,) from frequencies (scales, clades) at distinct relative sample sizes r.

    Fits −Φ⁻¹(p) = v√r + c/√r by weighted least squares; BP is Φ(−v − c) and AU is Φ(c − v).

    Example:
        >>> bp, au = fit_support(np.linspace(0.6, 0.87, 10)[:, None], np.linspace(0.5, 1.4, 10))
        >>> print(f"{bp[0]:.7f} {au[0]:.7f}")
        0.7655351 0.9508936
    """
    usable = (frequencies > 0.001) & (frequencies < 0.999)
    fitted = usable.sum(axis=0) >= 3
    bp = (frequencies.mean(axis=0) >= 0.5).astype(float)
    au = bp.copy()

    # Importing scipy.special would take about as long as a small cohort's whole bootstrap.
    cdf = np.vectorize(NormalDist().cdf, otypes=[float])
    p = np.where(usable, frequencies, 0.5)[:, fitted]
    z = -np.vectorize(NormalDist().inv_cdf, otypes=[float])(p)
    weight = usable[:, fitted] * np.exp(-(z**2)) / (p * (1 - p))
    # Times √r the curve is the straight line z√r = v r + c, with the weights divided by r.
    r = ratios[:, None]
    weight /= r * (weight / r).sum(axis=0)
    y, mean_r = z * np.sqrt(r), (weight * r).sum(axis=0)
    v = (weight * (r - mean_r) * y).sum(axis=0) / (weight * (r - mean_r) ** 2).sum(axis=0)
    c = (weight * y).sum(axis=0) - v * mean_r
    bp[fitted], au[fitted] = cdf(-v - c), cdf(c - v)
    return bp, au
