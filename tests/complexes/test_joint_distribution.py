"""Geweke's test: sweeps that alternate with fresh data must leave the prior as it is.

The prior and the data are drawn here from the manual's description, with none of the kernels' code.
"""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from bandmark.stages.complexes.evidence import BandEvidence
from bandmark_kernels.complexes import layout as at
from bandmark_kernels.complexes.layout import ComplexPrior, empty_state, work_space
from bandmark_kernels.complexes.sources import LEAST_NOISE, LOW_TITRES, OWN_NOISE
from bandmark_kernels.complexes.sweeps import run_sweeps

# Two sera have replicates, and one lane has no strengths.
SERA, UNMEASURED, BANDS, MOST = np.array([0, 0, 1, 2, 3, 3, 3, 4]), 2, 4, 4
LANES = len(SERA)
PRIOR = ComplexPrior(
    mean=np.array([0, -1.0, -1.0, -2.5, 1.2, 1.2, 1.0, -0.6, 0.2, -1.2, -1.2]),
    sd=np.array([0.3, 0.3, 0.3, 0.5, 0.3, 0.5, 0.5, 0.3, 0.2, 0.15, 0.5]),
    another=0.9,
    first=0.6,
    larger=0.6,
    most_bands=3,
    rarity=2.0,
    rate_sd=0.8,
    offset_sd=0.2,
    affinity=np.random.default_rng(0).dirichlet(np.full(BANDS, 2.0), BANDS),
)


def pick(weights, rng, size=None):
    return np.searchsorted(np.cumsum(weights), rng.random(size) * np.sum(weights))


def draw_prior(rng):
    state = empty_state(PRIOR, LANES, MOST)
    scales = state.scales
    scales[:] = rng.normal(PRIOR.mean, PRIOR.sd)
    state.rate[:] = rng.normal(scales[at.RATE], PRIOR.rate_sd, BANDS)
    # Half a normal above, and half a t below, which meet at one height.
    above = rng.random(BANDS) < np.sqrt(2 * np.pi) / (np.sqrt(2 * np.pi) + np.pi * np.sqrt(3) / 2)
    halves = abs(rng.normal(size=BANDS)), -abs(rng.standard_t(3, BANDS))
    state.offset[:] = PRIOR.offset_sd * np.where(above, *halves)
    sizes = (1 - PRIOR.larger) * PRIOR.larger ** np.arange(PRIOR.most_bands)
    counts = (PRIOR.another * sizes.sum()) ** np.arange(MOST + 1)
    state.used[0] = pick(np.r_[1, PRIOR.first * counts[1:]], rng)
    spreads = np.exp(scales[at.TITRE_SD]) * np.where(at.TITRES < 0, LOW_TITRES, 1)
    titres = np.exp(-0.5 * (at.TITRES / spreads) ** 2)
    for row in range(state.used[0]):
        bands = rng.permutation(BANDS)[: 1 + pick(sizes, rng)]
        lifts = rng.lognormal(scales[at.LIFT], np.exp(scales[at.LIFT_SD]), len(bands))
        state.level[row, bands] = scales[at.FAINT] + lifts
        state.prevalence[row] = rng.beta(1, PRIOR.rarity)
        carries = (rng.random(SERA.max() + 1) < state.prevalence[row])[SERA]
        state.titre[row] = np.where(carries, pick(titres, rng, LANES), -1)
    return state


def draw_peaks(state, rng):
    def source(level, noise, rate):
        strengths = level + noise * rng.logistic(size=(LANES, BANDS))
        return np.where(rng.random((LANES, BANDS)) < rate, strengths, np.nan)

    scales, faint = state.scales, state.scales[at.FAINT]
    noise = LEAST_NOISE + np.exp(scales)
    shown = source(faint + state.offset, noise[at.FAINT_NOISE], expit(state.rate))
    own = source(faint + scales[at.OWN_LIFT], OWN_NOISE, expit(scales[at.OWN_RATE]))
    shown = np.fmax(shown, own)
    for row in range(state.used[0]):
        titres = np.where(state.titre[row] >= 0, at.TITRES[state.titre[row]], np.nan)
        levels = state.level[row] + titres[:, None]
        shows = expit(scales[at.SHOWS] + scales[at.SHOWS_SLOPE] * titres[:, None])
        shown = np.fmax(shown, source(levels, noise[at.STRONG_NOISE], shows))
    rows, bands = np.nonzero(np.isfinite(shown))
    values = np.where(rows == UNMEASURED, np.nan, shown[rows, bands])
    return BandEvidence(rows, bands, bands[None], values, SERA, SERA).packed(0, np.arange(BANDS))


def features(state, peaks):
    count = state.used[0]
    level, titre = state.level[:count], state.titre[:count]
    member, carried = np.isfinite(level), titre >= 0
    covered = (carried.T.astype(int) @ member)[peaks.lane, peaks.band]
    return np.concatenate(
        [
            np.arange(MOST + 1) == count,
            np.bincount(member.sum(axis=1), minlength=4)[1:],
            member.sum(axis=0),
            [(member.sum(axis=0) > 1).sum(), np.nansum(level), np.nansum(level**2)],
            [logit(state.prevalence[:count]).sum(), (at.TITRES[titre] ** 2 * carried).sum()],
            carried.sum(axis=0),
            [(covered > 0).sum(), (covered > 1).sum(), np.nansum(peaks.value * covered)],
            [state.rate.sum(), (state.rate**2).sum(), np.tanh(state.offset).sum()],
            state.scales,
            (state.scales - PRIOR.mean) ** 2,
        ]
    )


def worst_drift(prior, starts, rounds=3):
    """The least p-value, corrected for their number, of the features' change from exact draws."""
    rng, changes = np.random.default_rng(1), []
    for _ in range(starts):
        state = draw_prior(rng)
        work, peaks = work_space(state, LANES * BANDS), draw_peaks(state, rng)
        before = features(state, peaks)
        for turn in range(rounds):
            peaks = draw_peaks(state, rng) if turn else peaks
            run_sweeps(peaks, state, prior, work, 4, 25, 0.0, rng)
        changes.append(features(state, peaks) - before)
    return stats.ttest_1samp(changes, 0).pvalue.min() * len(before)


def test_the_sweeps_keep_the_joint_distribution():
    assert worst_drift(PRIOR, 1500) > 1e-3


@pytest.mark.parametrize("wrong", [{"another": 0.55}, {"rate_sd": 1.1}])
def test_a_wrong_sampler_is_caught(wrong):
    assert worst_drift(PRIOR._replace(**wrong), 400) < 1e-3
