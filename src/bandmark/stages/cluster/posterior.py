"""Carry the alignment's uncertainty into the tree, by clustering each posterior draw of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.stages.cluster.lanes import group_codes, unit_lanes
from bandmark.stages.cluster.linkage import (
    IN_PLACE,
    LARGE_TREE,
    clade_index,
    find_merges,
    to_merges,
    tree_work,
)
from bandmark.stages.cluster.scores import score_cuts
from bandmark.stages.cluster.tree import Tree
from bandmark.workers import Workers
from bandmark_kernels.trees.clades import count_clades

# Multiply-adds for all draws together. Fewer than 40 draws leave none outside a 95% interval.
BUDGET = 4e11
FEWEST_DRAWS = 40

Realign = Callable[[int], Array]


def affordable_draws(lanes: int, bins: int, wanted: int) -> int:
    """How many of the `wanted` draws `add_posterior` clusters.

    All, while draws × lanes² × (bins + 200) stays under 8 × 10¹¹; else as many as that allows, or
    none if they would be under 40. With 670 bins, 200 draws are kept up to about 2,100 lanes, and
    there are none above about 4,800.

    Example:
        >>> [affordable_draws(lanes, 670, 200) for lanes in (76, 3000, 19_000)]
        [200, 102, 0]
    """
    most = int(BUDGET / tree_work(lanes, bins))
    return min(wanted, most) if most >= min(wanted, FEWEST_DRAWS) else 0


def add_posterior(
    tree: Tree, realign: Realign, draws: int, groups: Sequence[str] | None, workers: Workers
) -> Tree:
    """The tree with each clade's posterior frequency, and 95% intervals of the scores of its cuts.

    Args:
        tree: The tree of the best alignment.
        realign: Gives the aligned lanes (lanes, bins) of a draw, in the order of `tree.names`.
            It must pickle if the executor has other processes.
        draws: How many draws there are. A large cohort uses an evenly spaced few of them, or
            none, and says so in a warning: see `affordable_draws`.
        groups: Each lane's true group, as for `build_tree`.
        workers: Where the draws are clustered.
    """
    if draws < 1:
        return tree
    lanes, bins = len(tree.names), np.shape(realign(0))[-1]
    used = affordable_draws(lanes, bins, draws)
    if used < draws:
        outcome = f"rest on {used} of {draws} posterior draws" if used else "were left out"
        warning = (
            f"The clades' posterior frequencies and the intervals of the cuts {outcome}, "
            f"since each draw needs a tree of {lanes:,} lanes of its own."
        )
        tree = replace(tree, warnings=(*tree.warnings, Notice("posterior-trees-cut", warning)))
        if not used:
            return tree

    chosen = (np.arange(used) * draws // used).tolist()
    shared = clade_index(to_merges(tree.linkage)), tree.cut_clusters, group_codes(groups, lanes)
    if tree_work(lanes, bins) > LARGE_TREE:
        results = (_cluster_draws(realign, [draw], *shared, workers) for draw in chosen)
    else:
        step = int(np.clip(2e8 / tree_work(lanes, bins), 1, 20))
        tasks = ((realign, chosen[i : i + step], *shared) for i in range(0, used, step))
        results = (result for result in workers.map(_cluster_draws, tasks))
    counts, scores = np.zeros(lanes - 1, np.int64), []
    workers.report("posterior trees", 0, used)
    for more_counts, more_scores in results:
        counts += more_counts
        scores += more_scores
        workers.report("posterior trees", len(scores), used)
    silhouette, rand_index = np.moveaxis(np.quantile(scores, [0.025, 0.975], axis=0), 0, -1)
    return replace(
        tree,
        frequency=counts / used,
        silhouette_interval=silhouette,
        rand_interval=rand_index,
        draws=used,
    )


def _cluster_draws(
    realign: Realign,
    draws: list[int],
    index: Array,
    cuts: Array,
    codes: Array,
    workers: Workers = IN_PLACE,
) -> tuple[Array, list[Array]]:
    counts, scores = np.zeros(len(index) - 1, np.int64), []
    for draw in draws:
        traces = np.asarray(realign(draw), dtype=float)
        if traces.ndim != 2 or len(traces) != len(index) or not np.isfinite(traces).all():
            raise InputError(f"draw {draw} must give finite traces for all {len(index)} lanes")
        unit = unit_lanes(traces)
        merges = find_merges(unit, workers)
        count_clades(merges, index, counts)
        scores.append(score_cuts(unit, merges, cuts, codes, workers))
    return counts, scores
