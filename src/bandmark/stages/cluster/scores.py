"""How good each cut of a tree is: average silhouette, and agreement with the true groups."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.distance import OVERLAPS, distances_between, products_of
from bandmark.stages.cluster.lanes import BLOCK, spaced
from bandmark.stages.cluster.linkage import TASK_WORK, cut_merges
from bandmark.workers import Workers
from bandmark_kernels.trees.scores import rand_indices, sum_silhouettes

# An overlap is averaged over at most this many lanes of each of the finest clusters.
MOST_COMPARED = 500


def score_cuts(
    points: Array,
    distance: str,
    merges: Array,
    cuts: Array,
    codes: Array,
    workers: Workers,
    stage: str | None = None,
) -> Array:
    """Silhouettes and adjusted Rand indices (2, cuts) at ascending numbers of clusters.

    A lane's mean correlation with a cluster is its product with the cluster's mean, so no
    distance matrix is needed. Lanes with negative `codes` take no part in the index.
    """
    (lanes, bins), finest = points.shape, int(cuts[-1])
    labels = cut_merges(merges, finest)
    joins = np.ascontiguousarray(labels[merges[lanes - finest :, :2]])
    sizes = np.bincount(labels)
    others = _some_of_each(points, labels) if distance in OVERLAPS else _sums(points, labels)

    step = max(4, int(TASK_WORK / (len(others) * (bins + 200) + finest * 20 * len(cuts))))
    blocks = [slice(start, start + step) for start in range(0, lanes, step)]
    shared = distance, others, sizes, joins, cuts
    tasks = ((points[block], labels[block], *shared) for block in blocks)
    scores = np.full((2, len(cuts)), np.nan)
    scores[0] = 0
    for done, totals in enumerate(workers.map(_silhouette_totals, tasks), 1):
        scores[0] += totals / lanes
        if stage is not None and len(blocks) > 1:
            workers.report(stage, done, len(blocks))
    scores[0, cuts == 1] = np.nan

    known = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
    if len(known) > 1:
        for start in range(0, len(cuts), 1000):
            some = slice(start, start + 1000)
            rand_indices(labels[known], codes[known], joins, cuts[some], scores[1, some])
    return scores


def _sums(points: Array, labels: Array) -> Array:
    sums, order = np.zeros((labels.max() + 1, points.shape[1])), np.argsort(labels, kind="stable")
    for start in range(0, len(order), BLOCK):
        rows = order[start : start + BLOCK]
        starts = np.flatnonzero(np.diff(labels[rows], prepend=-1))
        sums[labels[rows[starts]]] += np.add.reduceat(points[rows], starts)
    return sums


def _some_of_each(points: Array, labels: Array) -> Array:
    clusters = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return points[np.concatenate([rows[spaced(len(rows), MOST_COMPARED)] for rows in clusters])]


def _silhouette_totals(
    points: Array,
    labels: Array,
    distance: str,
    others: Array,
    sizes: Array,
    joins: Array,
    cuts: Array,
) -> Array:
    if distance in OVERLAPS:
        compared = sizes.clip(max=MOST_COMPARED)
        starts = np.cumsum(compared) - compared
        apart = np.add.reduceat(distances_between(points, others, distance), starts, 1, float)
        likeness = sizes - apart * (sizes / compared)
    else:
        likeness = products_of(points, others)
    totals = np.zeros(len(cuts))
    sum_silhouettes(likeness, labels, sizes, joins, cuts, np.empty(len(sizes)), totals)
    return totals
