"""The arrays that the sampler's kernels share.

A chain holds one replica of the model for each tempering level. Replicas sit side by side in the
slots of packs (the last axis, WIDTH long), so one pass over the data updates a whole pack.

Lengths are in landmark steps, and landmarks count from 0. A warp is held as its departure from the
identity, β − β^id, with coefficient `t * inner + s` for basis t across the lanes and free basis s
along them, padded to a multiple of four.
"""

from typing import NamedTuple

import numpy as np

from bandmark_kernels.jit import Array
from bandmark_kernels.simd import WIDTH, aligned_zeros

# The band move weighs this many packs of proposals for each replica.
PARTICLE_PACKS = 8
# It leaves alone a replica with more bands than this, since its cost grows as their cube.
MOST_BANDS = 520


class Design(NamedTuple):
    """The peaks and the spline bases."""

    gel_lanes: Array  # (gels + 1,) where each gel's lanes start
    lane_peaks: Array  # (lanes + 1,) where each lane's peaks start
    first: Array  # (peaks,) the first candidate landmark; rises strictly along a lane
    candidates: Array  # (peaks,) how many there are; the last one too rises strictly
    offset: Array  # (peaks,) the peak's position less its first candidate's
    along: Array  # (landmarks, 4) the free bases that can be non-zero at each landmark
    along_start: Array  # (landmarks,) which is the first of those
    span_end: Array  # (landmarks,) the next landmark at which that changes
    across: Array  # (lanes, bases) the bases across the gel, at each lane
    across_range: Array  # (lanes, 2) start and stop of the non-zero ones
    gaps: Array  # (inner + 1,) differences of β^id, which bound the cone


class Prior(NamedTuple):
    """Both models' priors."""

    published: bool  # the paper's hyperpriors, or else fixed precisions and a Dirichlet
    warp_precision: Array  # (kinds, coefficients, coefficients) the fixed part
    gel_kind: Array  # (gels,) which of those a gel has
    envelope: Array  # (coefficients // 4,) first non-zero column of each four rows, a multiple of 4
    concentration: float
    pareto_shape: float
    pareto_bound: float
    gamma_shape: float
    gamma_rate: float
    weight_shape: float
    weight_rate: float


class Guide(NamedTuple):
    """How the band move proposes. It steers the proposals only, never the posterior.

    With the model linearised about a typical state, the misses `origin − stretch × choice` of a
    gel's peaks have covariance σ²I + UU', and U'U is diagonal.
    """

    origin: Array  # (peaks,)
    stretch: Array  # (peaks,) the warp's slope at the peak
    loadings: Array  # (peaks, chunks, WIDTH) the rows of U, padded with zeros
    strengths: Array  # (gels, chunks, WIDTH) the diagonal of U'U
    period: int  # sweeps from one band move to the next; 0 for none


class Given(NamedTuple):
    """Draws of another fit to condition on, one for each draw to make; empty to learn λ."""

    log_weights: Array  # (draws, landmarks) log λ*
    drift: Array  # (draws, coefficients) how that fit's mean warp moved since the draw before


class Replicas(NamedTuple):
    """The state of one chain."""

    warps: Array  # (packs, gels, coefficients, WIDTH)
    precisions: Array  # (packs, gels, inner + 2, WIDTH) τ_gs for each s, then τ_g1, then ρ_g
    log_weights: Array  # (packs, landmarks + 1, WIDTH) log λ*, then log Σλ
    choices: Array  # (packs, peaks, WIDTH) Z less the first candidate
    log_likelihood: Array  # (packs, gels, WIDTH) with Z summed out
    streams: Array  # (packs, 4, WIDTH)
    replica_at: Array  # (levels,) pack * WIDTH + slot, from the coldest level up


class Traffic(NamedTuple):
    """How replicas have moved among the levels."""

    rejected: Array  # (levels - 1,) summed chances of rejecting the swap with the level above
    offered: Array  # (levels - 1,)
    legs: Array  # (packs * WIDTH,) half trips made, counted from the first visit to the cold level
    band_moves: Array  # (2,) replicas for which a shift of bands was proposed, and accepted
    rounds: Array  # (1,) rounds of swaps so far, which alternate between even and odd pairs


class Draws(NamedTuple):
    """Buffers for draws of the coldest level."""

    choices: Array  # (draws, peaks) int8
    warps: Array  # (draws, gels, coefficients)
    precisions: Array  # (draws, gels, inner + 2)
    log_weights: Array  # (draws, landmarks + 1)
    log_likelihood: Array  # (draws,)


class Scratch(NamedTuple):
    """Work space; nothing in it lasts from one sweep to the next."""

    profile: Array  # (inner + 4, WIDTH) one lane's coefficients along the lane
    forward: Array  # (most peaks in a lane, most candidates, WIDTH) float64
    lane_sums: Array  # (lanes of a gel, inner + 4, 5, WIDTH) Gram matrix's band, and target
    gel_sums: Array  # (bases, 4, inner, 5, WIDTH) the same for a gel, by pair of bases across
    system: Array  # (coefficients + 1, coefficients, WIDTH) precision, then the linear term
    proposal: Array  # (coefficients, WIDTH)
    kept: Array  # (WIDTH,) which slots a block draw has served
    counts: Array  # (landmarks, WIDTH)
    sigmas: Array  # (2, packs, WIDTH) each replica's σ, then its swap partner's
    swapped_choices: Array  # as Replicas.choices, at the partner's σ
    swapped_log_likelihood: Array  # likewise


class Bands(NamedTuple):
    """Work space of the band move, for one replica at a time until the last two."""

    seated: Array  # (landmarks,) peaks so far on each landmark
    newest: Array  # (landmarks,) its newest table
    older: Array  # (bands,) the table before this one on its landmark
    table_size: Array  # (bands,)
    size: Array  # (bands,) each band's number of peaks, rising
    lowest: Array  # (bands,) the shifts that keep all its peaks among their candidates
    highest: Array
    last_pair: Array  # (bands,) starts a list of the peaks that could cross the one before them
    local: Array  # (bands,) its row of `loadings`, in one gel
    of_peak: Array  # (peaks,) each peak's band
    next_pair: Array  # (peaks,) continues those lists
    room: Array  # (peaks,) free landmarks between the peak and the one before
    present: Array  # (bands + 1,) the band of each row of `loadings`
    loadings: Array  # (bands + 1, chunks, WIDTH)
    root: Array  # (bands + 2, padded bands)
    root_packs: Array  # the same memory, with rows cut into packs
    shifts: Array  # (particle packs, bands, WIDTH)
    scores: Array  # (2, particle packs, WIDTH) each particle's log weight and log density
    spare: Array  # (WIDTH,)
    log_ratio: Array  # (WIDTH,) each slot's log Metropolis ratio so far
    warps: Array  # (gels, coefficients, WIDTH) the proposed ones


def new_bands(design: Design, guide: Guide, replicas: Replicas) -> Bands:
    landmarks, peaks = len(design.along), len(design.first)
    most = min(peaks, MOST_BANDS) if guide.period else 0
    root = aligned_zeros((most + 2, most // WIDTH + 1, WIDTH))
    return Bands._make(
        [
            *np.zeros((2, landmarks), np.int64),
            *np.zeros((7, most), np.int64),
            *np.zeros((3, peaks), np.int64),
            np.zeros(most + 1, np.int64),
            aligned_zeros((most + 1, guide.loadings.shape[1], WIDTH)),
            *(root.reshape(most + 2, -1), root),
            aligned_zeros((PARTICLE_PACKS, most, WIDTH)),
            aligned_zeros((2, PARTICLE_PACKS, WIDTH)),
            *aligned_zeros((2, WIDTH)),
            aligned_zeros(replicas.warps.shape[1:]),
        ]
    )


def new_scratch(design: Design, replicas: Replicas) -> Scratch:
    packs, _, coefficients, _ = replicas.warps.shape
    inner, bases = len(design.gaps) - 1, design.across.shape[1]
    longest = int(np.diff(design.lane_peaks).max(initial=1))
    return Scratch(
        profile=aligned_zeros((inner + 4, WIDTH)),
        forward=aligned_zeros((longest, int(design.candidates.max(initial=1)), WIDTH), np.float64),
        lane_sums=aligned_zeros((int(np.diff(design.gel_lanes).max()), inner + 4, 5, WIDTH)),
        gel_sums=aligned_zeros((bases, 4, inner, 5, WIDTH)),
        system=aligned_zeros((coefficients + 1, coefficients, WIDTH)),
        proposal=aligned_zeros((coefficients, WIDTH)),
        kept=aligned_zeros((WIDTH,)),
        counts=aligned_zeros((len(design.along), WIDTH)),
        sigmas=aligned_zeros((2, packs, WIDTH)),
        swapped_choices=aligned_zeros(replicas.choices.shape),
        swapped_log_likelihood=aligned_zeros(replicas.log_likelihood.shape),
    )
