"""The arrays that the kernels share.

A *source* may put a peak of some log strength on a band of a lane, and the strongest one shows.
The sources are the band's faint background, the serum's own antibody to that band alone, and each
complex that the serum carries and that has the band.
"""

from typing import Any, NamedTuple

import numpy as np

from bandmark_kernels.jit import Array
from bandmark_kernels.simd import WIDTH, aligned_zeros

# A lane's titre of a complex moves all its bands by one of these, in log strength.
STEPS = WIDTH
TITRES = 0.3 * (np.arange(STEPS) - (STEPS - 1) / 2)


def constants(*values: int) -> list[Any]:
    """As NumPy's scalars, since Numba compiles a function anew for each Python constant."""
    return list(np.array(values))


# The scales, each on the whole real line. Those before TITRE_SD enter the density of a peak.
FAINT, FAINT_NOISE, STRONG_NOISE, OWN_RATE, OWN_LIFT, SHOWS, SHOWS_SLOPE = constants(*range(7))
TITRE_SD, LIFT, LIFT_SD, RATE = constants(*range(7, 11))

# Rows of `steps`, for each titre: its probability, exp(titre / noise), the chance that a band
# shows, 1 / the chance that it does not, and for two complexes its probability if no band does.
CHANCE, GROWTH, SHOWN, FOUND, BARE = range(5)

# After its complexes, the state has three more rows: one that is always empty, and two proposed.
NONE, LEFT, RIGHT = constants(-3, -2, -1)


class BandPeaks(NamedTuple):
    """One alignment's peaks, sorted by band. A serum's lanes are consecutive."""

    starts: Array  # (bands + 1,) each band's first peak
    band: Array  # (peaks,)
    lane: Array  # (peaks,)
    value: Array  # (peaks,) log strength, or NaN
    serum: Array  # (lanes,)
    first_lane: Array  # (sera + 1,)
    repeats: Array  # (kinds, 2) a number of lanes, and how many sera have so many


class ComplexPrior(NamedTuple):
    mean: Array  # (scales,) of their normal priors
    sd: Array  # (scales,)
    another: float  # P(K + 1 complexes) / P(K)
    first: float  # a further factor in that for K = 0
    larger: float  # P(n + 1 bands in a complex) / P(n)
    most_bands: int
    rarity: float  # a complex's prevalence is Beta(1, rarity)
    rate_sd: float  # of a band's background rate, in log odds
    offset_sd: float  # of a band's background level, above FAINT; below, the tail is heavy
    affinity: Array  # (bands, bands) for proposals only: each row sums to 1, with no zero


class ComplexState(NamedTuple):
    used: Array  # (1,) the complexes are the first so many rows
    level: Array  # (rows, bands) E: a band's log strength in a complex, or NaN if it is not in it
    prevalence: Array  # (rows,)
    titre: Array  # (rows, lanes) A: a place in TITRES, or -1 where the serum is no carrier
    rate: Array  # (bands,) log odds of a background peak
    offset: Array  # (bands,) its level, from FAINT
    scales: Array
    strides: Array  # (scales + 1,) the sd of each one's steps, and of FAINT's against the offsets


class ComplexWork(NamedTuple):
    """Scratch space. `head` is all -1 and `met` all false between calls."""

    decay: Array  # (peaks,) exp(-value / noise)
    background: Array  # (peaks,) the `room` that the background leaves
    room: Array  # (peaks,) P(no other source is stronger) / their density
    link: Array  # (peaks,) the lane's next peak
    head: Array  # (lanes,) its first
    met: Array  # (sera,)
    sera: Array  # (sera,)
    growth: Array  # (2, bands) exp(level / noise), or 0
    steps: Array  # (6, STEPS)
    terms: Array  # (3, STEPS)
    joint: Array  # (STEPS, STEPS)
    weights: Array  # (4,)
    holders: Array  # (rows,)
    order: Array  # (rows,)
    spare: Array  # (2,) a proposed `rate` and `offset`


def empty_state(prior: ComplexPrior, lanes: int, most_complexes: int) -> ComplexState:
    """No complexes, and every scale at its prior mean."""
    rows, bands = most_complexes + 3, len(prior.affinity)
    return ComplexState(
        used=np.zeros(1, np.int64),
        level=np.full((rows, bands), np.nan),
        prevalence=np.zeros(rows),
        titre=np.full((rows, lanes), -1, np.int8),
        rate=np.full(bands, prior.mean[RATE]),
        offset=np.zeros(bands),
        scales=prior.mean.copy(),
        strides=np.full(len(prior.mean) + 1, 0.2),
    )


def work_space(state: ComplexState, peaks: int) -> ComplexWork:
    (rows, bands), lanes = state.level.shape, state.titre.shape[1]
    return ComplexWork(
        decay=np.empty(peaks),
        background=np.empty(peaks),
        room=np.empty(peaks),
        link=np.empty(peaks, np.int64),
        head=np.full(lanes, -1),
        met=np.zeros(lanes, bool),
        sera=np.empty(lanes, np.int64),
        growth=np.zeros((2, bands)),
        steps=aligned_zeros((6, STEPS), float),
        terms=aligned_zeros((3, STEPS), float),
        joint=aligned_zeros((STEPS, STEPS), float),
        weights=np.empty(4),
        holders=np.empty(rows, np.int64),
        order=np.zeros(rows, np.int64),
        spare=np.zeros(2),
    )
