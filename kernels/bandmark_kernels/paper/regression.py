"""The Gaussian that a gel's warp follows given Z, before truncation to the cone."""

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.paper.cholesky import Four
from bandmark_kernels.paper.layout import GridDesign, GridPrior, Scratch
from bandmark_kernels.simd import Pack, every, item, load, splat, store, where

TARGET = 4  # the place of the linear term, after the four diagonals of the band


@inline
def _add(value: Pack, array: Array, i: int, j: int) -> None:
    store(load(array, i, j) + value, array, i, j)


@inline
def _add_peak(sums: Array, s: int, bases: Four, target: Pack) -> None:
    for i in range(4):
        _add(bases[i] * target, sums, s + i, TARGET)
        for j in range(i + 1):
            _add(bases[i] * bases[j], sums, s + i, i - j)


@inline
def _sum_lane(design: GridDesign, lane: int, choices: Array, sums: Array, counts: Array) -> None:
    along, zero = design.along, splat(0.0)
    for s in range(len(design.gaps) - 1):
        for entry in range(5):
            store(zero, sums, s, entry)
    for peak in range(design.lane_peaks[lane], design.lane_peaks[lane + 1]):
        choice = load(choices, peak)
        target = item(design.offset, peak) - choice
        start = item(design.first, peak)
        stop = start + item(design.candidates, peak)
        while start < stop:
            # Candidates between the same two knots share their four bases.
            end = min(item(design.span_end, start), stop)
            if not every((choice < 0.0) | (choice > end - start - 1)):
                a = b = c = d = zero
                here = choice
                for landmark in range(start, end):
                    taken = where(here == 0.0, 1.0, zero)
                    here -= 1.0
                    store(load(counts, landmark) + taken, counts, landmark)
                    a += taken * item(along, landmark, 0)
                    b += taken * item(along, landmark, 1)
                    c += taken * item(along, landmark, 2)
                    d += taken * item(along, landmark, 3)
                _add_peak(sums, item(design.along_start, start), (a, b, c, d), target)
            choice -= end - start
            start = end


@step
def sum_gel(design: GridDesign, gel: int, choices: Array, scratch: Scratch) -> None:
    """Fill `scratch.gel_sums` with the gel's sufficient statistics; add to `scratch.counts`."""
    lane_sums, gel_sums, across = scratch.lane_sums, scratch.gel_sums, design.across
    bases, _, inner, _, _ = gel_sums.shape
    first, last = design.gel_lanes[gel], design.gel_lanes[gel + 1]
    for lane in range(first, last):
        _sum_lane(design, lane, choices, lane_sums[lane - first], scratch.counts)
    start = first
    for t in range(bases):
        # Lanes are in order, so those that two bases share are a range.
        while start < last and design.across_range[start, 1] <= t:
            start += 1
        for back in range(min(t + 1, 4)):
            stop = start
            while stop < last and design.across_range[stop, 0] <= t - back:
                stop += 1
            for s in range(inner):
                a = b = c = d = linear = splat(0.0)
                for lane in range(start, stop):
                    product = item(across, lane, t) * item(across, lane, t - back)
                    a += load(lane_sums, lane - first, s, 0) * product
                    b += load(lane_sums, lane - first, s, 1) * product
                    c += load(lane_sums, lane - first, s, 2) * product
                    d += load(lane_sums, lane - first, s, 3) * product
                    if back == 0:
                        linear += load(lane_sums, lane - first, s, TARGET) * item(across, lane, t)
                for entry, total in enumerate((a, b, c, d, linear)):
                    store(total, gel_sums, t, back, s, entry)


@inline
def _add_step(precision: Pack, system: Array, later: int, earlier: int) -> None:
    _add(precision, system, later, later)
    _add(precision, system, earlier, earlier)
    _add(0.0 - precision, system, later, earlier)


@step
def assemble(prior: GridPrior, sigma: Pack, precisions: Array, scratch: Scratch) -> None:
    """Fill `scratch.system` with the precision and the linear term, from `scratch.gel_sums`."""
    system, sums = scratch.system, scratch.gel_sums
    bases, _, inner, _, _ = sums.shape
    n = system.shape[1]
    for i in range(n):
        store(splat(0.0), system, n, i)
        for j in range(prior.envelope[i // 4], i + 1):
            store(splat(0.0), system, i, j)
    for i in range(bases * inner, n):
        store(splat(1.0), system, i, i)
    weight = 1.0 / (sigma * sigma)
    for t in range(bases):
        for s in range(inner):
            store(load(sums, t, 0, s, TARGET) * weight, system, n, t * inner + s)
            for back in range(min(t + 1, 4)):
                for band in range(min(s + 1, 4)):
                    value = load(sums, t, back, s, band) * weight
                    _add(value, system, t * inner + s, (t - back) * inner + s - band)
                    if back > 0 and band > 0:
                        _add(value, system, t * inner + s - band, (t - back) * inner + s)
    _add(load(precisions, inner), system, 0, 0)
    for s in range(inner):
        if s > 0:
            _add_step(load(precisions, inner), system, s, s - 1)
        for t in range(1, bases):
            _add_step(load(precisions, s), system, t * inner + s, (t - 1) * inner + s)
