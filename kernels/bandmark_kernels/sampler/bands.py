"""A replica's bands, and an approximate Gaussian for how far each of them could shift.

A band is the set of peaks on one landmark, over all gels. With the warps integrated out and the
spline bases frozen at reference positions, the log density of the bands' shifts is quadratic. That
form depends on which peaks share a band, but not on the landmarks that the bands have now.
"""

import math

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.layout import Bands, Design, Guide
from bandmark_kernels.simd import WIDTH, item, load, splat, sqrt, store, total


@step
def find_bands(design: Design, choices: Array, slot: int, bands: Bands) -> int:
    """List one slot's bands from the smallest to the largest, and return how many there are."""
    index, size, landmark = bands.index, bands.size, bands.landmark
    for each in range(len(index)):
        index[each] = 0
    for peak in range(len(design.first)):
        index[design.first[peak] + int(choices[peak, slot])] += 1
    count = 0
    for each in range(len(index)):
        if index[each] > 0:
            place = count
            while place > 0 and size[place - 1] > index[each]:
                size[place], landmark[place] = size[place - 1], landmark[place - 1]
                place -= 1
            size[place], landmark[place] = index[each], each
            count += 1
        index[each] = -1
    for band in range(count):
        index[landmark[band]] = band
        bands.lowest[band], bands.highest[band] = -len(index), len(index)
    for peak in range(len(design.first)):
        choice = int(choices[peak, slot])
        band = index[design.first[peak] + choice]
        bands.lowest[band] = max(bands.lowest[band], -choice)
        bands.highest[band] = min(bands.highest[band], design.count[peak] - 1 - choice)
    return count


@inline
def _gram_row(loadings: Array, i: int, first: int, last: int, gram: Array) -> None:
    """Row i's products with the four rows from `first` on, negated."""
    a = b = c = d = splat(0.0)
    for k in range(loadings.shape[1]):
        own = load(loadings, i, k)
        a += own * load(loadings, first, k)
        b += own * load(loadings, min(first + 1, last), k)
        c += own * load(loadings, min(first + 2, last), k)
        d += own * load(loadings, min(first + 3, last), k)
    gram[i, first] = -total(a)
    gram[i, first + 1] = -total(b)
    gram[i, first + 2] = -total(c)
    gram[i, first + 3] = -total(d)


@step
def shift_gaussian(
    design: Design, guide: Guide, choices: Array, slot: int, sigma: float, count: int, bands: Bands
) -> bool:
    """Fill `bands.root` so that the log density of shifts d is −|Rd − r|²/2, R upper triangular.

    R is `root[:count, :count]` and r is `root[:count, count]`. Returns False where rounding
    leaves no such form.
    """
    loadings, root = bands.loadings, bands.root
    gels, chunks, _ = guide.strengths.shape
    for band in range(count + 1):
        root[count + 1, band] = 0
        for k in range(gels * chunks):
            store(splat(0.0), loadings, band, k)
    for gel in range(gels):
        start, stop = design.gel_lanes[gel], design.gel_lanes[gel + 1]
        for peak in range(design.lane_peaks[start], design.lane_peaks[stop]):
            band = bands.index[design.first[peak] + int(choices[peak, slot])]
            target = design.offset[peak] - choices[peak, slot]
            root[count + 1, band] += target
            for chunk in range(chunks):
                k, own = gel * chunks + chunk, load(guide.loadings, peak, chunk)
                store(load(loadings, band, k) + own, loadings, band, k)
                store(load(loadings, count, k) + own * target, loadings, count, k)
        for chunk in range(chunks):
            shrink = 1.0 / (sqrt(load(guide.strengths, gel, chunk) + sigma * sigma) * sigma)
            for band in range(count + 1):
                k = gel * chunks + chunk
                store(load(loadings, band, k) * shrink, loadings, band, k)
    for i in range(count):
        for chunk in range(root.shape[1] // WIDTH):
            store(splat(0.0), bands.root_packs, i, chunk)
        for j in range(i, count + 1, 4):
            _gram_row(loadings, i, j, count, root)
        root[i, i] += bands.size[i] / (sigma * sigma)
        root[i, count] += root[count + 1, i] / (sigma * sigma)
    for i in range(count):
        if not root[i, i] > 0:
            return False
        pivot = splat(1 / math.sqrt(root[i, i]))
        for chunk in range(i // WIDTH, count // WIDTH + 1):
            store(load(bands.root_packs, i, chunk) * pivot, bands.root_packs, i, chunk)
        for j in range(i + 1, count):
            factor = splat(item(root, i, j))
            for chunk in range(j // WIDTH, count // WIDTH + 1):
                rest = load(bands.root_packs, j, chunk) - load(bands.root_packs, i, chunk) * factor
                store(rest, bands.root_packs, j, chunk)
    return True
