"""The draw of each peak's landmark, Z: forward along a lane, then back."""

import math

from bandmark_kernels.elementary import LN2, LOG2E, exp2_wide, log, log_wide
from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.paper.layout import GridDesign, Scratch
from bandmark_kernels.paper.variates import uniform
from bandmark_kernels.simd import Pack, exponent, item, load, scale, splat, store, where, widen

# Keeps a lane's total positive when every ordering of it is too unlikely for float64.
TINY = 2.0**-1000


@inline
def _lane_profile(design: GridDesign, lane: int, warps: Array, profile: Array) -> None:
    inner = len(design.gaps) - 1
    start, stop = design.across_range[lane, 0], design.across_range[lane, 1]
    for s in range(inner):
        total = splat(0.0)
        for t in range(start, stop):
            total += load(warps, t * inner + s) * item(design.across, lane, t)
        store(total, profile, s)


@inline
def _forward(
    design: GridDesign,
    lane: int,
    sharpness: Pack,
    log_weights: Array,
    profile: Array,
    forward: Array,
) -> Pack:
    """Fill `forward[j, k]` with the weight of all orderings that have peak j at or before its
    candidate k, rescaled for each j. Return the logarithm of the lane's total."""
    along, start = design.along, design.lane_peaks[lane]
    powers, total = splat(0.0), widen(splat(1.0))
    earlier_first, earlier_count = -1, 0
    for j in range(design.lane_peaks[lane + 1] - start):
        first, count = item(design.first, start + j), item(design.candidates, start + j)
        power = exponent(total)
        powers += power
        rescale = scale(widen(splat(1.0)), 0.0 - power)
        unhindered, total = total * rescale, widen(splat(0.0))
        residual = splat(item(design.offset, start + j))
        for k in range(count):
            landmark = first + k
            s = item(design.along_start, landmark)
            miss = residual - load(profile, s) * item(along, landmark, 0)
            miss -= load(profile, s + 1) * item(along, landmark, 1)
            miss -= load(profile, s + 2) * item(along, landmark, 2)
            miss -= load(profile, s + 3) * item(along, landmark, 3)
            residual -= 1.0
            before = unhindered
            if landmark - earlier_first < earlier_count:
                before = load(forward, j - 1, landmark - earlier_first - 1) * rescale
            weight = exp2_wide(load(log_weights, landmark) * LOG2E - miss * miss * sharpness)
            total += weight * before + TINY
            store(total, forward, j, k)
        earlier_first, earlier_count = first, count
    return log_wide(total) + powers * LN2


@inline
def _backward(design: GridDesign, lane: int, forward: Array, stream: Array, choices: Array) -> None:
    start = design.lane_peaks[lane]
    later_first, later_choice = len(design.along), splat(0.0)
    for j in range(design.lane_peaks[lane + 1] - start - 1, -1, -1):
        first, last = item(design.first, start + j), item(design.candidates, start + j) - 1
        total = load(forward, j, last)
        for k in range(later_first - first - 1, last):
            total = where(later_choice == first + k + 1 - later_first, load(forward, j, k), total)
        threshold = total * widen(uniform(stream))
        choice = splat(0.0)
        for k in range(last):
            choice = where(load(forward, j, k) < threshold, choice + 1.0, choice)
        store(choice, choices, start + j)
        later_first, later_choice = first, choice


@step
def draw_landmarks(
    design: GridDesign,
    gel: int,
    sigma: Pack,
    warps: Array,
    log_weights: Array,
    stream: Array,
    scratch: Scratch,
    choices: Array,
) -> Pack:
    """Draw one gel's Z exactly from p(Z | β, λ, σ), in order and inside the windows.

    `warps` is (coefficients, WIDTH), `log_weights` (landmarks + 1, WIDTH), and `choices` (peaks,
    WIDTH). Returns the gel's log likelihood with Z summed out, less the lanes' log J!.
    """
    sharpness = (LOG2E / 2) / (sigma * sigma)
    start, stop = design.gel_lanes[gel], design.gel_lanes[gel + 1]
    peaks = design.lane_peaks[stop] - design.lane_peaks[start]
    total = log(sigma * math.sqrt(2 * math.pi)) * -peaks
    for lane in range(start, stop):
        _lane_profile(design, lane, warps, scratch.profile)
        total += _forward(design, lane, sharpness, log_weights, scratch.profile, scratch.forward)
        _backward(design, lane, scratch.forward, stream, choices)
    return total
