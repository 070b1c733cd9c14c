"""Lanes from every subgroup, which stand for a cohort too large to be clustered again and again."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.lanes import spaced
from bandmark.stages.cluster.linkage import to_merges
from bandmark.stages.cluster.tree import Tree

# Lanes in all, shared out by size; and from each subgroup at least, as far as the first allows.
SAMPLE, LEAST = 500, 10
# Of more subgroups than this, the smallest are left out.
MOST_SUBGROUPS = 1500


@dataclass(frozen=True, eq=False)
class LaneSample:
    """Some lanes, and the tree that is left when the others are pruned.

    Attributes:
        lanes: Their places in the whole tree, ascending.
        merges: The pruned tree.
        clades: The rows of the whole tree that it speaks for: the subgroups, and their unions.
        pruned: The row of `merges` that is left of each.
    """

    lanes: Array
    merges: Array
    clades: Array
    pruned: Array

    def spread(self, values: Array, tree: Tree) -> Array:
        """A value for each clade of the pruned tree, as one or NaN for each of the whole."""
        whole = np.full(len(tree.linkage), np.nan)
        whole[self.clades] = values[self.pruned]
        return whole


def sample_lanes(tree: Tree) -> LaneSample:
    order, sizes = np.argsort(tree.labels, kind="stable"), np.bincount(tree.labels)[1:]
    least = np.clip(SAMPLE // (2 * len(sizes)), 2, LEAST)
    shares = np.maximum(sizes * SAMPLE // len(order), least)
    shares[np.argsort(-sizes, kind="stable")[MOST_SUBGROUPS:]] = 0
    groups = zip(np.split(order, np.cumsum(sizes)[:-1]), shares, strict=True)
    lanes = np.sort(np.concatenate([rows[spaced(len(rows), share)] for rows, share in groups]))

    # By a cluster's first lane: its first sampled one, its latest row, and that row once pruned.
    first = dict(zip(lanes.tolist(), range(len(lanes)), strict=True))
    latest: dict[int, tuple[int, int]] = {}
    speaks: dict[int, int] = {}
    merges = []
    for row, (kept, dropped, height) in enumerate(to_merges(tree.linkage).tolist()):
        sides = [first.pop(side) for side in (kept, dropped) if side in first]
        below = [latest.pop(side) for side in (kept, dropped) if side in latest]
        if sides:
            first[kept] = min(sides)
        if len(sides) == 2:
            merges.append((min(sides), max(sides), height))
        if len(sides) == 2 or below:
            latest[kept] = row, len(merges) - 1 if len(sides) == 2 else below[0][1]
        if row >= len(order) - tree.clusters:
            speaks.update(below)
    speaks.update(latest.values())
    clades, pruned = np.array(list(speaks.items())).T
    return LaneSample(lanes, np.array(merges, np.int32), clades, pruned)
