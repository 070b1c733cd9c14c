"""Bootstrap trees in single precision: resample the bins, take distances, link, count the clades.

Lanes come as a `panel` (blocks, bins, 16), 16 lanes to a block, with zeros after the last.
A bin that is drawn w times is used once, scaled by √w, which saves over a third of the work.
"""

import numpy as np

from bandmark_kernels.jit import Array, kernel, step
from bandmark_kernels.simd import WIDTH, load, splat, sqrt, store, where
from bandmark_kernels.trees.clades import count_clades
from bandmark_kernels.trees.linkage import link

# Four packs of sums keep the multipliers busy and still fit in the registers of AVX2.
ROWS = 4
# Below this, 1 − correlation has lost too many digits and is taken from differences instead.
CLOSE = 1e-3

Scratch = tuple[Array, Array, Array, Array]
"""Of float32, one like the panel, (blocks, 16) and (2 × bins,); then (bins,) uint32."""
Forest = tuple[Array, Array, Array, Array, Array]
"""Scratch for trees: the distances as `link` reads them, its merges, chain and seen; and spans."""


@step
def _centre(
    panel: Array, sample: Array, centred: Array, scales: Array, weight: Array, drawn: Array
) -> int:
    """Pack the distinct bins, centred and weighted, and return their number.

    `scales` (blocks, 16) gets what brings each lane to length 1, or 0 if it is flat.
    """
    bins = panel.shape[1]
    for k in range(bins):
        weight[k] = 0
    for k in range(len(sample)):
        weight[sample[k]] += np.float32(1)
    distinct = 0
    for k in range(bins):
        times = weight[k]
        weight[distinct], drawn[distinct] = times, k
        distinct += times > 0
    for k in range(distinct):
        weight[bins + k] = np.sqrt(weight[k])

    for block in range(len(panel)):
        first = load(panel, block, drawn[0])
        total = spread = squares = splat(0)
        for k in range(distinct):
            value = load(panel, block, drawn[k])
            total += value * weight[k]
            # Unlike the squares about a rounded mean, this is exactly 0 for a flat lane.
            spread += (value - first) * (value - first)
        mean = total / len(sample)
        for k in range(distinct):
            value = (load(panel, block, drawn[k]) - mean) * weight[bins + k]
            store(value, centred, block, k)
            squares += value * value
        store(where(spread > 1e-28, 1 / sqrt(squares), 0), scales, block)
    return distinct


@step
def _refine(centred: Array, bins: int, scales: Array, lane: int, block: int, out: Array) -> None:
    """Redo a lane's small distances to a block, as half the squared difference of unit lanes."""
    own, place = lane // WIDTH, lane % WIDTH
    squares, excess, scale = splat(0), splat(0), load(scales, block)
    for k in range(bins):
        others, value = load(centred, block, k) * scale, centred[own, k, place] * scales[own, place]
        difference = others - value
        squares += difference * difference
        excess += difference * (others + value)
    # Rounding leaves the two lengths a little unequal, which is no part of the angle.
    fine, rough = squares * 0.5 - excess * excess * 0.125, load(out, lane, block)
    store(where(rough < CLOSE, where(fine > 0, fine, 0), rough), out, lane, block)


@step
def sample_distances(panel: Array, lanes: int, sample: Array, scratch: Scratch, out: Array) -> None:
    """Fill `out` (blocks × 16, blocks, 16) with 1 − correlation over the bins in `sample`.

    A lane that is flat in the sample is at distance 1 from all.
    """
    centred, scales, weight, drawn = scratch
    bins = _centre(panel, sample, centred, scales, weight, drawn)
    for block in range(len(panel)):
        scale, left = load(scales, block), block * WIDTH
        for top in range(left, lanes, ROWS):
            own, place = top // WIDTH, top % WIDTH
            s0 = s1 = s2 = s3 = splat(0)
            for k in range(bins):
                others = load(centred, block, k)
                s0 += others * centred[own, k, place]
                s1 += others * centred[own, k, place + 1]
                s2 += others * centred[own, k, place + 2]
                s3 += others * centred[own, k, place + 3]
            store(1 - s0 * scale * scales[own, place], out, top, block)
            store(1 - s1 * scale * scales[own, place + 1], out, top + 1, block)
            store(1 - s2 * scale * scales[own, place + 2], out, top + 2, block)
            store(1 - s3 * scale * scales[own, place + 3], out, top + 3, block)

            for row in range(ROWS):
                lane = top + row
                below = min(WIDTH, lane - left)
                for other in range(below):
                    if out[lane, block, other] < CLOSE:
                        _refine(centred, bins, scales, lane, block, out)
                        break
                for other in range(below):
                    out[left + other, own, place + row] = out[lane, block, other]


@kernel
def bootstrap_clades(
    panel: Array,
    samples: Array,
    index: Array,
    scratch: Scratch,
    distances: Array,
    forest: Forest,
    weights: Array | None,
    counts: Array,
) -> None:
    """Build a tree on each row of `samples` (trees, size), and count the clades of `index` in it.

    `distances` is the `out` of `sample_distances`, and shares its memory with the first of
    `forest`. `counts` (lanes − 1,) is added to.
    """
    lanes = len(index)
    square, merges, chain, seen, spans = forest
    start = int(np.int64(0))  # A literal 0 would compile `link` a second time.
    for tree in range(len(samples)):
        sample_distances(panel, lanes, samples[tree], scratch, distances)
        link(square, merges, chain, seen, weights, start, lanes - 1)
        count_clades(merges, index, spans, counts)
