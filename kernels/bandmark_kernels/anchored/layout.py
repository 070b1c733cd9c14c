"""The arrays that the anchored model's kernels share. Lengths are in landmark steps.

A peak at T is dewarped to y = T − Σ_a c_a φ_a(T). Its lane's coefficients c are the gel's warp at
that lane, Σ_b ψ_b θ_b, plus the lane's own shift, stretch and bow on the first OWN of the φ.
Whatever has a value for each φ is one pack of float64, padded with zeros.
"""

from typing import NamedTuple

import numpy as np

from bandmark_kernels.jit import Array
from bandmark_kernels.simd import WIDTH, aligned_zeros

OWN, GROUPS = 3, 6
# The scales: the sds of the lanes' own coefficients and of each group of θ, σ, and strays a lane.
SIGMA, STRAYS = OWN + GROUPS, OWN + GROUPS + 1
SCALES = STRAYS + 1
# The rows of a table of bands. Its unused columns, of which there is always one, are at infinity.
PLACE, SHARE, VARIANCE = range(3)
# A peak's band if it has none; and while a move that has set it free is under way.
STRAY, LOOSE = -1, -2
# The most peaks that choose their bands anew together.
PATCH = 3 * WIDTH
# A band's density counts as zero where it has fallen by this many e-folds: at five sds.
FAR = 12.5
# The degrees of freedom of the Student priors on a gel's warp and on a lane's own.
GEL_FREEDOM, LANE_FREEDOM = 8.0, 8.0


class Design(NamedTuple):
    """The peaks and the warps' bases."""

    gel_lanes: Array  # (gels + 1,) where each gel's lanes start
    lane_peaks: Array  # (lanes + 1,) where each lane's peaks start
    position: Array  # (peaks,) T, rising along each lane
    basis: Array  # (peaks, 2, WIDTH) φ(T) and its derivative
    across: Array  # (lanes, B) ψ, the first of which is 1


class Prior(NamedTuple):
    length: float  # of the lane
    gap: float  # the least distance between two bands
    density: float  # of bands for each step, were there no such limit
    window: float  # the furthest that a peak may be from its band, before dewarping
    freedom: float  # of the bands' variances about σ²; 0 if all are σ²
    floor: float  # the least σ
    spread: Array  # (B, A) the sd of each θ, in units of its group's scale
    group: Array  # (B, A) the index of that scale
    belief: Array  # (SCALES, 2) the mean and sd of each scale's logarithm; sd 0 holds it fixed


class State(NamedTuple):
    """One chain."""

    warps: Array  # (gels, B, WIDTH) θ
    own: Array  # (lanes, WIDTH)
    gel_weight: Array  # (gels,) multiplies the precision of a gel's θ_b, for b from 1
    lane_weight: Array  # (lanes,) multiplies that of a lane's own coefficients
    bands: Array  # (3, room) in order along the lane
    scales: Array  # (SCALES,)
    stream: Array  # (4,) uint64


class Given(NamedTuple):
    """What the gels share, for each draw to make; empty where it is to be learnt."""

    bands: Array  # (draws, 3, room)
    scales: Array  # (draws, SCALES)
    drift: Array  # (draws, WIDTH) how θ_0 must change to follow the bands from the draw before
    wait: Array  # (peaks,) the first draw in which the warp heeds each peak; empty for all


class Pace(NamedTuple):
    """How often a sweep makes each move: a chance or, from 1, a number of times."""

    warps: float  # for each gel
    patches: float  # for each gel
    slides: float
    rescales: float
    lanes: float
    births: float


class Draws(NamedTuple):
    band: Array  # (draws, peaks) int16: each peak's column of `bands`, or STRAY
    dewarped: Array  # (draws, peaks)
    warps: Array  # (draws, gels, B, A)
    own: Array  # (draws, lanes, OWN)
    bands: Array  # (draws, 3, room)
    scales: Array  # (draws, SCALES)
    log_likelihood: Array  # (draws, gels) with Z summed out
    surprise: Array  # (draws, gels) the log of the warps' density given Z, over their prior's


def new_draws(design: Design, prior: Prior, room: int, count: int) -> Draws:
    peaks, gels = len(design.position), len(design.gel_lanes) - 1
    shapes = [(gels, *prior.spread.shape), (len(design.across), OWN), (3, room), (SCALES,)]
    singles = (np.zeros((count, *shape), np.float32) for shape in [(peaks,), *shapes])
    return Draws._make([np.zeros((count, peaks), np.int16), *singles, *np.zeros((2, count, gels))])


def doubles(*shape: int) -> Array:
    return aligned_zeros(shape, np.float64)


class Work(NamedTuple):
    """What follows from the state, and work space."""

    band: Array  # (peaks,) Z: each peak's column of the bands, or STRAY
    placed: Array  # (2, peaks, 2) y and dy/dT, as they are and under a proposal
    terms: Array  # (room, 4) numbers of each band that a move works out once
    paths: Array  # (most peaks in a lane, room + 1, 2) forward sums
    ranges: Array  # (most peaks in a lane, 2) the bands within reach of each
    packs: Array  # (rows, WIDTH)
    lane_sums: Array  # (most lanes on a gel, WIDTH + 2 + OWN, WIDTH)
    own_sums: Array  # (lanes, OWN + 3, WIDTH)
    system: Array  # (B A + 1, B, WIDTH)
    held: Array  # (peaks,) the place of each peak's band, or infinity
    members: Array  # (3 peaks + 1, 2) peaks and their lanes
    zones: Array  # (2, zones + 2) where each starts in `members`, and whether it is frozen
    tables: Array  # (3, 3, room)
    surprise: Array  # (gels,) as in Draws, at the last update


def new_work(design: Design, prior: Prior, room: int) -> Work:
    peaks, (across, along) = len(design.position), prior.spread.shape
    longest = int(np.diff(design.lane_peaks).max(initial=1))
    widest = int(np.diff(design.gel_lanes).max())
    return Work(
        band=np.zeros(peaks, np.int64),
        placed=np.zeros((2, peaks, 2)),
        terms=np.zeros((room, 4)),
        paths=np.zeros((longest, room + 1, 2)),
        ranges=np.zeros((longest, 2), np.int64),
        packs=doubles(room + across + 2, WIDTH),
        lane_sums=doubles(widest, WIDTH + 2 + OWN, WIDTH),
        own_sums=doubles(len(design.across), OWN + 3, WIDTH),
        system=doubles(across * along + 1, across, WIDTH),
        held=np.zeros(peaks),
        members=np.zeros((3 * peaks + 1, 2), np.int64),
        zones=np.zeros((2, int(prior.length / prior.gap) + 4), np.int64),
        tables=np.zeros((3, 3, room)),
        surprise=np.zeros(len(design.gel_lanes) - 1),
    )


class Patch(NamedTuple):
    """Work space for regrowing a patch. Packs are float32, and hold one number for each run."""

    peaks: Array  # (PATCH, 5)
    own: Array  # (PATCH, OWN) each peak's loadings on its lane's own noise
    roots: Array  # (B A, 3, WIDTH) and on the warp's
    covariance: Array  # (PATCH + 2, 3, WIDTH)
    factor: Array  # (PATCH + 2, PATCH, WIDTH) of that, with each run's bands' variances
    means: Array  # (PATCH, WIDTH)
    odds: Array  # (room, WIDTH) that a lane has each band
    sums: Array  # (room + 1, WIDTH) running sums over one peak's options
    slots: Array  # (3, WIDTH)
    choices: Array  # (PATCH, WIDTH)


def new_patch(prior: Prior, room: int) -> Patch:
    shapes = [(prior.spread.size, 3), (PATCH + 2, 3), (PATCH + 2, PATCH), (PATCH,), (room,)]
    return Patch._make(
        [
            np.zeros((PATCH, 5), np.int64),
            np.zeros((PATCH, OWN)),
            *(aligned_zeros((*shape, WIDTH)) for shape in [*shapes, (room + 1,), (3,)]),
            np.zeros((PATCH, WIDTH), np.int64),
        ]
    )
