"""The most probable ordered match of a lane's bands to a pattern."""

import math

import numpy as np

from bandmark_kernels.jit import Array, kernel

# How far two consecutive matches may be apart, in the pattern's bands and in the lane's.
PATTERN_REACH = 4
LANE_REACH = 6
# A partial match this far behind the best one that ends on the same pair is given up.
BEAM = 25.0


@kernel
def _log_cauchy(value: float, scale: float) -> float:
    return -math.log(math.pi * scale * (1.0 + (value / scale) ** 2))


@kernel
def _log_gap(gap: float, expected: float, previous: float, bend: float, jitter: float) -> float:
    """The log density of a gap whose logarithm is Student's t, with 6 degrees of freedom."""
    blur = 1 / expected**2 + 1 / previous**2 + 1 / (expected * previous)
    variance = bend**2 + 2 * jitter**2 * blur
    tail = 1.0 + math.log(gap / expected) ** 2 / (6 * variance)
    return math.log(0.3827 / (gap * math.sqrt(variance * tail**7)))


@kernel
def match_pattern(
    pattern: Array,
    positions: Array,
    gains: Array,
    tolerances: tuple[float, float, float, float, float],
    chosen: Array,
) -> float:
    """Fill `chosen` (bands,) with an index into `positions` for each band of `pattern`, or -1.

    Both are strictly increasing. The score, which is returned, is the sum of `gains` (positions,)
    over the matches, plus the log density of the matched positions; it is -inf without two
    matches. With `tolerances` as (shift, zoom, drift, bend, jitter): the first match is within
    about `shift` of its band; the first gap is its pattern's times a factor whose logarithm is
    within about `zoom` of 0; that logarithm grows by `drift` per unit of the pattern, give or take
    `bend` from gap to gap; and each position is off by about `jitter`.
    """
    shift, zoom, drift, bend, jitter = tolerances
    bands, count = len(pattern), len(positions)
    # A state is the last match, and how far back the one before it lies.
    steps = PATTERN_REACH * LANE_REACH
    scores = np.empty((bands, count, steps))
    before = np.empty((bands, count, steps), np.int64)
    leaders = np.empty((bands, count))
    best, best_band, best_peak, best_step = -np.inf, -1, -1, -1
    for band in range(bands):
        chosen[band] = -1
        for peak in range(count):
            leaders[band, peak] = -np.inf
            for step in range(steps):
                scores[band, peak, step] = -np.inf
                band1, peak1 = band - 1 - step // LANE_REACH, peak - 1 - step % LANE_REACH
                if band1 < 0 or peak1 < 0:
                    continue
                gap, span = positions[peak] - positions[peak1], pattern[band] - pattern[band1]
                score = gains[peak1] + _log_cauchy(positions[peak1] - pattern[band1], shift)
                score += _log_cauchy(math.log(gap / span), zoom + jitter / span) - math.log(gap)
                origin = -1
                for step1 in range(steps):
                    so_far = scores[band1, peak1, step1]
                    if so_far <= leaders[band1, peak1] - BEAM:
                        continue
                    previous = positions[peak1] - positions[peak1 - 1 - step1 % LANE_REACH]
                    span1 = pattern[band1] - pattern[band1 - 1 - step1 // LANE_REACH]
                    expected = span * previous / span1 * math.exp(drift * (span + span1) / 2)
                    so_far += _log_gap(gap, expected, previous, bend, jitter)
                    if so_far > score:
                        score, origin = so_far, step1
                score += gains[peak]
                scores[band, peak, step], before[band, peak, step] = score, origin
                leaders[band, peak] = max(leaders[band, peak], score)
                if score > best:
                    best, best_band, best_peak, best_step = score, band, peak, step
    band, peak, step = best_band, best_peak, best_step
    while step >= 0:
        chosen[band] = peak
        origin = before[band, peak, step]
        band, peak, step = band - 1 - step // LANE_REACH, peak - 1 - step % LANE_REACH, origin
        chosen[band] = peak
    return best
