"""Shimodaira's multiscale bootstrap: how often each clade survives resampling the bins."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.cluster.lanes import checked_lanes, unit_lanes
from bandmark.stages.cluster.linkage import (
    LARGE_TREE,
    clade_index,
    find_merges,
    to_merges,
    tree_work,
)
from bandmark.stages.cluster.tree import Tree
from bandmark.workers import Workers
from bandmark_kernels.simd import WIDTH, aligned_zeros
from bandmark_kernels.trees.bootstrap import bootstrap_clades
from bandmark_kernels.trees.clades import count_clades

USUAL_TREES = 1000
FEWEST_TREES = 100
# Multiply-adds, as `tree_work` counts them, for the whole default bootstrap.
BUDGET = 5e12
# Keeps these draws apart from others made from the same seed.
STREAM = 0xB007


def affordable_trees(lanes: int, bins: int, scales: int) -> int:
    """The default number of trees per scale.

    It is 1000 while trees × scales × lanes² × (bins + 200) stays under 10¹³; else as many
    tens as that allows, or none if they would be under 100. With 670 bins and 10 scales, it
    shrinks above about 1,070 lanes and is 0 above about 3,400.

    Example:
        >>> [affordable_trees(lanes, 670, 10) for lanes in (76, 1900, 19_000)]
        [1000, 310, 0]
    """
    most = int(BUDGET / (scales * tree_work(lanes, bins))) // 10 * 10
    return min(USUAL_TREES, most) if most >= FEWEST_TREES else 0


def add_support(tree: Tree, traces: ArrayLike, settings: Settings, workers: Workers) -> Tree:
    """The tree with BP and AU for each clade, from the `traces` that it was built on.

    Identical lanes are together in every sample, so their clades have support 1.
    """
    values, _ = checked_lanes(traces, tree.names)
    lanes, bins = values.shape
    # The nudge keeps 670 × 0.7 from falling just short of 469.
    sizes = np.unique(np.maximum(np.floor(bins * np.array(settings.scales) + 1e-9), 2)).astype(int)
    trees, warnings = settings.bootstrap, list(tree.warnings)
    if trees is None:
        trees = affordable_trees(lanes, bins, len(sizes))
        if trees < USUAL_TREES:
            outcome = f"was cut to {trees} trees per scale" if trees else "was skipped"
            text = message(
                "The bootstrap {outcome}, since the usual {usual} would take long for "
                "{lanes:,} lanes of {bins:,} bins; `bootstrap` sets the number.",
                outcome=outcome,
                usual=USUAL_TREES,
                lanes=lanes,
                bins=bins,
            )
            warnings.append(Notice("bootstrap-cut", text))
    if trees == 0:
        return replace(tree, warnings=tuple(warnings))

    frequencies = clade_frequencies(tree, values, sizes, trees, settings.seed, workers)
    if len(sizes) >= 3:
        bp, au = fit_support(frequencies, sizes / bins)
    else:
        nearest = abs(sizes - bins).argmin()
        bp, au = frequencies[nearest], np.full(lanes - 1, np.nan)
        text = message(
            "There are no AU values, which need `scales` to give three different sample sizes; "
            "BP is the plain frequency in samples of {bins} bins.",
            bins=sizes[nearest],
        )
        warnings.append(Notice("no-au", text))
    return replace(tree, bp=bp, au=au, bootstrap=trees, warnings=tuple(warnings))


def clade_frequencies(
    tree: Tree, traces: Array, sizes: Array, trees: int, seed: int, workers: Workers
) -> Array:
    """The share of `trees` that have each clade, at each sample size: (sizes, clades)."""
    # Only the first of identical lanes takes part, so that rounding cannot choose among them.
    merges, copies = to_merges(tree.linkage), np.count_nonzero(tree.linkage[:, 2] == 0)
    distinct = np.setdiff1d(np.arange(len(traces)), merges[:copies, 1])
    merges = merges[copies:]
    merges[:, :2] = np.searchsorted(distinct, merges[:, :2])
    frequencies = np.ones((len(sizes), len(traces) - 1))
    if len(distinct) < 3:
        return frequencies

    counts = np.zeros((len(sizes), len(merges)), np.int64)
    done, planned = 0, trees * len(sizes)
    workers.report("bootstrap", done, planned)
    batches = _run_batches(traces[distinct], clade_index(merges), sizes, trees, seed, workers)
    for scale, more in batches:
        counts[scale] += more
        done += int(more[-1])  # Every tree has the root.
        workers.report("bootstrap", done, planned)
    frequencies[:, copies:] = counts / trees
    return frequencies


def _run_batches(
    traces: Array, index: Array, sizes: Array, trees: int, seed: int, workers: Workers
) -> Iterator[tuple[int, Array]]:
    """Yield a scale and its clade counts, batch by batch. No batch depends on the workers."""
    lanes, bins = traces.shape
    work = tree_work(max(lanes, WIDTH), bins)
    step = int(np.clip(min(2e9 / work, 1e6 / sizes[-1]), 1, 250))
    batches = (
        (scale, (seed, scale, start), (min(step, trees - start), int(size)))
        for scale, size in enumerate(sizes)
        for start in range(0, trees, step)
    )
    if work <= LARGE_TREE:
        panel = bootstrap_panel(traces)
        yield from workers.map(_count_batch, ((panel, index, *batch) for batch in batches))
        return
    # Here the workers share each tree, so that memory holds one distance matrix at a time.
    for scale, key, shape in batches:
        counts = np.zeros(lanes - 1, np.int64)
        for sample in _draw_bins(key, bins, shape):
            count_clades(find_merges(unit_lanes(traces[:, sample]), workers), index, counts)
        yield scale, counts


def bootstrap_panel(traces: Array) -> Array:
    """The lanes in float32 blocks (blocks, bins, 16), padded with zeros."""
    unit = unit_lanes(traces)
    # About the median, a lane's background keeps its digits even beside a huge band.
    unit -= np.sort(unit, axis=1)[:, [unit.shape[1] // 2]]
    blocks = np.pad(unit, ((0, -len(unit) % WIDTH), (0, 0))).reshape(-1, WIDTH, unit.shape[1])
    panel = aligned_zeros((len(blocks), unit.shape[1], WIDTH))
    panel[:] = blocks.transpose(0, 2, 1)
    return panel


def _draw_bins(key: tuple[int, int, int], bins: int, shape: tuple[int, int]) -> Array:
    random = np.random.default_rng(np.random.SeedSequence(key[0], spawn_key=(STREAM, *key[1:])))
    return random.integers(bins, size=shape, dtype=np.uint32)


def _count_batch(
    panel: Array, index: Array, scale: int, key: tuple[int, int, int], shape: tuple[int, int]
) -> tuple[int, Array]:
    return scale, count_in_samples(panel, _draw_bins(key, panel.shape[1], shape), index)


def count_in_samples(panel: Array, samples: Array, index: Array) -> Array:
    """How many trees have each clade, of those built on the rows of `samples` (trees, size)."""
    counts = np.zeros(len(index) - 1, np.int64)
    distances = aligned_zeros((len(panel) * WIDTH, len(panel), WIDTH))
    bootstrap_clades(panel, samples, index, aligned_zeros(panel.shape), distances, counts)
    return counts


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
