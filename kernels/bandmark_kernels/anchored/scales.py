"""The sizes of the warps: the scale of each group of coefficients, and each gel's and lane's."""

import math

from bandmark_kernels.anchored.layout import (
    GEL_FREEDOM,
    LANE_FREEDOM,
    OWN,
    PLACE,
    SIGMA,
    VARIANCE,
    Design,
    Prior,
    State,
    Work,
)
from bandmark_kernels.anchored.placement import across_gel, adopt, displace, jacobian_excess
from bandmark_kernels.anchored.variates import accepts, gamma, normal
from bandmark_kernels.jit import Array, step
from bandmark_kernels.simd import WIDTH, item, load, store


@step
def log_belief(belief: Array, index: int, scale: float) -> float:
    """The prior of a scale, as a density of its logarithm."""
    return -0.5 * ((math.log(scale) - belief[index, 0]) / belief[index, 1]) ** 2


@step
def draw_lane_weights(state: State) -> None:
    """Draw them from p(weights | own, its scales)."""
    for lane in range(len(state.own)):
        squares = 0.0
        for e in range(OWN):
            squares += (item(state.own, lane, e) / state.scales[e]) ** 2
        shape = (LANE_FREEDOM + OWN) / 2
        state.lane_weight[lane] = 2 * gamma(shape, state.stream) / (LANE_FREEDOM + squares)


@step
def draw_scales(prior: Prior, state: State, sums: Array, learn: bool) -> None:
    """Leave p(the gels' weights, θ's scales | θ) invariant. The scales move only if `learn`."""
    (blocks, size), scales, stream = prior.spread.shape, state.scales, state.stream
    for index in range(SIGMA):
        sums[0, index] = sums[1, index] = 0.0
    for gel in range(len(state.warps)):
        squares = 0.0
        for b in range(1, blocks):
            for a in range(size):
                sd = item(prior.spread, b, a) * item(scales, item(prior.group, b, a))
                squares += (item(state.warps, gel, b, a) / sd) ** 2
        shape = (GEL_FREEDOM + (blocks - 1) * size) / 2
        weight = state.gel_weight[gel] = 2 * gamma(shape, stream) / (GEL_FREEDOM + squares)
        for b in range(blocks if learn else 0):
            for a in range(size):
                unit = item(state.warps, gel, b, a) / item(prior.spread, b, a)
                sums[0, prior.group[b, a]] += 1
                sums[1, prior.group[b, a]] += unit * unit * (weight if b else 1.0)
    for attempt in range(4 * OWN, 4 * SIGMA if learn else 0):
        index = attempt // 4
        if prior.belief[index, 1] > 0:
            old, count = scales[index], sums[0, index]
            move = 2 * normal(stream) / math.sqrt(2 * count + prior.belief[index, 1] ** -2)
            new = old * math.exp(move)
            gain = log_belief(prior.belief, index, new) - log_belief(prior.belief, index, old)
            if accepts(gain - count * move - sums[1, index] / 2 * (new**-2 - old**-2), stream):
                scales[index] = new


@step
def rescale(design: Design, prior: Prior, state: State, work: Work, index: int) -> None:
    """Multiply a scale of θ and its coefficients by one factor, leaving their posterior invariant.

    Where the data say little of the coefficients, they and their scale hold each other in place.
    """
    if prior.belief[index, 1] == 0:
        return
    (blocks, size), placed, band, stream = prior.spread.shape, work.placed, work.band, state.stream
    # Which entries of each θ_b belong to this scale.
    masks, part = work.packs, work.system[0]
    for b in range(blocks):
        for a in range(WIDTH):
            masks[b, a] = 1.0 if a < size and prior.group[b, a] == index else 0.0
    for gel in range(len(state.warps)):
        for b in range(blocks):
            store(load(state.warps, gel, b) * load(masks, b), part, b)
        for lane in range(design.gel_lanes[gel], design.gel_lanes[gel + 1]):
            displace(design, lane, across_gel(design.across, lane, part), placed[0], placed[1])
    curvature = slope = 0.0
    for peak in range(len(band)):
        k = item(band, peak)
        if k >= 0:
            moved = item(placed, 0, peak, 0) - item(placed, 1, peak, 0)
            weighted = moved / item(state.bands, VARIANCE, k)
            curvature += weighted * moved
            slope += weighted * (item(placed, 0, peak, 0) - item(state.bands, PLACE, k))
            slope += item(placed, 1, peak, 1) - item(placed, 0, peak, 1)

    # A reversible walk under the linear Jacobian, which one test at its end corrects.
    scale, factor = state.scales[index], 1.0
    density = log_belief(prior.belief, index, scale)
    for _ in range(8):
        new = factor * math.exp(
            normal(stream) * 0.7 * prior.belief[index, 1] * math.exp(normal(stream))
        )
        trial = log_belief(prior.belief, index, scale * new)
        trial += (new - 1) * (slope - curvature * (new - 1) / 2)
        if accepts(trial - density, stream):
            factor, density = new, trial
    for peak in range(len(band)):
        for side in range(2):
            old = item(placed, 0, peak, side)
            placed[1, peak, side] = old + (factor - 1) * (item(placed, 1, peak, side) - old)
    if accepts(jacobian_excess(placed, band, 0, len(band)), stream):
        adopt(placed, 0, len(band))
        state.scales[index] *= factor
        for gel in range(len(state.warps)):
            for b in range(blocks):
                grown = load(masks, b) * (factor - 1) + 1.0
                store(load(state.warps, gel, b) * grown, state.warps, gel, b)
