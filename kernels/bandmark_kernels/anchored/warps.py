"""The update of a gel's warp θ together with its lanes' own coefficients."""

import math

import numpy as np

from bandmark_kernels.anchored.gaussian import draw_gaussian
from bandmark_kernels.anchored.layout import (
    LOOSE,
    OWN,
    PLACE,
    STRAY,
    VARIANCE,
    Design,
    Patch,
    Prior,
    State,
    Work,
)
from bandmark_kernels.anchored.placement import across_gel, adopt, displace
from bandmark_kernels.anchored.regrow import PEAK, PRESENT, choose_patch, regrow
from bandmark_kernels.anchored.variates import accepts, normal
from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.simd import WIDTH, item, load, splat, store, total, widen


@step
def sum_peaks(
    basis: Array, placed: Array, band: Array, bands: Array, start: int, stop: int, sums: Array
) -> None:
    """What some peaks say of a change to their coefficients: its precision in the rows of `sums`
    but the last, and its linear term in that."""
    size = len(sums) - 1
    linear = widen(splat(0.0))
    for a in range(size):
        store(linear, sums, a)
    for peak in range(start, stop):
        own = item(band, peak)
        if own >= 0:
            weighted = load(basis, peak, 0) * (1 / item(bands, VARIANCE, own))
            miss = item(placed, 0, peak, 0) - item(bands, PLACE, own)
            linear += weighted * miss - load(basis, peak, 1)
            for a in range(size):
                store(load(sums, a) + weighted * item(basis, peak, 0, a), sums, a)
        elif own == LOOSE:
            linear -= load(basis, peak, 1)
    store(linear, sums, size)


@step
def _integrate_own(own: Array, weight: float, scales: Array, size: int, sums: Array) -> None:
    """Integrate a lane's own coefficients out of its `sums`, one after another.

    Row WIDTH + 1 keeps the mean and sd of each, and the rows after it their regressions.
    """
    for e in range(OWN):
        precision = weight / scales[e] ** 2
        variance = 1 / (sums[e, e] + precision)
        regression = load(sums, e) * variance
        mean = (sums[size, e] - precision * own[e]) * variance
        store(load(sums, size) - load(sums, e) * mean, sums, size)
        for a in range(size):
            store(load(sums, a) - regression * item(sums, a, e), sums, a)
        store(regression, sums, WIDTH + 2 + e)
        sums[WIDTH + 1, e], sums[WIDTH + 1, OWN + e] = mean, math.sqrt(variance)


@inline
def _sum_gel(across: Array, sums: Array, size: int, system: Array) -> None:
    """What the lanes' `sums` say of θ. Two of their rows at a time, which stay in the cache."""
    blocks = across.shape[1]
    for pair in range(0, size, 2):
        a = min(pair, size - 2)
        for b in range(blocks):
            for c in range(b, blocks):
                upper = lower = widen(splat(0.0))
                for lane in range(len(across)):
                    product = item(across, lane, b) * item(across, lane, c)
                    upper += load(sums, lane, a) * product
                    lower += load(sums, lane, a + 1) * product
                store(upper, system, b * size + a, c)
                store(lower, system, b * size + a + 1, c)
    for b in range(blocks):
        linear = widen(splat(0.0))
        for lane in range(len(across)):
            linear += load(sums, lane, size) * item(across, lane, b)
        store(linear, system, blocks * size, b)


@step
def _surprise(prior: Prior, state: State, work: Work, gel: int, first: int, last: int) -> float:
    """What a gel's warp costs: the likelihood less this estimates the evidence (Chib, 1995)."""
    (blocks, size), scales, cost = prior.spread.shape, state.scales, 0.0
    for b in range(blocks):
        root, narrowing = math.sqrt(state.gel_weight[gel]) if b else 1.0, 1.0
        for a in range(size):
            sd = item(prior.spread, b, a) * item(scales, item(prior.group, b, a)) / root
            narrowing *= sd * item(work.system, b * size + a, b, a)
            cost += ((item(state.warps, gel, b, a) / sd) ** 2 - 1) / 2
        cost += math.log(narrowing)
    for lane in range(first, last):
        root, narrowing = math.sqrt(state.lane_weight[lane]), 1.0
        for e in range(OWN):
            narrowing *= scales[e] / (root * item(work.lane_sums, lane - first, WIDTH + 1, OWN + e))
            cost += ((item(state.own, lane, e) * root / scales[e]) ** 2 - 1) / 2
        cost += math.log(narrowing)
    return cost


@step
def propose_warp(
    design: Design, prior: Prior, state: State, work: Work, gel: int, noisy: bool
) -> None:
    """Draw a change to one gel's θ and own coefficients from their distribution given Z, with the
    Jacobian's logarithm taken as linear; or, unless `noisy`, take its mean."""
    (blocks, size), across, stream = prior.spread.shape, design.across, state.stream
    first, last = design.gel_lanes[gel], design.gel_lanes[gel + 1]
    sums, system, change, warp = work.lane_sums, work.system, work.packs, state.warps[gel]
    edges, placed = design.lane_peaks, work.placed
    for lane in range(first, last):
        rows = sums[lane - first]
        sum_peaks(
            design.basis, placed, work.band, state.bands, edges[lane], edges[lane + 1],
            rows[: size + 1],
        )  # fmt: skip
        _integrate_own(state.own[lane], state.lane_weight[lane], state.scales, size, rows)
    _sum_gel(across[first:last], sums, size, system)
    for b in range(blocks):
        for a in range(size):
            precision = (prior.spread[b, a] * state.scales[prior.group[b, a]]) ** -2
            precision *= state.gel_weight[gel] if b else 1.0
            system[b * size + a, b, a] += precision
            system[blocks * size, b, a] -= precision * warp[b, a]
    draw_gaussian(system, blocks, size, 1.0, 1.0 if noisy else 0.0, stream, change)
    if noisy:
        work.surprise[gel] = _surprise(prior, state, work, gel, first, last)

    for lane in range(first, last):
        rows = sums[lane - first]
        smooth = across_gel(across, lane, change)
        store(smooth * 0.0, rows, 0)
        for e in range(OWN - 1, -1, -1):
            known = total(load(rows, WIDTH + 2 + e) * (smooth + load(rows, 0)))
            noise = rows[WIDTH + 1, OWN + e] * normal(stream) if noisy else 0.0
            rows[0, e] = rows[WIDTH + 1, e] - known + noise
        displace(design, lane, smooth + load(rows, 0), placed[0], placed[1])


@step
def _log_excess(placed: Array, band: Array, start: int, stop: int) -> float:
    """The log of the Jacobian, less the linear stand-in that the proposals have for it."""
    excess, product = 0.0, 1.0
    for peak in range(start, stop):
        stretch = item(placed, peak, 1)
        if not stretch > 0:
            return -np.inf
        excess -= stretch if item(band, peak) != STRAY else 0.0
        product *= stretch if item(band, peak) >= 0 else 1.0
        if not 1e-100 < product < 1e100:
            excess, product = excess + math.log(product), 1.0
    return excess + math.log(product)


@step
def draw_warp(
    design: Design, prior: Prior, state: State, work: Work, patch: Patch, gel: int, regrowing: bool,
    learn: bool,
) -> None:  # fmt: skip
    """A Metropolis step that leaves p(θ, own | Z, bands, scales) of one gel invariant.

    If `regrowing`, the Z of a patch is drawn with them. If `learn` too, the bands' shares are
    integrated out, and must be drawn before they are next used.
    """
    first, last, band, placed = (
        design.gel_lanes[gel],
        design.gel_lanes[gel + 1],
        work.band,
        work.placed,
    )
    start, stop = design.lane_peaks[first], design.lane_peaks[last]
    count = choose_patch(design, gel, band, state.stream, patch.peaks) if regrowing else 0
    chosen = 0
    for noisy in range(int(count == 0), 2):
        if noisy:
            for i in range(count):
                own = patch.peaks[i, PRESENT]
                band[patch.peaks[i, PEAK]] = own if own >= 0 else LOOSE
            gain = -_log_excess(placed[0], band, start, stop)
            for i in range(count):
                own = patch.choices[i, chosen]
                band[patch.peaks[i, PEAK]] = own if own >= 0 else LOOSE
        propose_warp(design, prior, state, work, gel, noisy > 0)
        if not noisy:
            chosen = regrow(design, prior, state, work, patch, gel, count, learn)
    taken = accepts(gain + _log_excess(placed[1], band, start, stop), state.stream)
    for i in range(count):
        band[patch.peaks[i, PEAK]] = patch.choices[i, chosen if taken else 0]
    if taken:
        adopt(placed, start, stop)
        for b in range(design.across.shape[1]):
            store(load(state.warps, gel, b) + load(work.packs, b), state.warps, gel, b)
        for lane in range(first, last):
            store(load(state.own, lane) + load(work.lane_sums, lane - first, 0), state.own, lane)
