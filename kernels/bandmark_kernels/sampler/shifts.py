"""A draw of all the bands' shifts at once, by importance resampling from their Gaussian.

Each particle rounds the bands to whole shifts one after another, the largest band first, given
those already rounded (Klein's sampler for lattices). Particle 0 is the present state, which makes
the draw reversible for the Gaussian on whole shifts that keep the bands in order.
"""

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.elementary import at_least, exp, log
from bandmark_kernels.sampler.layout import Bands
from bandmark_kernels.sampler.variates import slot_uniform, uniform
from bandmark_kernels.simd import WIDTH, Pack, load, nearest, splat, store, where

IMPOSSIBLE = -1e6
# Particles explore more than the Gaussian would: the bands that decide a mode come late.
FLATTEN = 0.6


@inline
def _neighbour(index: Array, landmark: int, band: int, direction: int) -> tuple[int, int]:
    """The nearest band to one side that is already rounded, or -1, and the free landmarks up to it."""
    free = 0
    landmark += direction
    while 0 <= landmark < len(index):
        if index[landmark] > band:
            return index[landmark], free
        free += index[landmark] < 0
        landmark += direction
    return -1, free


@inline
def _rest_of_row(root: Array, band: int, count: int, shifts: Array, pack: int) -> Pack:
    a, b, c, d = splat(root[band, count]), splat(0.0), splat(0.0), splat(0.0)
    j = band + 1
    while j + 3 < count:
        a -= load(shifts, pack, j) * root[band, j]
        b -= load(shifts, pack, j + 1) * root[band, j + 1]
        c -= load(shifts, pack, j + 2) * root[band, j + 2]
        d -= load(shifts, pack, j + 3) * root[band, j + 3]
        j += 4
    for last in range(j, count):
        a -= load(shifts, pack, last) * root[band, last]
    return a + b + (c + d)


@step
def _round_bands(count: int, bands: Bands, stream: Array) -> bool:
    """Fill the particles. Returns False if no particle could have been the present state."""
    root, shifts, scores = bands.root, bands.shifts, bands.scores
    for slot in range(WIDTH):
        bands.spare[0, slot] = slot
    for band in range(count - 1, -1, -1):
        left, left_room = _neighbour(bands.index, bands.landmark[band], band, -1)
        right, right_room = _neighbour(bands.index, bands.landmark[band], band, 1)
        lowest, highest = splat(bands.lowest[band]), splat(bands.highest[band])
        inverse, sharpness = 1 / root[band, band], -0.5 * root[band, band] ** 2
        for pack in range(len(shifts)):
            low = at_least(
                (load(shifts, pack, left) if left >= 0 else splat(0.0)) - left_room, lowest
            )
            high = (load(shifts, pack, right) if right >= 0 else splat(0.0)) + right_room
            high = where(high < highest, high, highest)
            mean = _rest_of_row(root, band, count, shifts, pack) * inverse
            # Choose between the two allowed shifts nearest the mean.
            below = nearest(mean - 0.5)
            below = at_least(where(below < high, below, high - 1.0), low)
            miss = below - mean
            if_below = where(below > high, IMPOSSIBLE, miss * miss * sharpness)
            if_above = where(below < high, (miss + 1.0) * (miss + 1.0) * sharpness, IMPOSSIBLE)
            odds = exp((if_above - if_below) * FLATTEN)
            above = uniform(stream) * (odds + 1.0) < odds
            if pack == 0:
                present = load(bands.spare, 0) == 0.0
                above = (present & (below == -1.0)) | (above & (load(bands.spare, 0) > 0.0))
            store(where(above, below + 1.0, below), shifts, pack, band)
            density = where(above, if_above, if_below)
            weight = density + log(where(above, 1.0 / odds, odds) + 1.0)
            if band < count - 1:
                weight += load(scores, 0, pack)
                density += load(scores, 1, pack)
            store(weight, scores, 0, pack)
            store(density, scores, 1, pack)
        if shifts[0, band, 0] != 0:
            return False
    return True


@step
def draw_shifts(count: int, bands: Bands, stream: Array) -> int:
    """Fill `bands.shifts` and `bands.scores`, and return the number of the chosen particle."""
    if not _round_bands(count, bands, stream):
        return 0
    weights = bands.scores[0]
    largest = weights[0, 0]
    for pack in range(len(weights)):
        for slot in range(WIDTH):
            largest = max(largest, weights[pack, slot])
    remaining = 0.0
    for pack in range(len(weights)):
        store(exp(load(weights, pack) - largest), weights, pack)
        for slot in range(WIDTH):
            remaining += weights[pack, slot]
    remaining *= slot_uniform(stream, 0)
    for pack in range(len(weights)):
        for slot in range(WIDTH):
            remaining -= weights[pack, slot]
            if remaining < 0:
                return pack * WIDTH + slot
    return 0
