"""Which clades of a reference tree another tree has, exactly and in linear time (Day, 1985).

With the lanes ranked as the reference tree draws them, each of its clades is a span of ranks.
A left child is the only one filed under its last rank, and any other under its first.
"""

import numpy as np

from bandmark_kernels.jit import Array, kernel

RANK, FILED, FIRST, LAST = range(4)


@kernel
def index_clades(merges: Array, index: Array) -> None:
    """Fill int32 `index` (lanes, 4): each lane's rank, and by rank a clade's row and its span."""
    lanes = len(index)
    size = np.empty(lanes, np.int32)
    for lane in range(lanes):
        size[lane] = 1
        index[lane, RANK] = index[lane, FILED] = index[lane, FIRST] = index[lane, LAST] = 0
    for row in range(lanes - 1):
        size[merges[row, 0]] += size[merges[row, 1]]
    is_left = np.empty(lanes, np.bool_)
    is_left[0] = False
    for row in range(lanes - 2, -1, -1):
        kept, dropped = merges[row, 0], merges[row, 1]
        first = index[kept, RANK]
        last = first + size[kept] - 1
        place = last if is_left[kept] else first
        index[place, FILED], index[place, FIRST], index[place, LAST] = row, first, last
        size[kept] -= size[dropped]
        index[dropped, RANK] = first + size[kept]
        is_left[kept], is_left[dropped] = True, False


@kernel
def count_clades(merges: Array, index: Array, counts: Array) -> None:
    """Add 1 to `counts` (lanes − 1,) for each clade of the reference that `merges` forms."""
    lanes = len(index)
    spans = np.empty((lanes, 3), np.int32)
    for lane in range(lanes):
        spans[lane, 0], spans[lane, 1], spans[lane, 2] = index[lane, RANK], index[lane, RANK], 1
    for row in range(lanes - 1):
        kept, dropped = merges[row, 0], merges[row, 1]
        first = min(spans[kept, 0], spans[dropped, 0])
        last = max(spans[kept, 1], spans[dropped, 1])
        size = spans[kept, 2] + spans[dropped, 2]
        spans[kept, 0], spans[kept, 1], spans[kept, 2] = first, last, size
        if last - first + 1 == size:
            for place in (first, last):
                if index[place, FIRST] == first and index[place, LAST] == last:
                    counts[index[place, FILED]] += 1
