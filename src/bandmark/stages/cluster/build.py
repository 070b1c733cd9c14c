"""Build the tree, score its cuts and choose one."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.settings import Settings, chosen_settings
from bandmark.stages.cluster.lanes import checked_lanes, group_codes, unit_lanes
from bandmark.stages.cluster.linkage import find_merges, to_linkage
from bandmark.stages.cluster.scores import score_cuts
from bandmark.stages.cluster.support import add_support
from bandmark.stages.cluster.tree import Tree, cut_linkage
from bandmark.workers import Progress, Workers, open_workers


def cluster(
    traces: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Tree:
    """Join lanes by complete linkage on 1 − correlation, with multiscale bootstrap support.

    Args:
        traces: (lanes, bins) aligned intensities. No lane may be flat or have gaps.
        names: A name for each lane; by default lane1, lane2 and so on.
        groups: Each lane's true group, or "" if unknown, for the adjusted Rand index.
        threads: How many tasks run at once; by default one for each core.
        executor: Where the tasks run; by default on threads.
        progress: Called with the stage, the work done and the work planned.
        settings, **changes: Any of `Settings`. These count: `bootstrap`, `scales`, `clusters`,
            `max_clusters` and `seed`. One seed gives one result, on any executor.

    Example:
        >>> bands = np.exp(-((np.arange(200) - np.array([[50], [140], [52], [143]])) ** 2) / 90)
        >>> tree = cluster(bands, names=["a", "b", "c", "d"])
        >>> tree.labels.tolist(), tree.members(0), float(tree.au[0])
        ([1, 2, 1, 2], ('a', 'c'), 1.0)
    """
    settings = chosen_settings(settings, changes)
    with open_workers(threads, executor, progress) as workers:
        tree = build_tree(traces, names, groups, settings, workers)
        return add_support(tree, traces, settings, workers)


def build_tree(
    traces: ArrayLike,
    names: Sequence[str] | None,
    groups: Sequence[str] | None,
    settings: Settings,
    workers: Workers,
) -> Tree:
    """The tree of `traces` (lanes, bins) and its scored cuts, without support."""
    values, names = checked_lanes(traces, names)
    lanes, chosen = len(names), settings.clusters
    codes = group_codes(groups, lanes)
    if chosen is not None and chosen > lanes:
        raise InputError(
            message(
                "`clusters` is {chosen}, but there are only {lanes} lanes to cluster",
                chosen=chosen,
                lanes=lanes,
            )
        )
    unit = unit_lanes(values)
    merges = find_merges(unit, workers, "tree")
    linkage = to_linkage(merges)

    finest = min(settings.max_clusters, max(lanes - 1, 2))
    if chosen is None and linkage[-1, 2] == 0:
        chosen = 1  # All lanes are identical.
    cuts = np.array(sorted({*range(2, finest + 1), chosen or 0, int(codes.max()) + 1} - {0}))
    silhouette, rand_index = score_cuts(unit, merges, cuts, codes, workers, "cuts")
    if chosen is None:
        # The true groups are there to judge the choice, so their cut is no candidate of its own.
        chosen = 2 + int(silhouette[(cuts >= 2) & (cuts <= finest)].argmax())
    return Tree(
        names=names,
        linkage=linkage,
        labels=cut_linkage(linkage, chosen),
        bp=np.full(lanes - 1, np.nan),
        au=np.full(lanes - 1, np.nan),
        frequency=np.full(lanes - 1, np.nan),
        cut_clusters=cuts,
        silhouette=silhouette,
        rand_index=rand_index,
        silhouette_interval=np.full((len(cuts), 2), np.nan),
        rand_interval=np.full((len(cuts), 2), np.nan),
    )
