"""Metropolis steps on each band's background, and on the scales, given the carriers."""

import math

from numpy.random import Generator

from bandmark_kernels.complexes.layout import (
    CHANCE,
    FAINT,
    FAINT_NOISE,
    FOUND,
    GROWTH,
    NONE,
    OWN_LIFT,
    OWN_RATE,
    RATE,
    SHOWN,
    SHOWS,
    SHOWS_SLOPE,
    STRONG_NOISE,
    TITRE_SD,
    BandPeaks,
    ComplexPrior,
    ComplexState,
    ComplexWork,
)
from bandmark_kernels.complexes.rows import log_level, size
from bandmark_kernels.complexes.sources import (
    background,
    chance,
    decay_at,
    find_holders,
    noise,
    source,
    tabulate_band,
    tabulate_titres,
)
from bandmark_kernels.complexes.variates import normal
from bandmark_kernels.jit import Array, step

# About so many peaks say as much of a band's offset as its prior does.
PINNING = 6


@step
def _band_likelihood(
    peaks: BandPeaks, state: ComplexState, work: ComplexWork, band: int, skip: tuple[int, int]
) -> float:
    """The log likelihood of one band in every lane, less its part of `_all_missed`."""
    scales, titre, holders, steps = state.scales, state.titre, work.holders, work.steps
    faint, strong = noise(scales, FAINT_NOISE), noise(scales, STRONG_NOISE)
    own_level, own_rate = scales[FAINT] + scales[OWN_LIFT], chance(scales[OWN_RATE])
    level, rate = scales[FAINT] + state.offset[band], chance(state.rate[band])
    held = find_holders(state, band, skip[0], skip[1], holders)
    start, stop = peaks.starts[band], peaks.starts[band + 1]
    total, product = 0.0, 1.0
    for peak in range(start, stop):
        value = peaks.value[peak]
        density, below = background(value, level, rate, faint, own_level, own_rate)
        for other in range(held):
            at = titre[holders[other], peaks.lane[peak]]
            if at >= 0:
                decay = decay_at(value, state.level[holders[other], band], strong)
                keep, hit, under = source(decay * steps[GROWTH, at], steps[SHOWN, at], strong)
                density, below = density * keep + below * hit, below * under
                product *= steps[FOUND, at]
        product *= density
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    total += (titre.shape[1] - (stop - start)) * math.log((1 - rate) * (1 - own_rate))
    return total + math.log(product)


@step
def _all_missed(state: ComplexState, steps: Array) -> float:
    """The log probability that no carrier shows any band of its complexes."""
    total, titre = 0.0, state.titre
    for row in range(state.used[0]):
        bands, product = size(state.level, row), 1.0
        for lane in range(titre.shape[1]):
            if titre[row, lane] >= 0:
                product *= steps[FOUND, titre[row, lane]]
                if product > 1e100:
                    total, product = total - bands * math.log(product), 1.0
        total -= bands * math.log(product)
    return total


@step
def _band_prior(state: ComplexState, prior: ComplexPrior, band: int) -> float:
    rate = (state.rate[band] - state.scales[RATE]) / prior.rate_sd
    offset = state.offset[band] / prior.offset_sd
    tail = 0.5 * offset * offset if offset > 0 else 2 * math.log1p(offset * offset / 3)
    return -0.5 * rate * rate - tail


@step
def swap_background(
    peaks: BandPeaks,
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    band: int,
    skip: tuple[int, int],
) -> float:
    """Swap a band's background with `work.spare`, for this log gain without `skip`."""
    gain = -_band_likelihood(peaks, state, work, band, skip) - _band_prior(state, prior, band)
    state.rate[band], work.spare[0] = work.spare[0], state.rate[band]
    state.offset[band], work.spare[1] = work.spare[1], state.offset[band]
    tabulate_band(peaks, state, work, band)
    return gain + _band_likelihood(peaks, state, work, band, skip) + _band_prior(state, prior, band)


@step
def _log_prior(state: ComplexState, prior: ComplexPrior, work: ComplexWork) -> float:
    """The scales' own prior, and all else that depends on them but the peaks."""
    scales, level, titre, total = state.scales, state.level, state.titre, 0.0
    tabulate_titres(scales, work.steps)
    for which in range(len(scales)):
        total -= 0.5 * ((scales[which] - prior.mean[which]) / prior.sd[which]) ** 2
    for band in range(level.shape[1]):
        total += _band_prior(state, prior, band)
    product = 1.0
    for row in range(state.used[0]):
        for band in range(level.shape[1]):
            if not math.isnan(level[row, band]):
                total += log_level(level[row, band], scales)
        for lane in range(titre.shape[1]):
            if titre[row, lane] >= 0:
                product *= work.steps[CHANCE, titre[row, lane]]
                if product < 1e-100:
                    total, product = total + math.log(product), 1.0
    return total + math.log(product)


@step
def _shift(state: ComplexState, starts: Array, which: int, change: float) -> None:
    """Move a scale or, after the last, FAINT while the bands that their peaks pin stay behind."""
    if which < len(state.scales):
        state.scales[which] += change
        return
    state.scales[FAINT] += change
    for band in range(len(state.offset)):
        seen = starts[band + 1] - starts[band]
        state.offset[band] -= change * seen / (seen + PINNING)


@step
def update_scales(
    peaks: BandPeaks,
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    tuning: float,
    rng: Generator,
) -> float:
    """Leaves the posterior of `rate`, `offset` and `scales` invariant. Returns the log likelihood.

    `work.steps` must be up to date, and `tabulate_band` is out of date afterwards.
    In warm-up, `tuning` is how fast the strides adapt; after it, 0.
    """
    scales, likelihood = state.scales, _all_missed(state, work.steps)
    for band in range(len(state.rate)):
        rate, offset = state.rate[band], state.offset[band]
        before, density = (
            _band_likelihood(peaks, state, work, band, (NONE, NONE)),
            _band_prior(state, prior, band),
        )
        seen = (peaks.starts[band + 1] - peaks.starts[band]) * rng.random() ** 2
        state.rate[band] += 1.7 * normal(rng) / math.sqrt(seen + 1 / prior.rate_sd**2)
        state.offset[band] += 1.7 * normal(rng) / math.sqrt(3 * seen + 1 / prior.offset_sd**2)
        after = _band_likelihood(peaks, state, work, band, (NONE, NONE))
        if math.log(rng.random()) < after + _band_prior(state, prior, band) - before - density:
            likelihood += after
        else:
            state.rate[band], state.offset[band] = rate, offset
            likelihood += before

    density, strengths = _log_prior(state, prior, work), False
    for value in peaks.value:
        strengths |= not math.isnan(value)
    for which in range(len(state.strides)):
        change = state.strides[which] * normal(rng)
        _shift(state, peaks.starts, which, change)
        proposed, after = _log_prior(state, prior, work), likelihood
        of_presence = which == OWN_RATE or SHOWS <= which <= SHOWS_SLOPE
        if of_presence or (strengths and (which < TITRE_SD or which == len(scales))):
            after = _all_missed(state, work.steps)
            for band in range(len(state.rate)):
                after += _band_likelihood(peaks, state, work, band, (NONE, NONE))
        if math.log(rng.random()) < after + proposed - likelihood - density:
            likelihood, density = after, proposed
            state.strides[which] *= 1 + 1.3 * tuning
        else:
            _shift(state, peaks.starts, which, -change)
            state.strides[which] /= 1 + tuning
    return likelihood
