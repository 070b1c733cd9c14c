"""The arrays that the published model's kernels share.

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


class GridDesign(NamedTuple):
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


class GridPrior(NamedTuple):
    """The hyperpriors, and where they couple a warp's coefficients."""

    envelope: Array  # (coefficients // 4,) first non-zero column of each four rows, a multiple of 4
    pareto_shape: float
    pareto_bound: float
    gamma_shape: float
    gamma_rate: float
    weight_shape: float
    weight_rate: float


class Replicas(NamedTuple):
    """The state of every level."""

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
    rounds: Array  # (1,) rounds of swaps so far, which alternate between even and odd pairs


class Chain(NamedTuple):
    """All that a chain needs to go on, its random streams included."""

    replicas: Replicas
    levels: Array  # (levels,) each one's σ, coldest first
    traffic: Traffic


class GridDraws(NamedTuple):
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


def new_scratch(design: GridDesign, replicas: Replicas) -> Scratch:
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
