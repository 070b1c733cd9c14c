"""Silhouettes and adjusted Rand indices at many cuts of one tree.

Both start from the finest cut, whose K clusters are numbered from 0, and go up through `joins`
(K − 1, 2), the kept and the dropped cluster of each merge. `cuts` holds the numbers of clusters
to score, ascending.
"""

import numpy as np

from bandmark_kernels.jit import Array, kernel
from bandmark_kernels.trees.distances import ROUNDING


@kernel
def sum_silhouettes(
    products: Array,
    labels: Array,
    sizes: Array,
    joins: Array,
    cuts: Array,
    size: Array,
    totals: Array,
) -> None:
    """Add the silhouettes of some lanes to `totals` (cuts,). A lane on its own scores 0.

    `products` (lanes, K) holds each lane's summed likeness (1 − distance) to each cluster, and is
    destroyed. `size` is scratch like `sizes` (K,).
    """
    finest = len(sizes)
    for lane in range(len(labels)):
        own, summed, clusters = labels[lane], products[lane], finest
        for cluster in range(finest):
            size[cluster] = sizes[cluster]
        for cut in range(len(cuts) - 1, -1, -1):
            while clusters > cuts[cut]:
                kept, dropped = joins[finest - clusters, 0], joins[finest - clusters, 1]
                summed[kept] += summed[dropped]
                size[kept] += size[dropped]
                size[dropped] = 0
                own = kept if own == dropped else own
                clusters -= 1
            if size[own] == 1:
                continue
            within, between = (size[own] - summed[own]) / (size[own] - 1), 2.0
            for cluster in range(finest):
                if cluster != own and size[cluster] > 0:
                    between = min(between, 1 - summed[cluster] / size[cluster])
            if max(within, between) > ROUNDING:
                totals[cut] += (between - within) / max(within, between)


@kernel
def rand_indices(labels: Array, groups: Array, joins: Array, cuts: Array, out: Array) -> None:
    """Fill `out` (cuts,) for two or more lanes, sorted by their `groups`."""
    lanes, finest = len(labels), len(joins) + 1
    now = np.empty(finest, np.int64)
    tally = np.empty((finest, 3), np.int64)  # Lanes so far, their latest group, those in that.
    for cut in range(len(cuts)):
        for cluster in range(finest):
            now[cluster] = cluster
            tally[cluster, 0] = tally[cluster, 1] = tally[cluster, 2] = 0
        for step in range(finest - cuts[cut] - 1, -1, -1):
            now[joins[step, 1]] = now[joins[step, 0]]
        same_cluster = same_group = same_both = group_start = 0
        for lane in range(lanes):
            cluster = now[labels[lane]]
            if groups[lane] != groups[group_start]:
                group_start = lane
            if tally[cluster, 1] != groups[lane]:
                tally[cluster, 1], tally[cluster, 2] = groups[lane], 0
            same_group += lane - group_start
            same_cluster += tally[cluster, 0]
            same_both += tally[cluster, 2]
            tally[cluster, 0] += 1
            tally[cluster, 2] += 1
        if same_cluster == same_both and same_group == same_both:
            out[cut] = 1.0
        else:
            chance = float(same_cluster) * same_group / (lanes * (lanes - 1) / 2)
            out[cut] = (same_both - chance) / ((same_cluster + same_group) / 2 - chance)
