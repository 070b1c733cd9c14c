"""Carry the alignment's uncertainty into the tree, by clustering each posterior draw of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.stages.cluster.distance import as_points, compared_values
from bandmark.stages.cluster.lanes import group_codes
from bandmark.stages.cluster.linkage import (
    IN_PLACE,
    LARGE_TREE,
    Rule,
    add_clades,
    clade_index,
    find_merges,
    to_merges,
    tree_work,
)
from bandmark.stages.cluster.sample import sample_lanes
from bandmark.stages.cluster.scores import score_cuts
from bandmark.stages.cluster.tree import Tree
from bandmark.workers import Workers

# Multiply-adds for all draws together. Fewer than 40 draws leave none outside a 95% interval.
BUDGET = 4e11
FEWEST_DRAWS = 40

Realign = Callable[[int], Array]


def affordable_draws(lanes: int, bins: int, wanted: int) -> int:
    """How many of the `wanted` draws `add_posterior` clusters, if all the lanes take part.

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
    tree: Tree,
    realigner: Callable[[Array], Realign],
    draws: int,
    groups: Sequence[str] | None,
    workers: Workers,
) -> Tree:
    """The tree with each clade's posterior frequency, and 95% intervals of the scores of its cuts.

    Args:
        tree: The tree of the best alignment.
        realigner: Takes ascending places in `tree.names`, and returns what gives those lanes in
            a draw: aligned (lanes, bins) or, for an overlap, as signatures. What it returns must
            pickle if the executor has other processes.
        draws: How many draws there are. A large cohort uses an evenly spaced few of them, or
            else some lanes of each subgroup, and says so in a warning: see `affordable_draws`.
        groups: Each lane's true group, as for `build_tree`.
        workers: Where the draws are clustered.
    """
    if draws < 1:
        return tree
    lanes, bins = len(tree.names), np.shape(realigner(np.arange(2))(0))[-1]
    used = 0 if tree.representatives else affordable_draws(lanes, bins, draws)
    if not used:
        sample = sample_lanes(tree)
        used = affordable_draws(len(sample.lanes), bins, draws) or min(draws, FEWEST_DRAWS)
        redraw = _Redraw(
            realigner(sample.lanes), tree.rule, clade_index(sample.merges), None, np.empty(0)
        )
        counts, _ = _cluster_all(redraw, np.arange(used) * draws // used, bins, workers)
        outcome = (
            f"Only the subgroups and their unions have posterior frequencies, which are those of "
            f"{len(sample.lanes):,} of the lanes, and the intervals of the cuts were left out"
        )
        tree = replace(tree, frequency=sample.spread(counts / used, tree), draws=used)
        return _with_notice(tree, outcome)

    index, codes = clade_index(to_merges(tree.linkage)), group_codes(groups, lanes)
    redraw = _Redraw(realigner(np.arange(lanes)), tree.rule, index, tree.cut_clusters, codes)
    counts, scores = _cluster_all(redraw, np.arange(used) * draws // used, bins, workers)
    silhouette, rand_index = np.moveaxis(np.quantile(scores, [0.025, 0.975], axis=0), 0, -1)
    tree = replace(
        tree,
        frequency=counts / used,
        silhouette_interval=silhouette,
        rand_interval=rand_index,
        draws=used,
    )
    outcome = (
        f"The clades' posterior frequencies and the intervals of the cuts rest on {used} of "
        f"{draws} posterior draws"
    )
    return tree if used == draws else _with_notice(tree, outcome)


def _with_notice(tree: Tree, outcome: str) -> Tree:
    text = f"{outcome}, since each draw needs a tree of {len(tree.names):,} lanes of its own."
    return replace(tree, warnings=(*tree.warnings, Notice("posterior-trees-cut", text)))


class _Redraw(NamedTuple):
    """What each draw's tree is built from, and held against. Without `cuts`, none is scored."""

    realign: Realign
    rule: Rule
    clades: Array
    cuts: Array | None
    codes: Array


def _cluster_all(
    redraw: _Redraw, draws: Array, bins: int, workers: Workers
) -> tuple[Array, list[Array]]:
    work, chosen = tree_work(len(redraw.clades), bins), draws.tolist()
    step = int(np.clip(2e8 / work, 1, 20))
    batches = [chosen[start : start + step] for start in range(0, len(chosen), step)]
    if work > LARGE_TREE:
        results = (_cluster_draws(redraw, batch, workers) for batch in batches)
    else:
        results = (
            each for each in workers.map(_cluster_draws, ((redraw, each) for each in batches))
        )
    counts, scores = np.zeros(len(redraw.clades) - 1, np.int64), []
    workers.report("posterior trees", 0, len(chosen))
    for more_counts, more_scores in results:
        counts += more_counts
        scores += more_scores
        workers.report("posterior trees", int(counts[-1]), len(chosen))  # All have the root.
    return counts, scores


def _cluster_draws(
    redraw: _Redraw, draws: list[int], workers: Workers = IN_PLACE
) -> tuple[Array, list[Array]]:
    lanes, distance = len(redraw.clades), redraw.rule.distance
    counts, scores = np.zeros(lanes - 1, np.int64), []
    for draw in draws:
        traces = np.asarray(redraw.realign(draw), dtype=float)
        if traces.ndim != 2 or len(traces) != lanes or not np.isfinite(traces).all():
            raise InputError(f"draw {draw} must give finite traces for all {lanes} lanes")
        points = as_points(compared_values(traces, distance), distance)
        merges = find_merges(points, redraw.rule, workers)
        add_clades(merges, redraw.clades, counts)
        if redraw.cuts is not None:
            scores.append(score_cuts(points, distance, merges, redraw.cuts, redraw.codes, workers))
    return counts, scores
