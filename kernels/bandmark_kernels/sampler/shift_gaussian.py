"""An approximate Gaussian for how far each band could shift.

With the warps integrated out of the linear model, the log density of the bands' landmarks is
quadratic. That form depends on which peaks share a band, not on the landmarks that they have now.
"""

import math

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.layout import Bands, Design, Guide
from bandmark_kernels.simd import WIDTH, item, load, splat, sqrt, store, total


@inline
def _sum_loadings(
    design: Design, guide: Guide, gel: int, choices: Array, slot: int, count: int, bands: Bands
) -> int:
    """Sum the gel's loadings by band, after a row 0 that weighs them by the peaks' misses.

    Returns the number of rows; `bands.present` says whose each is. The two rows after the
    matrix in `bands.root` gather its diagonal and its linear term.
    """
    loadings, local, chunks = bands.loadings, bands.local, guide.loadings.shape[1]
    start, stop = design.gel_lanes[gel], design.gel_lanes[gel + 1]
    for chunk in range(chunks):
        store(splat(0.0), loadings, 0, chunk)
    rows, bands.present[0] = 1, count
    for peak in range(design.lane_peaks[start], design.lane_peaks[stop]):
        band = item(bands.of_peak, peak)
        if item(local, band) == 0:
            local[band], bands.present[rows] = rows, band
            for chunk in range(chunks):
                store(splat(0.0), loadings, rows, chunk)
            rows += 1
        stretch, row = item(guide.stretch, peak), item(local, band)
        miss = item(guide.origin, peak) - stretch * item(choices, peak, slot)
        bands.root[count, band] += stretch * stretch
        bands.root[count + 1, band] += stretch * miss
        for chunk in range(chunks):
            own = load(guide.loadings, peak, chunk)
            store(load(loadings, row, chunk) + own * stretch, loadings, row, chunk)
            store(load(loadings, 0, chunk) + own * miss, loadings, 0, chunk)
    for row in range(1, rows):
        local[bands.present[row]] = 0
    return rows


@inline
def _subtract_gram(guide: Guide, gel: int, sigma: float, rows: int, bands: Bands) -> None:
    loadings, root, chunks = bands.loadings, bands.root, guide.loadings.shape[1]
    for chunk in range(chunks):
        shrink = 1.0 / (sqrt(load(guide.strengths, gel, chunk) + sigma * sigma) * sigma)
        for row in range(rows):
            store(load(loadings, row, chunk) * shrink, loadings, row, chunk)
    for i in range(1, rows):
        band = item(bands.present, i)
        for j in range(i + 1):
            products = splat(0.0)
            for chunk in range(chunks):
                products += load(loadings, i, chunk) * load(loadings, j, chunk)
            other = item(bands.present, j)
            root[min(band, other), max(band, other)] -= total(products)


@inline
def _factor(count: int, root: Array, packs: Array) -> bool:
    """The upper Cholesky factor, a row at a time and in place."""
    for i in range(count):
        for chunk in range(i // WIDTH, count // WIDTH + 1):
            even, odd = load(packs, i, chunk), splat(0.0)
            for k in range(0, i - 1, 2):
                even -= load(packs, k, chunk) * item(root, k, i)
                odd -= load(packs, k + 1, chunk) * item(root, k + 1, i)
            if i % 2:
                even -= load(packs, i - 1, chunk) * item(root, i - 1, i)
            store(even + odd, packs, i, chunk)
        if not root[i, i] > 0:
            return False
        pivot = splat(1 / math.sqrt(root[i, i]))
        for chunk in range(i // WIDTH, count // WIDTH + 1):
            store(load(packs, i, chunk) * pivot, packs, i, chunk)
        for j in range(i // WIDTH * WIDTH, i):
            root[i, j] = 0  # or these would grow into infinities, or shrink into slow subnormals
    return True


@step
def shift_gaussian(
    design: Design, guide: Guide, choices: Array, slot: int, sigma: float, count: int, bands: Bands
) -> bool:
    """Fill `bands.root` so that the log density of shifts d is −|Rd − r|²/2, R upper triangular.

    R is `root[:count, :count]` and r is `root[:count, count]`. Returns False where rounding
    leaves no such form.
    """
    root = bands.root
    for band in range(count + 2):
        for chunk in range(count // WIDTH + 1):
            store(splat(0.0), bands.root_packs, band, chunk)
    for band in range(count):
        bands.local[band] = 0
    for gel in range(len(guide.strengths)):
        rows = _sum_loadings(design, guide, gel, choices, slot, count, bands)
        _subtract_gram(guide, gel, sigma, rows, bands)
    for band in range(count):
        root[band, band] += root[count, band] / (sigma * sigma)
        root[band, count] += root[count + 1, band] / (sigma * sigma)
    return _factor(count, root, bands.root_packs)
