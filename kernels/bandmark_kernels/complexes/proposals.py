"""Proposals that change one or two complexes.

Each fills the rows LEFT and RIGHT, and returns the two complexes that these would replace, and the
log of the reverse proposal's density over its own. That is -inf where there is nothing to propose.
The complexes are a set: their order means nothing.
"""

import math

from numpy.random import Generator

from bandmark_kernels.complexes.layout import (
    LEFT,
    NONE,
    RATE,
    RIGHT,
    ComplexPrior,
    ComplexState,
    ComplexWork,
)
from bandmark_kernels.complexes.rows import (
    copy_row,
    log_level,
    log_prevalence,
    member,
    new_level,
    new_prevalence,
    rival,
    size,
)
from bandmark_kernels.complexes.sources import chance, find_holders
from bandmark_kernels.complexes.variates import below, log_normal, normal, pick
from bandmark_kernels.jit import Array, inline, step

Proposal = tuple[int, int, float]

# A split gives a band to both parts this often, at levels about so far apart.
BOTH, APART = 0.2, 0.5


@inline
def _log_odds(share: float) -> float:
    return math.log(share / (1 - share))


@step
def _reach(level: Array, affinity: Array, row: int, band: int) -> float:
    """The chance of this band, by the affinity of a random band of the complex."""
    total = 0.0
    for own in range(level.shape[1]):
        if not math.isnan(level[row, own]):
            total += affinity[own, band]
    return total / size(level, row)


@step
def nudge(state: ComplexState, row: int, rng: Generator) -> Proposal:
    """A symmetric step of a complex's levels, together and apart, and of its log odds."""
    copy_row(state, row, LEFT)
    copy_row(state, NONE, RIGHT)
    level, prevalence = state.level, state.prevalence[row]
    reach = math.pow(1 + state.titre.shape[1] / 4, -0.5 * rng.random())
    shift = 0.5 * reach * normal(rng)
    for band in range(level.shape[1]):
        if not math.isnan(level[row, band]):
            level[LEFT, band] += shift + 0.3 * reach * normal(rng)
    state.prevalence[LEFT] = chance(_log_odds(prevalence) + reach * normal(rng))
    return row, NONE, 0.0


@step
def add_or_drop(
    state: ComplexState, prior: ComplexPrior, work: ComplexWork, row: int, rng: Generator
) -> Proposal:
    """A complex gains a band that often goes with one of its own, or loses one."""
    level, adding = state.level, rng.random() < 0.5
    band = member(level, row, rng)
    if adding:
        band = pick(prior.affinity[band], rng)
    if not math.isnan(level[row, band]) if adding else size(level, row) == 1:
        return row, NONE, -math.inf
    other = rival(state, work, row, band, rng)
    copy_row(state, row, LEFT)
    copy_row(state, other, RIGHT)
    level[LEFT, band] = new_level(state.scales, rng) if adding else math.nan
    small, large = (row, LEFT) if adding else (LEFT, row)
    gain = math.log(_reach(level, prior.affinity, small, band) * size(level, large))
    gain += log_level(level[large, band], state.scales)
    return row, other, -gain if adding else gain


@step
def birth_or_death(
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    row: int,
    birth: bool,
    rng: Generator,
) -> Proposal:
    """A complex of one band appears, or `row` vanishes if it is one."""
    level = state.level
    if not birth and size(level, row) > 1:
        return row, NONE, -math.inf
    band = below(level.shape[1], rng) if birth else member(level, row, rng)
    old, single = (NONE, LEFT) if birth else (row, row)
    other = rival(state, work, old, band, rng)
    copy_row(state, NONE, LEFT)
    copy_row(state, other, RIGHT)
    if birth:
        level[LEFT, band] = new_level(state.scales, rng)
        state.prevalence[LEFT] = new_prevalence(prior.rarity, rng)
    gain = log_level(level[single, band], state.scales)
    gain += log_prevalence(state.prevalence[single], prior.rarity)
    gain += math.log((state.used[0] + birth) / level.shape[1])
    return old, other, -gain if birth else gain


@step
def trade_with_background(
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    starts: Array,
    row: int,
    birth: bool,
    rng: Generator,
) -> tuple[int, int, float, int]:
    """A band's background becomes a complex of that band, or such a complex its background.

    Neither can fade while the other grows, a serum at a time. The band's new background goes in
    `work.spare`, and the band is returned last.
    """
    level, scales = state.level, state.scales
    if not birth and size(level, row) > 1:
        return row, NONE, -math.inf, NONE
    band = 0 if birth else member(level, row, rng)
    peak = below(starts[-1], rng) if birth else -1
    while band + 2 < len(starts) and starts[band + 1] <= peak:
        band += 1
    if starts[band + 1] == starts[band]:
        return row, NONE, -math.inf, NONE
    old, single = (NONE, LEFT) if birth else (row, row)
    other = rival(state, work, old, band, rng)
    copy_row(state, NONE, LEFT)
    copy_row(state, other, RIGHT)
    if birth:
        level[LEFT, band], state.prevalence[LEFT] = (
            new_level(scales, rng),
            chance(state.rate[band]),
        )
        work.spare[0] = left_over = scales[RATE] + prior.rate_sd * normal(rng)
    else:
        work.spare[0], left_over = _log_odds(state.prevalence[row]), state.rate[band]
    work.spare[1] = state.offset[band] + prior.offset_sd * (normal(rng) + (-1.5 if birth else 1.5))
    gain = log_level(level[single, band], scales) + log_normal(
        left_over, scales[RATE], prior.rate_sd
    )
    gain += math.log((state.used[0] + birth) * (starts[band + 1] - starts[band]) / starts[-1])
    return old, other, -gain if birth else gain, band


@step
def split_or_merge(
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    row: int,
    split: bool,
    rng: Generator,
) -> Proposal:
    """A complex parts in two, which may share bands, or takes in one with bands like its own."""
    level, other = state.level, NONE
    if not split:
        band = pick(prior.affinity[member(level, row, rng)], rng)
        other = rival(state, work, row, band, rng)
        if other == NONE:
            return row, NONE, -math.inf
    copy_row(state, row, LEFT)
    copy_row(state, NONE, RIGHT)
    for band in range(level.shape[1]):
        if split and not math.isnan(level[row, band]):
            fate = rng.random()
            if fate < BOTH:
                level[RIGHT, band] = level[row, band] + APART * normal(rng)
            elif fate < (1 + BOTH) / 2:
                level[LEFT, band], level[RIGHT, band] = math.nan, level[row, band]
        elif math.isnan(level[row, band]):
            level[LEFT, band] = level[other, band]
    if split:
        if size(level, LEFT) == 0 or size(level, RIGHT) == 0:
            return row, NONE, -math.inf
        state.prevalence[RIGHT] = new_prevalence(prior.rarity, rng)

    kept, parted = (LEFT, RIGHT) if split else (row, other)
    gain, chosen = log_prevalence(state.prevalence[parted], prior.rarity), 0.0
    for band in range(level.shape[1]):
        in_kept, in_parted = not math.isnan(level[kept, band]), not math.isnan(level[parted, band])
        if in_kept and in_parted:
            gain += math.log(BOTH) + log_normal(level[parted, band], level[kept, band], APART)
        elif in_kept or in_parted:
            gain += math.log((1 - BOTH) / 2)
        if in_parted:
            holders = 1 + find_holders(state, band, row, other, work.holders)
            chosen += _reach(level, prior.affinity, kept, band) / holders
    fewer = state.used[0] - (not split)
    gain += math.log((fewer + 1) / (fewer * chosen))
    return row, other, -gain if split else gain
