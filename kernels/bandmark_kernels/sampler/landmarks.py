"""The draw of each peak's landmark, Z: forward along a lane, then back."""

import math

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.elementary import LN2, LOG2E, exp2_wide, log, log_wide
from bandmark_kernels.sampler.layout import Design, Scratch
from bandmark_kernels.sampler.variates import uniform
from bandmark_kernels.simd import Pack, exponent, load, scale, splat, store, where, widen

# Keeps a lane's total positive when every ordering of it is too unlikely for float64.
TINY = 2.0**-1000


@inline
def _lane_profile(design: Design, lane: int, warps: Array, profile: Array) -> None:
    inner = len(design.gaps) - 1
    for s in range(inner):
        total = splat(0.0)
        for t in range(design.across_range[lane, 0], design.across_range[lane, 1]):
            total += load(warps, t * inner + s) * design.across[lane, t]
        store(total, profile, s)


@inline
def _forward(
    design: Design, lane: int, sharpness: Pack, log_weights: Array, profile: Array, forward: Array
) -> Pack:
    """Fill `forward[j, k]` with the weight of all orderings that have peak j at or before its
    candidate k, rescaled for each j. Return the logarithm of the lane's total."""
    first, count, along = design.first, design.count, design.along
    start = design.lane_peaks[lane]
    powers = splat(0.0)
    total = widen(splat(1.0))
    for peak in range(start, design.lane_peaks[lane + 1]):
        j = peak - start
        power = exponent(total)
        powers += power
        rescale = scale(widen(splat(1.0)), 0.0 - power)
        before = rescale
        total = widen(splat(0.0))
        residual = splat(design.offset[peak])
        for k in range(count[peak]):
            landmark = first[peak] + k
            s = design.along_start[landmark]
            miss = residual - load(profile, s) * along[landmark, 0]
            miss -= load(profile, s + 1) * along[landmark, 1]
            miss -= load(profile, s + 2) * along[landmark, 2]
            miss -= load(profile, s + 3) * along[landmark, 3]
            residual -= 1.0
            if j > 0:
                latest = min(landmark - first[peak - 1], count[peak - 1]) - 1
                before = load(forward, j - 1, latest) * rescale
            weight = exp2_wide(load(log_weights, landmark) * LOG2E - miss * miss * sharpness)
            total += weight * before + TINY
            store(total, forward, j, k)
    return log_wide(total) + powers * LN2


@inline
def _backward(design: Design, lane: int, forward: Array, stream: Array, choices: Array) -> None:
    first, count = design.first, design.count
    start = design.lane_peaks[lane]
    following = splat(1e9)
    for peak in range(design.lane_peaks[lane + 1] - 1, start - 1, -1):
        j = peak - start
        last = count[peak] - 1
        room = following - first[peak]
        total = load(forward, j, last)
        if peak + 1 < design.lane_peaks[lane + 1] and first[peak] + last >= first[peak + 1]:
            for k in range(last - 1, first[peak + 1] - first[peak] - 2, -1):
                total = where(room == k + 1, load(forward, j, k), total)
        threshold = total * widen(uniform(stream))
        choice = splat(0.0)
        for k in range(last):
            choice = where(load(forward, j, k) < threshold, choice + 1.0, choice)
        store(choice, choices, peak)
        following = choice + first[peak]


@step
def draw_landmarks(
    design: Design,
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
