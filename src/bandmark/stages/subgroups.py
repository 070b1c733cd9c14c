"""Describe the clusters of a tree: how well each is supported, and which bands set it apart."""

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.stages.cluster import Tree
from bandmark.stages.dewarp import Fit

# A band marks a subgroup if the shares of lanes with it, inside and outside, are this far apart.
CONTRAST = 0.4


def subgroup_support(tree: Tree) -> pd.DataFrame:
    """`cluster, lanes, au, bp, frequency`. A subgroup of one lane is no clade, and has NaN."""
    lanes = len(tree.names)
    label = tree.labels.tolist()
    rows = np.full(tree.clusters, -1)
    for row, child in enumerate(tree.linkage[: lanes - tree.clusters, 0].astype(int)):
        label.append(label[child])
        rows[label[-1] - 1] = row
    support = {name: np.r_[getattr(tree, name), np.nan][rows] for name in ("au", "bp", "frequency")}
    sizes = np.bincount(tree.labels)[1:]
    return pd.DataFrame({"cluster": np.arange(1, tree.clusters + 1), "lanes": sizes, **support})


def subgroup_bands(labels: Array, fit: Fit) -> pd.DataFrame:
    """`cluster, landmark, position, inside, outside` and, where known, `size`.

    `labels` (lanes,) number the subgroups from 1, and are 0 for a lane in none. `inside` and
    `outside` are the shares of lanes that carry the landmark, in the subgroup and in the rest. A
    band that the subgroup lacks is listed too. Clearest first.
    """
    # Not their probabilities: a band between two landmarks would be half present on each.
    carried = fit.signatures.iloc[:, 2:].to_numpy(np.int64)
    totals = np.zeros((labels.max() + 1, carried.shape[1]), np.int64)
    np.add.at(totals, labels, carried)
    sizes = np.bincount(labels)[1:, None]
    rest = len(carried) - sizes
    inside, outside = totals[1:] / sizes, (carried.sum(axis=0) - totals[1:]) / rest.clip(1)
    contrast = np.abs(inside - outside).round(9) * (rest > 0)
    cluster, landmark = np.nonzero(contrast >= CONTRAST)
    order = np.lexsort((-contrast[cluster, landmark], cluster))
    cluster, landmark = cluster[order], landmark[order]
    table = {
        "cluster": cluster + 1,
        "landmark": landmark + 1,
        "position": fit.grid.positions[landmark],
        "inside": inside[cluster, landmark],
        "outside": outside[cluster, landmark],
    }
    return fit.with_sizes(pd.DataFrame(table))
