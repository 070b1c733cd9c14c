"""The bands' places, shares and widths, σ and the rate of strays, given each peak's band."""

import math

from bandmark_kernels.anchored.layout import (
    PLACE,
    SHARE,
    SIGMA,
    STRAYS,
    VARIANCE,
    Design,
    Prior,
    State,
    Work,
)
from bandmark_kernels.anchored.placement import count_bands
from bandmark_kernels.anchored.scales import log_belief
from bandmark_kernels.anchored.variates import accepts, gamma, normal, uniform
from bandmark_kernels.jit import Array, step
from bandmark_kernels.simd import item

# Metropolis steps for σ and for the strays.
STEPS = 3


@step
def _log_scatter(sigma: float, freedom: float, terms: Array, count: int) -> float:
    """The log likelihood of σ, with the bands' own variances integrated out."""
    density, log_sigma = 0.0, math.log(sigma)
    for k in range(count):
        peaks, squares = terms[k, 0], terms[k, 2]
        if freedom > 0:
            density += freedom * log_sigma
            density -= (freedom + peaks) / 2 * math.log(freedom * sigma * sigma + squares)
        else:
            density -= peaks * log_sigma + squares / (2 * sigma * sigma)
    return density


@step
def draw_bands(design: Design, prior: Prior, state: State, work: Work) -> None:
    """Leave p(bands, σ, strays | Z, warps) invariant, for the present number of bands.

    A band's share of the lanes has the prior Beta(1/2, 1).
    """
    bands, terms, scales, stream = state.bands, work.terms, state.scales, state.stream
    count, lanes, strays = count_bands(bands[PLACE]), len(state.own), 0
    # Each band's peaks, their misses and their squared misses.
    limits = work.tables[0]
    for k in range(count):
        terms[k, 0] = terms[k, 1] = terms[k, 2] = 0.0
        limits[0, k], limits[1, k] = 0.0, prior.length
    for peak in range(len(work.band)):
        k = item(work.band, peak)
        if k < 0:
            strays += 1
            continue
        miss = item(work.placed, 0, peak, 0) - bands[PLACE, k]
        terms[k, 0] += 1
        terms[k, 1] += miss
        terms[k, 2] += miss * miss
        if prior.window < prior.length:
            limits[0, k] = max(limits[0, k], design.position[peak] - prior.window)
            limits[1, k] = min(limits[1, k], design.position[peak] + prior.window)
    for k in range(count):
        place, peaks = bands[PLACE, k], terms[k, 0]
        low = max(limits[0, k], bands[PLACE, k - 1] + prior.gap) if k else limits[0, k]
        high = min(limits[1, k], bands[PLACE, k + 1] - prior.gap)
        if peaks:
            move = terms[k, 1] / peaks + normal(stream) * math.sqrt(bands[VARIANCE, k] / peaks)
        else:
            move = low + (high - low) * uniform(stream) - place
        if low < place + move < high:
            bands[PLACE, k] += move
            terms[k, 2] += move * (peaks * move - 2 * terms[k, 1])
        carried = gamma(peaks + 0.5, stream)
        bands[SHARE, k] = carried / (carried + gamma(lanes - peaks + 1, stream))

    freedom, belief = prior.freedom, prior.belief
    for _ in range(STEPS if belief[SIGMA, 1] > 0 else 0):
        evidence = min(len(work.band), count * freedom if freedom > 0 else len(work.band))
        old = scales[SIGMA]
        new = old * math.exp(2 * normal(stream) / math.sqrt(evidence + 4))
        gain = _log_scatter(new, freedom, terms, count) - _log_scatter(old, freedom, terms, count)
        gain += log_belief(belief, SIGMA, new) - log_belief(belief, SIGMA, old)
        if new > prior.floor and accepts(gain, stream):
            scales[SIGMA] = new
    for k in range(count):
        variance = scales[SIGMA] ** 2
        if freedom > 0:
            variance = (freedom * variance + terms[k, 2]) / 2
            variance /= gamma((freedom + terms[k, 0]) / 2, stream)
        bands[VARIANCE, k] = variance
    for _ in range(STEPS if belief[STRAYS, 1] > 0 else 0):
        old = scales[STRAYS]
        move = 2 * normal(stream) / math.sqrt(belief[STRAYS, 1] ** -2 + strays)
        new = old * math.exp(move)
        gain = log_belief(belief, STRAYS, new) - log_belief(belief, STRAYS, old)
        if accepts(gain + strays * move - lanes * (new - old), stream):
            scales[STRAYS] = new
