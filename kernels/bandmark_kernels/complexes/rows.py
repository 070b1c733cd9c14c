"""A complex as a row of the state: its bands, its prior, and its rivals for a band."""

import math

from numpy.random import Generator

from bandmark_kernels.complexes.layout import (
    FAINT,
    LIFT,
    LIFT_SD,
    NONE,
    ComplexPrior,
    ComplexState,
    ComplexWork,
)
from bandmark_kernels.complexes.sources import find_holders
from bandmark_kernels.complexes.variates import below, log_normal, normal
from bandmark_kernels.jit import Array, inline, step


@step
def size(level: Array, row: int) -> int:
    count = 0
    for band in range(level.shape[1]):
        count += not math.isnan(level[row, band])
    return count


@step
def member(level: Array, row: int, rng: Generator) -> int:
    """One of a complex's bands, at random."""
    left = below(size(level, row), rng)
    for band in range(level.shape[1]):
        left -= not math.isnan(level[row, band])
        if left < 0:
            break
    return band


@step
def copy_row(state: ComplexState, source: int, target: int) -> None:
    level = state.level
    for band in range(level.shape[1]):
        level[target, band] = level[source, band]
    state.prevalence[target] = state.prevalence[source]


@step
def log_level(level: float, scales: Array) -> float:
    """A complex's band is stronger than the background, by a lognormal amount."""
    if level <= scales[FAINT]:
        return -math.inf
    lift = math.log(level - scales[FAINT])
    return log_normal(lift, scales[LIFT], math.exp(scales[LIFT_SD])) - lift


@step
def new_level(scales: Array, rng: Generator) -> float:
    return scales[FAINT] + math.exp(scales[LIFT] + math.exp(scales[LIFT_SD]) * normal(rng))


@step
def log_prevalence(prevalence: float, rarity: float) -> float:
    """The density of its log odds."""
    return math.log(rarity * prevalence) + rarity * math.log(1 - prevalence)


@inline
def new_prevalence(rarity: float, rng: Generator) -> float:
    return 1 - math.pow(rng.random(), 1 / rarity)


@step
def log_prior(state: ComplexState, prior: ComplexPrior, row: int) -> float:
    """A complex's factor in the prior, apart from the K! orders of K complexes."""
    level, count, total = state.level, 0, 0.0
    for band in range(level.shape[1]):
        if not math.isnan(level[row, band]):
            count += 1
            total += log_level(level[row, band], state.scales)
            total += math.log(prior.larger * count / (level.shape[1] - count + 1))
    if count == 0:
        return 0.0
    if count > prior.most_bands:
        return -math.inf
    total += math.log(prior.another * (1 - prior.larger) / prior.larger)
    return total + log_prevalence(state.prevalence[row], prior.rarity)


@step
def rival(state: ComplexState, work: ComplexWork, row: int, band: int, rng: Generator) -> int:
    """Another complex that has the band, if any. Their carriers are best drawn together."""
    found = find_holders(state, band, row, row, work.holders)
    return work.holders[below(found, rng)] if found else NONE


@step
def any_rival(state: ComplexState, work: ComplexWork, row: int, rng: Generator) -> int:
    return rival(state, work, row, member(state.level, row, rng), rng)
