"""Runs of whole sweeps, from the moves in the modules beside this one."""

from bandmark_kernels.anchored.assign import JUMPS, draw_assignment
from bandmark_kernels.anchored.bands import draw_bands
from bandmark_kernels.anchored.births import change_bands
from bandmark_kernels.anchored.lanes import draw_lanes
from bandmark_kernels.anchored.layout import (
    GROUPS,
    OWN,
    STRAY,
    Design,
    Draws,
    Given,
    Pace,
    Patch,
    Prior,
    State,
    Work,
)
from bandmark_kernels.anchored.placement import across_gel, displace
from bandmark_kernels.anchored.scales import draw_lane_weights, draw_scales, rescale
from bandmark_kernels.anchored.slides import slide
from bandmark_kernels.anchored.variates import uniform
from bandmark_kernels.anchored.warps import draw_warp
from bandmark_kernels.jit import Array, kernel, step
from bandmark_kernels.simd import load, store

# The share of sweeps that draw the lanes' weights. What those depend on changes no more often.
WEIGHING = 0.4


@step
def place_peaks(design: Design, warps: Array, own: Array, placed: Array) -> None:
    for peak in range(len(placed)):
        placed[peak, 0], placed[peak, 1] = design.position[peak], 1.0
    for gel in range(len(warps)):
        for lane in range(design.gel_lanes[gel], design.gel_lanes[gel + 1]):
            coefficients = across_gel(design.across, lane, warps[gel]) + load(own, lane)
            displace(design, lane, coefficients, placed, placed)


@step
def _take_given(given: Given, draw: int, state: State) -> None:
    """Set the bands and scales, and start the warps where those bands now are."""
    for row in range(3):
        for k in range(state.bands.shape[1]):
            state.bands[row, k] = given.bands[draw, row, k]
    for index in range(len(state.scales)):
        state.scales[index] = given.scales[draw, index]
    for gel in range(len(state.warps)):
        store(load(state.warps, gel, 0) + load(given.drift, draw), state.warps, gel, 0)


@step
def _record(state: State, work: Work, draws: Draws, draw: int) -> None:
    band, placed = work.band, work.placed[0]
    for peak in range(len(band)):
        draws.band[draw, peak], draws.dewarped[draw, peak] = band[peak], placed[peak, 0]
    for gel in range(draws.warps.shape[1]):
        draws.surprise[draw, gel] = work.surprise[gel]
        for b in range(draws.warps.shape[2]):
            for a in range(draws.warps.shape[3]):
                draws.warps[draw, gel, b, a] = state.warps[gel, b, a]
    for lane in range(draws.own.shape[1]):
        for e in range(draws.own.shape[2]):
            draws.own[draw, lane, e] = state.own[lane, e]
    for row in range(3):
        for k in range(draws.bands.shape[2]):
            draws.bands[draw, row, k] = state.bands[row, k]
    for index in range(len(state.scales)):
        draws.scales[draw, index] = state.scales[index]


@step
def _times(rate: float, stream: Array) -> int:
    return int(rate + uniform(stream))


@kernel
def run_sweeps(
    design: Design, prior: Prior, given: Given, pace: Pace, thin: int, state: State, work: Work,
    patch: Patch, draws: Draws,
) -> None:  # fmt: skip
    """Fill `draws`, `thin` sweeps apart. A sweep leaves the posterior invariant or, with `given`,
    the posterior of the warps and Z given that draw's bands and scales."""
    learn, gels, stream = len(given.bands) == 0, len(state.warps), state.stream
    for draw in range(len(draws.band)):
        if not learn:
            _take_given(given, draw, state)
        place_peaks(design, state.warps, state.own, work.placed[0])
        densities = draws.log_likelihood[draw]
        # Sweep 0 only draws Z, which is no part of the state.
        for sweep in range(int(learn and draw > 0), thin + 1):
            for peak in range(len(given.wait) if sweep else 0):
                work.band[peak] = STRAY if draw < given.wait[peak] else work.band[peak]
            for gel in range(gels if sweep else 0):
                patches = _times(pace.patches, stream)
                for turn in range(max(patches, _times(pace.warps, stream))):
                    draw_warp(design, prior, state, work, patch, gel, turn < patches, learn)
            if sweep:
                draw_scales(prior, state, work.packs, learn)
                if uniform(stream) < WEIGHING:
                    draw_lane_weights(state)
            if sweep and learn:
                for _ in range(_times(pace.slides, stream)):
                    gel = int(uniform(stream) * gels)
                    first, last = (0, gels) if uniform(stream) < 0.5 else (gel, gel + 1)
                    slide(design, prior, state, work, first, last)
                for _ in range(_times(pace.rescales, stream)):
                    rescale(design, prior, state, work, OWN + int(uniform(stream) * GROUPS))
                for _ in range(_times(pace.lanes, stream)):
                    draw_lanes(design, prior, state, work)
                draw_bands(design, prior, state, work)
                if uniform(stream) < pace.births:
                    change_bands(design, prior, state, work)
            draw_assignment(design, prior, state, work, JUMPS if sweep else 0, densities)
        _record(state, work, draws, draw)
