"""The exact tree, in steps short enough to interrupt.

Inside this package a tree is its `merges` (lanes − 1, 3): the first lane of each of the two
clusters joined, lower first, and the bits of the float32 height.
"""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import Executor, Future
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.stages.cluster.distance import distances_between
from bandmark.workers import Workers
from bandmark_kernels.trees.clades import FILED, FIRST, LAST, RANK, count_clades
from bandmark_kernels.trees.linkage import link

# Multiply-adds in one task, and the `tree_work` above which one tree is too long for one.
TASK_WORK = 5e8
LARGE_TREE = 5e9
MERGES_PER_CALL = 256


class Rule(NamedTuple):
    """How a tree is built: the settings of these names."""

    distance: str = "correlation"
    linkage: str = "complete"

    def weights(self, sizes: Array) -> Array | None:
        """What `link` needs for points that each stand for `sizes` lanes."""
        if self.linkage == "complete":
            return None
        return np.repeat(sizes.astype(np.float32)[:, None], 4, axis=1)


class _AtOnce(Executor):
    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task(*args, **kwargs))
        return future


IN_PLACE = Workers(_AtOnce(), 1)
"""For the steps of a tree that is itself built inside a task."""


def tree_work(lanes: int, bins: int) -> float:
    """The cost of one tree in multiply-adds; linking a pair costs about as much as 200 bins."""
    return lanes**2 / 2 * (bins + 200)


def find_merges(
    points: Array,
    rule: Rule,
    workers: Workers,
    stage: str | None = None,
    sizes: Array | None = None,
) -> Array:
    """The merges of `points` (lanes, bins), from low to high. Progress is reported as `stage`.

    In an average, each point counts for its `sizes` lanes.
    """
    lanes, bins = points.shape
    distances = _square(lanes)
    side = int(np.clip((TASK_WORK / bins) ** 0.5, 16, 1024))
    blocks = [slice(start, start + side) for start in range(0, lanes, side)]
    pairs = list(combinations_with_replacement(blocks, 2))
    starts = range(0, lanes - 1, MERGES_PER_CALL)

    def report(done: int) -> None:
        if stage is not None:
            workers.report(stage, done, len(pairs) + len(starts))

    report(0)
    tasks = ((points[rows], points[columns], rule.distance) for rows, columns in pairs)
    tiles = workers.map(distances_between, tasks)
    for done, ((rows, columns), tile) in enumerate(zip(pairs, tiles, strict=True), 1):
        distances[rows, columns] = tile
        distances[columns, rows] = tile.T
        report(done)

    merges = np.empty((lanes - 1, 3), np.int32)
    chain, seen = np.empty(lanes + 1, np.int64), np.empty(lanes, np.int32)
    weights = rule.weights(np.ones(lanes) if sizes is None else sizes)
    for done, start in enumerate(starts, len(pairs) + 1):
        stop = min(start + MERGES_PER_CALL, lanes - 1)
        link(distances.view(np.int32), merges, chain, seen, weights, start, stop)
        report(done)
    return merges[np.lexsort((merges[:, 1], merges[:, 0], merges[:, 2]))]


def _square(lanes: int) -> Array:
    needed = 4 * lanes**2
    # The system may grant more than it has, and kill the process when the pages are touched.
    if needed < 2**26 or needed < 0.8 * _memory():
        with contextlib.suppress(MemoryError):
            return np.empty((lanes, lanes), np.float32)
    raise InputError(
        message(
            "the distances between {lanes:,} lanes need {size:,.1f} GB, more memory than is "
            "available; lower `exact_tree`, or use a larger machine",
            lanes=lanes,
            size=needed / 1e9,
        )
    )


def _memory() -> float:
    """Bytes in this machine or container, as far as the system tells."""
    limits = [np.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def to_linkage(merges: Array) -> Array:
    """SciPy's matrix for merges that run from low to high."""
    lanes = len(merges) + 1
    node, size, rows = list(range(lanes)), [1] * lanes, []
    heights = merges.view(np.float32)[:, 2].tolist()
    for row, (kept, dropped, _) in enumerate(merges.tolist()):
        size[kept] += size[dropped]
        rows.append((*sorted((node[kept], node[dropped])), heights[row], size[kept]))
        node[kept] = lanes + row
    return np.array(rows, dtype=float)


def to_merges(linkage: Array) -> Array:
    first, merges = list(range(len(linkage) + 1)), np.empty((len(linkage), 3), np.int32)
    for row, (left, right) in enumerate(linkage[:, :2].astype(int).tolist()):
        merges[row, :2] = sorted((first[left], first[right]))
        first.append(min(first[left], first[right]))
    merges.view(np.float32)[:, 2] = linkage[:, 2]
    return merges


def cut_merges(merges: Array, clusters: int) -> Array:
    """Labels from 0, by first appearance, after all but the last `clusters` − 1 merges."""
    first, made = np.arange(len(merges) + 1), merges[: len(merges) + 1 - clusters]
    first[made[:, 1]] = made[:, 0]
    is_first = first == np.arange(len(first))
    while not is_first[first].all():
        first = first[first]
    return np.cumsum(is_first)[first] - 1


def clade_index(merges: Array) -> Array:
    """What `count_clades` needs to find this tree's clades in another."""
    lanes, pairs = len(merges) + 1, merges[:, :2].tolist()
    size, rank, is_left, filed = [1] * lanes, [0] * lanes, [False] * lanes, []
    for kept, dropped in pairs:
        size[kept] += size[dropped]
    for row, (kept, dropped) in reversed(list(enumerate(pairs))):
        first, last = rank[kept], rank[kept] + size[kept] - 1
        filed.append((last if is_left[kept] else first, row, first, last))
        size[kept] -= size[dropped]
        rank[dropped] = first + size[kept]
        is_left[kept], is_left[dropped] = True, False
    index, table = np.zeros((lanes, 4), np.int32), np.array(filed)
    index[:, RANK] = rank
    index[table[:, :1], [FILED, FIRST, LAST]] = table[:, 1:]
    return index


def add_clades(merges: Array, index: Array, counts: Array) -> None:
    """Add 1 to `counts` for each clade of `index` that `merges` forms."""
    count_clades(merges, index, np.empty_like(index), counts)
