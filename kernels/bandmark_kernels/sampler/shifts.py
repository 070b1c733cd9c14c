"""A draw of all the bands' shifts at once, by importance resampling from their Gaussian.

Each particle rounds the bands to whole shifts one after another, the largest band first, given
those already rounded (Klein's sampler for lattices). Particle 0 is the present state, which makes
the draw reversible for the Gaussian on whole shifts that keep each lane in order.
"""

from bandmark_kernels.elementary import at_least, exp, log
from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.layout import Bands
from bandmark_kernels.sampler.variates import slot_uniform, uniform
from bandmark_kernels.simd import WIDTH, Pack, item, load, nearest, splat, store, where

IMPOSSIBLE = -1e6
# The first bands are rounded by a flattened Gaussian, since it is the later ones that tell whether
# a mode is good. Its power starts at FIRST_PULL and grows by MORE_PULL with each band.
FIRST_PULL, MORE_PULL = 0.3, 0.12


@inline
def _limits(bands: Bands, band: int, pack: int) -> tuple[Pack, Pack]:
    """The shifts that keep a band in its windows, and in order with those already rounded."""
    low, high = splat(item(bands.lowest, band)), splat(item(bands.highest, band))
    peak = item(bands.last_pair, band)
    while peak >= 0:
        earlier, later = item(bands.of_peak, peak - 1), item(bands.of_peak, peak)
        if later == band:
            low = at_least(load(bands.shifts, pack, earlier) - item(bands.room, peak), low)
        else:
            limit = load(bands.shifts, pack, later) + item(bands.room, peak)
            high = where(limit < high, limit, high)
        peak = item(bands.next_pair, peak)
    return low, high


@inline
def _rest_of_row(root: Array, band: int, count: int, shifts: Array, pack: int) -> Pack:
    a, b, c, d = splat(root[band, count]), splat(0.0), splat(0.0), splat(0.0)
    j = band + 1
    while j + 3 < count:
        a -= load(shifts, pack, j) * item(root, band, j)
        b -= load(shifts, pack, j + 1) * item(root, band, j + 1)
        c -= load(shifts, pack, j + 2) * item(root, band, j + 2)
        d -= load(shifts, pack, j + 3) * item(root, band, j + 3)
        j += 4
    for last in range(j, count):
        a -= load(shifts, pack, last) * item(root, band, last)
    return a + b + (c + d)


@inline
def _round(
    mean: Pack, low: Pack, high: Pack, sharpness: float, pull: float, fixed: Pack, stream: Array
) -> tuple[Pack, Pack, Pack]:
    """Choose among the three shifts around the mean, as far as `low` and `high` allow.

    `fixed` slots take 0 if they can. Returns the shift, its log density and its log probability.
    """
    middle = nearest(mean)
    middle = at_least(where(middle < high, middle, high), low)
    miss = middle - mean
    # Log densities relative to the middle one's.
    below = where(middle > low, (1.0 - miss * 2.0) * sharpness, IMPOSSIBLE)
    above = where(middle < high, (1.0 + miss * 2.0) * sharpness, IMPOSSIBLE)
    odds_below, odds_above = exp(below * pull), exp(above * pull)
    total = odds_below + odds_above + 1.0
    threshold = uniform(stream) * total
    side = where(threshold < odds_below, -1.0, where(threshold < odds_below + odds_above, 1.0, 0.0))
    side = where(fixed & (middle * middle < 2.0), 0.0 - middle, side)
    relative = where(side < 0.0, below, where(side > 0.0, above, 0.0))
    density = where(middle > high, IMPOSSIBLE, miss * miss * sharpness + relative)
    return middle + side, density, relative * pull - log(total)


@step
def _round_bands(count: int, bands: Bands, stream: Array) -> bool:
    """Fill the particles. Returns False if no particle could have been the present state."""
    root, shifts, scores = bands.root, bands.shifts, bands.scores
    for slot in range(WIDTH):
        bands.spare[slot] = slot
    for pack in range(len(shifts)):
        store(splat(0.0), scores, 0, pack)
        store(splat(0.0), scores, 1, pack)
    for band in range(count - 1, -1, -1):
        inverse, sharpness = 1 / root[band, band], -0.5 * root[band, band] ** 2
        pull = min(FIRST_PULL + MORE_PULL * (count - 1 - band), 1.0)
        for pack in range(len(shifts)):
            low, high = _limits(bands, band, pack)
            mean = _rest_of_row(root, band, count, shifts, pack) * inverse
            present = load(bands.spare) + pack == 0.0
            shift, density, chance = _round(mean, low, high, sharpness, pull, present, stream)
            store(shift, shifts, pack, band)
            store(load(scores, 0, pack) + (density - chance), scores, 0, pack)
            store(load(scores, 1, pack) + density, scores, 1, pack)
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
