"""Complete linkage by the nearest-neighbour chain.

A cluster goes by the index of its first lane, and a merge is the pair (kept, dropped) with
kept < dropped. Of pairs at the same distance the lowest merges first. That order is total, so
the chain finds the very tree that merging the nearest pair again and again would.

Distances are float32 viewed as int32, which orders non-negative numbers alike and lets one
integer minimum find the nearest cluster and its index together.
"""

import numpy as np

from bandmark_kernels.jit import Array, kernel

FAR = 2**31 - 1


@kernel
def _catch_up(distances: Array, row: int, merges: Array, seen: Array, done: int) -> None:
    """Apply the merges that a row has not seen. Doing so at each merge would walk a column."""
    for step in range(seen[row], done):
        kept, dropped = np.uint32(merges[step, 0]), np.uint32(merges[step, 1])
        distances[row, kept] = max(distances[row, kept], distances[row, dropped])
        distances[row, dropped] = FAR
    seen[row] = done


@kernel
def link(distances: Array, merges: Array, chain: Array, seen: Array, start: int, stop: int) -> None:
    """Find merges `start` to `stop`, children before parents but not in order of height.

    Args:
        distances: (at least lanes, at least lanes) symmetric; destroyed.
        merges: (lanes − 1, 3) int32, filled with kept, dropped and the bits of the height.
        chain: (lanes + 1,) int64 scratch, to be left alone between the calls for one tree.
        seen: (lanes,) int32, likewise.
        start: 0 for a new tree, or where the last call stopped.
        stop: At most lanes − 1.
    """
    lanes, width = len(seen), distances.shape[1]
    if start == 0:
        for lane in range(lanes):
            seen[lane] = 0
            distances[lane, lane] = FAR
            for padding in range(lanes, width):
                distances[lane, padding] = FAR
        chain[lanes] = 0
    length, done = chain[lanes], start
    while done < stop:
        if length == 0:
            chain[0], length = 0, 1
        tip = chain[length - 1]
        _catch_up(distances, tip, merges, seen, done)
        best = np.int64(FAR) << 32
        for other in range(width):
            best = min(best, np.int64(distances[tip, other]) << 32 | other)
        nearest = int(best & FAR)
        if length == 1 or nearest != chain[length - 2]:
            chain[length] = nearest
            length += 1
            continue
        _catch_up(distances, nearest, merges, seen, done)
        kept, dropped = min(tip, nearest), max(tip, nearest)
        into, gone = distances[kept], distances[dropped]
        for other in range(width):
            into[other] = max(into[other], gone[other])
        merges[done, 0], merges[done, 1], merges[done, 2] = kept, dropped, best >> 32
        done += 1
        length -= 2
    chain[lanes] = length


@kernel
def label_clusters(merges: Array, clusters: int, labels: Array) -> None:
    """Label the lanes from 0, by first appearance, after all but the last `clusters` − 1 merges."""
    lanes = len(labels)
    for lane in range(lanes):
        labels[lane] = lane
    for step in range(lanes - clusters):
        labels[merges[step, 1]] = merges[step, 0]
    found = 0
    for lane in range(lanes):
        if labels[lane] == lane:
            labels[lane] = found
            found += 1
        else:
            labels[lane] = labels[labels[lane]]
