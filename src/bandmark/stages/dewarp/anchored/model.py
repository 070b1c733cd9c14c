"""From peaks and settings to the arrays that the anchored model's kernels read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.dewarp.anchored.bases import Along, across_shapes, across_spread
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid
from bandmark_kernels.anchored.layout import OWN, Design, Prior, doubles
from bandmark_kernels.simd import WIDTH

# Each scale's prior median, and the sd of its logarithm. σ is in landmark steps, strays are for
# each lane, and the rest are in lane lengths. A warp's broad part is its shift, stretch and bow.
BELIEFS = {
    "lane_shift": (0.0007, 0.8),
    "lane_stretch": (0.0007, 0.8),
    "lane_bow": (0.0007, 0.8),
    "anchor_broad": (0.004, 0.5),
    "anchor_fine": (0.004, 0.25),
    "smile_broad": (0.012, 0.7),
    "smile_fine": (0.007, 0.35),
    "ripple_broad": (0.004, 0.35),
    "ripple_fine": (0.004, 0.25),
    "sigma": (0.25, 0.7),
    "strays": (0.12, 0.25),
}
# Lanes with more peaks than this are expected to have more strays, in proportion.
TYPICAL_PEAKS = 8
FILM_STEP = 1 / 101
# The degrees of freedom of the bands' variances about σ².
FREEDOM = 12.0
# Peaks are blurred by up to GRAIN steps, far too little to confuse two bands. Copied lanes would
# else take σ to its floor, and the warps would then stretch to make the bands yet sharper.
GRAIN, LEAST_SIGMA = 0.14, 0.075
# Markers were put exactly in their places. They get an ordinary scatter, so as not to narrow σ.
MARKER_GRAIN = 0.35


@dataclass(frozen=True, eq=False)
class AnchoredModel:
    """`splines` (gels, B, B) turn each gel's θ across the lanes into spline coefficients."""

    design: Design
    prior: Prior
    along: Along
    splines: Array

    @property
    def gels(self) -> int:
        return len(self.splines)

    @property
    def room(self) -> int:
        """One more than the most bands that a lane has room for."""
        return int(self.prior.length) + 2

    @property
    def sweep_work(self) -> int:
        """About the microseconds of a sweep."""
        return len(self.design.position) // 4 + len(self.design.across) // 2 + self.room // 4

    def lanes_of(self, gel: int) -> slice:
        return slice(*self.design.gel_lanes[gel : gel + 2])

    def of_gel(self, gel: int) -> "AnchoredModel":
        design, lanes = self.design, self.lanes_of(gel)
        edges = design.lane_peaks[lanes.start : lanes.stop + 1]
        peaks = slice(edges[0], edges[-1])
        own = Design(
            np.array([0, len(edges) - 1]),
            edges - edges[0],
            design.position[peaks],
            design.basis[peaks],
            design.across[lanes],
        )
        return AnchoredModel(own, self.prior, self.along, self.splines[gel : gel + 1])


def build_model(gels: Sequence[GelPeaks], along: Along, prior: Prior) -> AnchoredModel:
    layouts = ((tuple(gel.samples.tolist()), tuple(gel.ladders.tolist())) for gel in gels)
    across = [across_shapes(*layout, len(prior.spread)) for layout in layouts]
    positions, nudge = np.concatenate([gel.positions for gel in gels]), 1e-5
    lower, upper = np.split(along.at(np.r_[positions - nudge, positions + nudge]), 2)
    basis = doubles(len(positions), 2, WIDTH)
    basis[:, 0, : lower.shape[1]] = (lower + upper) / 2
    basis[:, 1, : lower.shape[1]] = (upper - lower) / (2 * nudge * prior.length)
    design = Design(
        gel_lanes=np.cumsum([0, *(len(gel.samples) for gel in gels)], dtype=np.int64),
        lane_peaks=np.cumsum(np.r_[0, *(gel.counts for gel in gels)], dtype=np.int64),
        position=positions * prior.length,
        basis=basis,
        across=np.ascontiguousarray(np.concatenate([values for values, _ in across])),
    )
    return AnchoredModel(design, prior, along, np.array([splines for _, splines in across]))


def blurred(gel: GelPeaks, step: float) -> GelPeaks:
    """The gel as it is sampled: each peak moved a little, as only its name and order decide."""
    gaps = np.abs(np.diff(gel.positions, prepend=-np.inf, append=np.inf))
    grains = np.where(gel.is_marker, MARKER_GRAIN, GRAIN) * step
    moves = np.minimum(np.minimum(gaps[:-1], gaps[1:]) / 3, grains)
    moves *= np.random.default_rng(gel.seed).uniform(-1, 1, len(moves))
    return replace(gel, positions=(gel.positions + moves).clip(0, 1))


def scale_units(grid: Grid) -> Array:
    """From the kernels' scales to those of `BELIEFS`."""
    return np.array([1.0 if name in ("sigma", "strays") else grid.step for name in BELIEFS])


def given_scales(settings: Settings) -> dict[str, float]:
    setting_of = {"anchor": "anchor_sd", "smile": "walk_sd", "ripple": "walk_sd", "sigma": "sigma"}
    pairs = ((name, setting_of.get(name.split("_")[0])) for name in BELIEFS)
    return {name: settings.given(each) for name, each in pairs if each and settings.given(each)}


def build_prior(along: Along, settings: Settings, gels: Sequence[GelPeaks] = ()) -> Prior:
    """A scale that the settings give is held fixed. The `gels` are those to learn the rest from."""
    beliefs, blocks = dict(BELIEFS), settings.bases_across
    lanes, peaks = sum(len(gel.samples) for gel in gels), sum(len(gel.lanes) for gel in gels)
    median, doubt = beliefs["strays"]
    beliefs["strays"] = median * max(peaks / max(lanes, 1) / TYPICAL_PEAKS, 1), doubt
    # A ladder of sharper bands pins a gel more closely. A lone gel cannot tell how closely.
    sharper = 1.0 if settings.given("landmarks") else min(along.grid.step / FILM_STEP, 1.0)
    for name in ("anchor_broad", "anchor_fine"):
        beliefs[name] = beliefs[name][0] * sharper, beliefs[name][1] * (len(gels) != 1)
    if len(gels) > 1 and not all(len(gel.ladders) for gel in gels):
        # Nothing has aligned the gels yet: their mean warp is as free as their shape.
        beliefs["anchor_broad"] = beliefs["smile_broad"]
    beliefs |= {name: (value, 0.0) for name, value in given_scales(settings).items()}
    medians, doubts = np.array(list(beliefs.values())).T

    anchor, smooth = along.spread(settings.anchor_length), settings.walk_smoothness
    walk = np.sqrt(smooth * along.spread(settings.walk_length) ** 2 + (1 - smooth) * anchor**2)
    spread = np.outer(across_spread(blocks), walk)
    spread[0] = anchor
    rows = np.searchsorted([1, 3], np.arange(blocks), "right")
    return Prior(
        length=along.grid.landmarks + 1.0,
        gap=1.0,
        density=float(settings.concentration),
        window=float(settings.given("window") or np.inf),
        freedom=0.0 if settings.given("sigma") else FREEDOM,
        floor=LEAST_SIGMA,
        spread=spread,
        group=OWN + 2 * rows[:, None] + (np.arange(len(walk)) >= OWN),
        belief=np.c_[np.log(medians / scale_units(along.grid)), doubts],
    )
