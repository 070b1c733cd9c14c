"""The Gaussian that a gel's warp follows given Z, before truncation to the cone."""

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.layout import Design, Prior, Scratch
from bandmark_kernels.simd import Pack, load, splat, store, where

TARGET = 4  # the place of the linear term, after the four diagonals of the band


@inline
def _add(value: Pack, array: Array, i: int, j: int) -> None:
    store(load(array, i, j) + value, array, i, j)


@inline
def _add_peak(sums: Array, s: int, bases: tuple[Pack, Pack, Pack, Pack], target: Pack) -> None:
    for i in range(4):
        _add(bases[i] * target, sums, s + i, TARGET)
        for j in range(i + 1):
            _add(bases[i] * bases[j], sums, s + i, i - j)


@inline
def _sum_lane(design: Design, lane: int, choices: Array, sums: Array, counts: Array) -> None:
    along, along_start = design.along, design.along_start
    zero = splat(0.0)
    for peak in range(design.lane_peaks[lane], design.lane_peaks[lane + 1]):
        choice = load(choices, peak)
        target = design.offset[peak] - choice
        stop = design.first[peak] + design.count[peak]
        a = b = c = d = zero
        for landmark in range(design.first[peak], stop):
            here = where(choice == 0.0, 1.0, zero)
            choice -= 1.0
            store(load(counts, landmark) + here, counts, landmark)
            a += here * along[landmark, 0]
            b += here * along[landmark, 1]
            c += here * along[landmark, 2]
            d += here * along[landmark, 3]
            # Candidates between the same two knots share their four bases.
            if landmark + 1 == stop or along_start[landmark + 1] != along_start[landmark]:
                _add_peak(sums, along_start[landmark], (a, b, c, d), target)
                a = b = c = d = zero


@step
def sum_gel(design: Design, gel: int, choices: Array, scratch: Scratch) -> None:
    """Fill `scratch.gel_sums` with the gel's sufficient statistics; add to `scratch.counts`."""
    lane_sums, gel_sums = scratch.lane_sums, scratch.gel_sums
    bases, _, inner, _, _ = gel_sums.shape
    for t in range(bases):
        for back in range(min(t + 1, 4)):
            for s in range(inner):
                for entry in range(5):
                    store(splat(0.0), gel_sums, t, back, s, entry)
    for lane in range(design.gel_lanes[gel], design.gel_lanes[gel + 1]):
        _sum_lane(design, lane, choices, lane_sums, scratch.counts)
        start, stop = design.across_range[lane, 0], design.across_range[lane, 1]
        for s in range(inner):
            for t in range(start, stop):
                basis = splat(design.across[lane, t])
                linear = load(gel_sums, t, 0, s, TARGET) + load(lane_sums, s, TARGET) * basis
                store(linear, gel_sums, t, 0, s, TARGET)
                for back in range(t - start + 1):
                    product = basis * design.across[lane, t - back]
                    for band in range(4):
                        total = load(gel_sums, t, back, s, band)
                        total += load(lane_sums, s, band) * product
                        store(total, gel_sums, t, back, s, band)
            for entry in range(5):
                store(splat(0.0), lane_sums, s, entry)


@inline
def _add_step(precision: Pack, system: Array, later: int, earlier: int) -> None:
    _add(precision, system, later, later)
    _add(precision, system, earlier, earlier)
    _add(0.0 - precision, system, later, earlier)


@step
def assemble(prior: Prior, gel: int, sigma: Pack, precisions: Array, scratch: Scratch) -> None:
    """Fill `scratch.system` with the precision and the linear term, from `scratch.gel_sums`."""
    system, sums = scratch.system, scratch.gel_sums
    bases, _, inner, _, _ = sums.shape
    n = system.shape[1]
    kind = prior.gel_kind[gel]
    for i in range(n):
        store(splat(0.0), system, n, i)
        for j in range(prior.envelope[i // 4], i + 1):
            store(splat(prior.warp_precision[kind, i, j]), system, i, j)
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
    if prior.published:
        _add(load(precisions, inner), system, 0, 0)
        for s in range(inner):
            if s > 0:
                _add_step(load(precisions, inner), system, s, s - 1)
            for t in range(1, bases):
                _add_step(load(precisions, s), system, t * inner + s, (t - 1) * inner + s)
