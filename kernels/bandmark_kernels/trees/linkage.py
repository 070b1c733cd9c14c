"""Complete and average linkage by the nearest-neighbour chain.

A cluster goes by the index of its first lane, and a merge is the pair (kept, dropped) with
kept < dropped. Of pairs at the same distance the lowest merges first. That order is total, so
the chain finds the very tree that merging the nearest pair again and again would.

Distances are float32 viewed as int32, which orders non-negative numbers alike and lets one
integer minimum find the nearest cluster and its index together.

Complete linkage has None for its `weights`, and so compiles none of the code for averages.
"""

from typing import Any

import numpy as np

from bandmark_kernels.jit import Array, inline, kernel

FAR = 2**31 - 1
# The columns of `weights`: by lane, its own and its cluster's; by merge, the share of each side.
GIVEN, GATHERED, KEPT, DROPPED = range(4)


@inline
def _average(first: Any, second: Any, first_share: Any, second_share: Any) -> Any:
    """The products are exact, so a row and a column come to the same bits however they compile."""
    mean = np.float64(np.int32(first).view(np.float32)) * first_share
    mean += np.float64(np.int32(second).view(np.float32)) * second_share
    low, high = min(first, second), max(first, second)
    # Rounded down to the nearer of the two, it could come before a pair that the chain has passed.
    return high if high == FAR else min(max(np.float32(mean).view(np.int32), low + 1), high)


@inline
def _catch_up(
    distances: Array, row: int, merges: Array, seen: Array, weights: Array | None, done: int
) -> None:
    """Apply the merges that a row has not seen. Doing so at each merge would walk a column."""
    for step in range(seen[row], done):
        kept, dropped = np.uint32(merges[step, 0]), np.uint32(merges[step, 1])
        first, second = distances[row, kept], distances[row, dropped]
        if weights is None:
            distances[row, kept] = max(first, second)
        else:
            shares = weights[step, KEPT], weights[step, DROPPED]
            distances[row, kept] = _average(first, second, shares[0], shares[1])
        distances[row, dropped] = FAR
    seen[row] = done


@kernel
def link(
    distances: Array,
    merges: Array,
    chain: Array,
    seen: Array,
    weights: Array | None,
    start: int,
    stop: int,
) -> None:
    """Find merges `start` to `stop`, children before parents but not in order of height.

    Args:
        distances: (at least lanes, at least lanes) symmetric; destroyed.
        merges: (lanes − 1, 3) int32, filled with kept, dropped and the bits of the height.
        chain: (lanes + 1,) int64 scratch, to be left alone between the calls for one tree.
        seen: (lanes,) int32, likewise.
        weights: For average linkage, (lanes, 4) float32: the lanes that each stands for, in the
            first column, and scratch.
        start: 0 for a new tree, or where the last call stopped.
        stop: At most lanes − 1.
    """
    lanes, width = len(seen), distances.shape[1]
    if start == 0:
        for lane in range(lanes):
            seen[lane] = 0
            if weights is not None:
                weights[lane, GATHERED] = weights[lane, GIVEN]
            distances[lane, lane] = FAR
            for padding in range(lanes, width):
                distances[lane, padding] = FAR
        chain[lanes] = 0
    length, done = chain[lanes], start
    while done < stop:
        if length == 0:
            chain[0], length = 0, 1
        tip = chain[length - 1]
        _catch_up(distances, tip, merges, seen, weights, done)
        best = np.int64(FAR) << 32
        for other in range(width):
            best = min(best, np.int64(distances[tip, other]) << 32 | other)
        nearest = int(best & FAR)
        if length == 1 or nearest != chain[length - 2]:
            chain[length] = nearest
            length += 1
            continue
        _catch_up(distances, nearest, merges, seen, weights, done)
        kept, dropped = min(tip, nearest), max(tip, nearest)
        into, gone = distances[kept], distances[dropped]
        if weights is None:
            for other in range(width):
                into[other] = max(into[other], gone[other])
        else:
            both = weights[kept, GATHERED] + weights[dropped, GATHERED]
            own, added = weights[kept, GATHERED] / both, weights[dropped, GATHERED] / both
            weights[kept, GATHERED], weights[done, KEPT], weights[done, DROPPED] = both, own, added
            for other in range(width):
                into[other] = _average(into[other], gone[other], own, added)
        merges[done, 0], merges[done, 1], merges[done, 2] = kept, dropped, best >> 32
        done += 1
        length -= 2
    chain[lanes] = length
