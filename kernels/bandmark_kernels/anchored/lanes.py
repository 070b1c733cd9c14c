"""σ and the sizes of the lanes' own coefficients, with those coefficients integrated out.

A lane with few peaks can put each miss down to either, and given its coefficients neither moves.
"""

import math

from bandmark_kernels.anchored.layout import OWN, PLACE, SIGMA, VARIANCE, Design, Prior, State, Work
from bandmark_kernels.anchored.placement import adopt, displace, jacobian_excess
from bandmark_kernels.anchored.scales import log_belief
from bandmark_kernels.anchored.variates import accepts, normal, uniform
from bandmark_kernels.jit import Array, step
from bandmark_kernels.simd import WIDTH, item, load, splat, store, widen

STEPS = 12
# The rows of `Work.own_sums`: the precision that a lane's peaks give its coefficients, then these.
PULL, SLOPE, DRAWN = OWN, OWN + 1, OWN + 2


@step
def _sum_lanes(design: Design, state: State, work: Work) -> tuple[int, float]:
    """Fill `work.own_sums`. Returns the peaks in bands, and their squared misses without own."""
    sums, count, squares = work.own_sums, 0, 0.0
    for lane in range(len(state.own)):
        first = second = third = pull = slope = widen(splat(0.0))
        for peak in range(design.lane_peaks[lane], design.lane_peaks[lane + 1]):
            k = item(work.band, peak)
            if k < 0:
                continue
            miss = item(work.placed, 0, peak, 0) - item(state.bands, PLACE, k)
            for e in range(OWN):
                miss += item(design.basis, peak, 0, e) * item(state.own, lane, e)
            weight = 1 / item(state.bands, VARIANCE, k)
            weighted = load(design.basis, peak, 0) * weight
            first += weighted * item(design.basis, peak, 0, 0)
            second += weighted * item(design.basis, peak, 0, 1)
            third += weighted * item(design.basis, peak, 0, 2)
            pull += weighted * miss
            slope += load(design.basis, peak, 1)
            count, squares = count + 1, squares + weight * miss * miss
        store(first, sums, lane, 0)
        store(second, sums, lane, 1)
        store(third, sums, lane, 2)
        store(pull, sums, lane, PULL)
        store(slope, sums, lane, SLOPE)
    return count, squares


@step
def _integrate(sums: Array, weights: Array, scales: Array, stream: Array, draw: bool) -> float:
    """The log of the lanes' integrals, at three `scales` and a fourth that multiplies σ."""
    sharp, total, product = scales[OWN] ** -2, 0.0, 1.0
    p, q, r = scales[0] ** -2, scales[1] ** -2, scales[2] ** -2
    for lane in range(len(sums)):
        # The precision is L D L', and (x, y, z) is L⁻¹ of the linear term.
        weight = item(weights, lane)
        ab, ac = item(sums, lane, 0, 1) * sharp, item(sums, lane, 0, 2) * sharp
        a = 1 / (item(sums, lane, 0, 0) * sharp + p * weight)
        b = 1 / (item(sums, lane, 1, 1) * sharp + q * weight - ab * ab * a)
        bc = item(sums, lane, 1, 2) * sharp - ab * ac * a
        c = 1 / (item(sums, lane, 2, 2) * sharp + r * weight - ac * ac * a - bc * bc * b)
        x = item(sums, lane, PULL, 0) * sharp - item(sums, lane, SLOPE, 0)
        y = item(sums, lane, PULL, 1) * sharp - item(sums, lane, SLOPE, 1) - ab * a * x
        z = item(sums, lane, PULL, 2) * sharp - item(sums, lane, SLOPE, 2) - ac * a * x - bc * b * y
        total += x * x * a + y * y * b + z * z * c
        product *= a * b * c * p * q * r * weight * weight * weight
        if product < 1e-200:
            total, product = total + math.log(product), 1.0
        if draw:
            z = z * c + normal(stream) * math.sqrt(c)
            y = (y - bc * z) * b + normal(stream) * math.sqrt(b)
            x = (x - ab * y - ac * z) * a + normal(stream) * math.sqrt(a)
            sums[lane, DRAWN, 0], sums[lane, DRAWN, 1], sums[lane, DRAWN, 2] = x, y, z
    return (total + math.log(product)) / 2


@step
def draw_lanes(design: Design, prior: Prior, state: State, work: Work) -> None:
    """Leave p(own, its scales, σ | Z, θ, places, the variances over σ²) invariant.

    A reversible walk and a Gibbs draw under the linear Jacobian, which one test then corrects.
    """
    count, squares = _sum_lanes(design, state, work)
    sums, scales, stream, tried = work.own_sums, state.scales, state.stream, work.packs[0]
    for e in range(WIDTH):
        tried[e] = scales[e] if e < OWN else 1.0
    present = 0.0
    for turn in range(STEPS + 2):
        e = int(uniform(stream) * (OWN + 1))
        old, index, gain = tried[e], e if e < OWN else SIGMA, 0.0
        if 0 < turn <= STEPS:
            # From what the lanes could tell at best, to what the prior leaves open.
            finest = 1 / math.sqrt(len(sums) + 4)
            size = 2 * finest ** (uniform(stream) ** 2) if e < OWN else finest
            tried[e] *= math.exp(normal(stream) * size)
            unit = 1.0 if e < OWN else scales[SIGMA]
            if prior.belief[index, 1] == 0 or (e == OWN and tried[e] * unit <= prior.floor):
                tried[e] = old
                continue
            gain = log_belief(prior.belief, index, tried[e] * unit)
            gain -= log_belief(prior.belief, index, old * unit)
        trial = _integrate(sums, state.lane_weight, tried, stream, turn > STEPS)
        trial -= count * math.log(tried[OWN]) + squares / (2 * tried[OWN] ** 2)
        if turn == 0 or accepts(trial - present + gain, stream):
            present = trial
        else:
            tried[e] = old
    placed = work.placed
    for lane in range(len(sums)):
        displace(
            design, lane, load(sums, lane, DRAWN) - load(state.own, lane), placed[0], placed[1]
        )
    if accepts(jacobian_excess(placed, work.band, 0, len(work.band)), stream):
        adopt(placed, 0, len(work.band))
        for lane in range(len(sums)):
            store(load(sums, lane, DRAWN), state.own, lane)
        for e in range(OWN):
            scales[e] = tried[e]
        scales[SIGMA] *= tried[OWN]
        for k in range(state.bands.shape[1]):
            state.bands[VARIANCE, k] *= tried[OWN] ** 2
