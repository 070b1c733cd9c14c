"""Which clades of a reference tree another tree has, exactly and in linear time (Day, 1985).

With the lanes ranked as the reference tree draws them, each of its clades is a span of ranks.
A left child is the only one filed under its last rank, and any other under its first.
"""

from bandmark_kernels.jit import Array, kernel

RANK, FILED, FIRST, LAST = range(4)


@kernel
def count_clades(merges: Array, index: Array, spans: Array, counts: Array) -> None:
    """Add 1 to `counts` (lanes − 1,) for each clade of the reference that `merges` forms.

    `index` (lanes, 4) has each lane's rank, and by rank a clade's row and its span. `spans` is
    scratch like it.
    """
    lanes = len(index)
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
