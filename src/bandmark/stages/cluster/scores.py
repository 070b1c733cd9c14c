"""How good each cut of a tree is: average silhouette, and agreement with the true groups."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.linkage import TASK_WORK
from bandmark.workers import Workers
from bandmark_kernels.trees.distances import dot_products
from bandmark_kernels.trees.linkage import label_clusters
from bandmark_kernels.trees.scores import rand_indices, sum_clusters, sum_silhouettes


def score_cuts(
    unit: Array,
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
    (lanes, bins), finest = unit.shape, int(cuts[-1])
    labels = np.empty(lanes, np.int64)
    label_clusters(merges, finest, labels)
    joins = np.ascontiguousarray(labels[merges[lanes - finest :, :2]])
    sums, sizes = np.zeros((finest, bins)), np.bincount(labels)
    sum_clusters(unit, labels, sums)

    step = max(4, int(TASK_WORK / (finest * (bins + 20 * len(cuts)))))
    blocks = [slice(start, start + step) for start in range(0, lanes, step)]
    tasks = ((unit[block], labels[block], sums, sizes, joins, cuts) for block in blocks)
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


def _silhouette_totals(
    unit: Array, labels: Array, sums: Array, sizes: Array, joins: Array, cuts: Array
) -> Array:
    products, totals = np.empty((len(unit), len(sums))), np.zeros(len(cuts))
    dot_products(unit, sums, products)
    sum_silhouettes(products, labels, sizes, joins, cuts, totals)
    return totals
