"""The loop over the moves."""

import math

import numpy as np
from numpy.random import Generator

from bandmark_kernels.complexes.carriers import weigh_pair
from bandmark_kernels.complexes.layout import (
    LEFT,
    NONE,
    RIGHT,
    BandPeaks,
    ComplexPrior,
    ComplexState,
    ComplexWork,
    constants,
)
from bandmark_kernels.complexes.proposals import (
    add_or_drop,
    birth_or_death,
    nudge,
    split_or_merge,
    trade_with_background,
)
from bandmark_kernels.complexes.rows import any_rival, copy_row, log_prior, size
from bandmark_kernels.complexes.scales import swap_background, update_scales
from bandmark_kernels.complexes.sources import tabulate_band, tabulate_titres
from bandmark_kernels.complexes.variates import below
from bandmark_kernels.jit import Array, kernel, step

# The kinds of proposal, and how many of each there are in a round. A kind and its reverse must be
# equally frequent.
NUDGE, BAND, BIRTH, DEATH, RISE, SINK, SPLIT, MERGE = range(8)
KINDS = np.repeat(np.arange(8), [2, 6, 3, 3, 3, 3, 2, 2])

DRAW, WEIGH = constants(True, False)


@step
def _move_row(state: ComplexState, source: int, target: int) -> None:
    copy_row(state, source, target)
    for lane in range(state.titre.shape[1]):
        state.titre[target, lane] = state.titre[source, lane]


@step
def _replace(state: ComplexState, old: tuple[int, int]) -> None:
    """Take out the old complexes, and put the proposed ones at the end."""
    for row in old if old[0] > old[1] else (old[1], old[0]):
        if row >= 0:
            state.used[0] -= 1
            _move_row(state, state.used[0], row)
    for row in (LEFT, RIGHT):
        if size(state.level, row):
            _move_row(state, row, state.used[0])
            state.used[0] += 1


@step
def _propose(
    state: ComplexState, prior: ComplexPrior, work: ComplexWork, starts: Array, rng: Generator
) -> tuple[int, int, float, int]:
    """Any proposal, with the complexes' priors in its ratio, and the band that it trades with."""
    kind, count = KINDS[below(len(KINDS), rng)], state.used[0]
    grows, shrinks = kind >= BIRTH and kind % 2 == 0, kind >= BIRTH and kind % 2 == 1
    if (count == 0 and kind != BIRTH and kind != RISE) or (
        grows and count == len(state.level) + NONE
    ):
        return NONE, NONE, -math.inf, NONE
    row, band = below(count, rng), NONE
    if kind == NUDGE:
        first, second, ratio = nudge(state, row, rng)
    elif kind == BAND:
        first, second, ratio = add_or_drop(state, prior, work, row, rng)
    elif kind <= DEATH:
        first, second, ratio = birth_or_death(state, prior, work, row, grows, rng)
    elif kind <= SINK:
        first, second, ratio, band = trade_with_background(
            state, prior, work, starts, row, grows, rng
        )
    else:
        first, second, ratio = split_or_merge(state, prior, work, row, grows, rng)
    if ratio > -math.inf:
        fewer = count - shrinks
        odds = math.log((fewer + 1) * (prior.first if fewer == 0 else 1.0))
        ratio += odds if grows else -odds if shrinks else 0.0
        for new, old in ((LEFT, first), (RIGHT, second)):
            ratio += log_prior(state, prior, new) - log_prior(state, prior, old)
    return first, second, ratio, band


@kernel
def run_sweeps(
    peaks: BandPeaks,
    state: ComplexState,
    prior: ComplexPrior,
    work: ComplexWork,
    sweeps: int,
    moves: int,
    tuning: float,
    rng: Generator,
) -> float:
    """Advance `state`, leaving its posterior given `peaks` invariant.

    A sweep draws each complex's carriers, makes `moves` Metropolis-Hastings steps on one or two
    complexes with their carriers summed out, and updates the scales. Returns the last log
    likelihood. With no `moves`, only the carriers are drawn, and it returns NaN.
    """
    likelihood, new, order = math.nan, (LEFT, RIGHT), work.order
    for sweep in range(sweeps):
        if moves or sweep == 0:
            tabulate_titres(state.scales, work.steps)
            for band in range(len(state.rate)):
                tabulate_band(peaks, state, work, band)
        # The rows' order depends on the chain's past, so it must not be the order of the steps.
        for row in range(state.used[0]):
            place = below(row + 1, rng)
            order[row] = order[place]
            order[place] = row
        for at in range(state.used[0]):
            pair = (order[at], any_rival(state, work, order[at], rng))
            weigh_pair(peaks, state, work, pair, pair, DRAW, rng)
        for _ in range(moves):
            first, second, ratio, band = _propose(state, prior, work, peaks.starts, rng)
            if ratio == -math.inf:
                continue
            old = (first, second)
            ratio -= weigh_pair(peaks, state, work, old, old, WEIGH, rng)
            if band != NONE:
                ratio += swap_background(peaks, state, prior, work, band, old)
            ratio += weigh_pair(peaks, state, work, new, old, WEIGH, rng)
            if math.log(rng.random()) < ratio:
                weigh_pair(peaks, state, work, new, old, DRAW, rng)
                _replace(state, old)
            elif band != NONE:
                swap_background(peaks, state, prior, work, band, old)
        if moves:
            likelihood = update_scales(peaks, state, prior, work, tuning, rng)
    return likelihood
