"""A tree for more lanes than can be compared in pairs, at a cost in line with their number.

Some lanes represent the rest: the exact tree joins them, and every other lane goes with the one
nearest to it. The lanes of one representative are joined among themselves, below it.
"""

from collections.abc import Iterator

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.distance import distances_between
from bandmark.stages.cluster.lanes import BLOCK
from bandmark.stages.cluster.linkage import IN_PLACE, Rule, find_merges
from bandmark.workers import Workers

REPRESENTATIVES = 2000
# Half are drawn at random. The others are the lanes worst served so far, taken in this many
# rounds, so that a rare kind of lane is not passed over.
ROUNDS = 10
STREAM = 0x57A9


def stand_in_merges(
    points: Array, rule: Rule, seed: int, workers: Workers, stage: str | None = None
) -> tuple[Array, int]:
    """The merges, from low to high, and the number of representatives."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(STREAM,)))
    owners = _choose_owners(points, rule.distance, random, workers, stage)
    order = np.argsort(owners, kind="stable")
    chosen, starts = np.unique(owners[order], return_index=True)
    cells = np.split(order, starts[1:])
    # As everywhere, a cluster goes by its first lane.
    by_first = np.argsort(order[starts])
    chosen, cells = chosen[by_first], [cells[each] for each in by_first]

    parts = list(_join_cells(points, cells, rule, workers))
    floors = [int(part[-1, 2]) if len(part) else 0 for part in parts]
    above = find_merges(points[chosen], rule, workers, sizes=np.array([*map(len, cells)]))
    for row, (kept, dropped, height) in enumerate(above.tolist()):
        above[row, 2] = floors[kept] = max(height, floors[kept], floors[dropped])
    above[:, :2] = order[starts][by_first][above[:, :2]]
    merges = np.concatenate([*parts, above])
    return merges[np.argsort(merges[:, 2], kind="stable")], len(chosen)


def _choose_owners(
    points: Array, distance: str, random: np.random.Generator, workers: Workers, stage: str | None
) -> Array:
    """(lanes,) the representative nearest to each."""
    lanes = len(points)
    half = max(min(REPRESENTATIVES, lanes // 2) // 2, 1)
    owners, gaps = np.zeros(lanes, int), np.full(lanes, np.inf)
    new = random.choice(lanes, half, replace=False)
    blocks = [slice(start, start + BLOCK) for start in range(0, lanes, BLOCK)]
    for done in range(ROUNDS + 1):
        added = points[new]
        found = workers.map(_nearest, ((points[block], added, distance) for block in blocks))
        for block, (nearest, gap) in zip(blocks, found, strict=True):
            nearer = gap < gaps[block]
            owners[block][nearer], gaps[block][nearer] = new[nearest[nearer]], gap[nearer]
        # A flat lane is no nearer to itself than to any other.
        lonely = new[gaps[new] > 0]
        owners[lonely], gaps[lonely] = lonely, 0
        new = np.argsort(-gaps, kind="stable")[: -(-half // ROUNDS)]
        if stage is not None:
            workers.report(stage, done + 1, ROUNDS + 1)
    return owners


def _nearest(points: Array, others: Array, distance: str) -> tuple[Array, Array]:
    distances = distances_between(points, others, distance)
    return distances.argmin(axis=1), distances.min(axis=1)


def _join_cells(points: Array, cells: list[Array], rule: Rule, workers: Workers) -> Iterator[Array]:
    """The merges within each set of lanes, by the lanes' own numbers."""
    found = workers.map(_join, ((points[cell], rule) for cell in cells))
    for cell, merges in zip(cells, found, strict=True):
        merges[:, :2] = cell[merges[:, :2]]
        yield merges


def _join(points: Array, rule: Rule) -> Array:
    lanes = len(points)
    if lanes <= REPRESENTATIVES:
        return find_merges(points, rule, IN_PLACE)
    # So many lanes beside one representative are all but copies of it. They join it in turn.
    gaps = distances_between(points[1:], points[:1], rule.distance)[:, 0]
    order = np.argsort(gaps, kind="stable")
    return np.c_[np.zeros(lanes - 1), order + 1, gaps[order].view(np.int32)].astype(np.int32)
