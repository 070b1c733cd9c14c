"""The update of a gel's warp, β: a Gaussian truncated to the cone of increasing coefficients."""

import math

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.paper.cholesky import draw_gaussian, factor
from bandmark_kernels.paper.layout import GridDesign, GridPrior, Scratch
from bandmark_kernels.paper.regression import assemble
from bandmark_kernels.paper.variates import truncated_normal
from bandmark_kernels.simd import WIDTH, Pack, every, load, splat, store, where

BLOCK_TRIES = 2


@inline
def in_cone(gaps: Array, bases: int, warps: Array) -> Pack:
    inner = len(gaps) - 1
    inside = splat(0.0) < 1.0
    for t in range(bases):
        previous = splat(0.0)
        for s in range(inner):
            current = load(warps, t * inner + s)
            inside &= previous - current < gaps[s]
            previous = current
        inside &= previous < gaps[inner]
    return inside


@step
def update_coefficients(
    design: GridDesign, system: Array, envelope: Array, stream: Array, slot: int, warps: Array
) -> None:
    """One slot's truncated normal draw of each coefficient in turn, from the unfactored system."""
    gaps, n = design.gaps, system.shape[1]
    inner = len(gaps) - 1
    for i in range(design.across.shape[1] * inner):
        linear = float(system[n, i, slot])
        for j in range(envelope[i // 4], i):
            linear -= system[i, j, slot] * warps[j, slot]
        for j in range(i + 1, n):
            if envelope[j // 4] <= i:
                linear -= system[j, i, slot] * warps[j, slot]
        s = i % inner
        low = (warps[i - 1, slot] if s > 0 else 0.0) - gaps[s]
        high = (warps[i + 1, slot] if s < inner - 1 else 0.0) + gaps[s + 1]
        mean, root = linear / system[i, i, slot], math.sqrt(system[i, i, slot])
        below, above = (low - mean) * root, (high - mean) * root
        # Rounding can close the interval; the coefficient then stays where it is.
        if below < above:
            warps[i, slot] = mean + truncated_normal(below, above, stream, slot) / root


@step
def draw_warp(
    design: GridDesign,
    prior: GridPrior,
    sigma: Pack,
    precisions: Array,
    stream: Array,
    scratch: Scratch,
    warps: Array,
) -> None:
    """Update `warps` (coefficients, WIDTH), leaving p(β | Z, τ, σ) invariant.

    An untruncated draw of the whole block is exact when it lands in the cone. Slots where none
    does update one coefficient at a time; which slots those are does not depend on the old β.
    """
    system, proposal = scratch.system, scratch.proposal
    assemble(prior, sigma, precisions, scratch)
    factor(system, prior.envelope)
    served = splat(0.0) > 1.0
    for _ in range(BLOCK_TRIES):
        draw_gaussian(system, prior.envelope, stream, proposal)
        inside = in_cone(design.gaps, design.across.shape[1], proposal)
        for i in range(len(warps)):
            store(where(inside, load(proposal, i), load(warps, i)), warps, i)
        served |= inside
        if every(served):
            return
    store(where(served, 1.0, 0.0), scratch.kept)
    assemble(prior, sigma, precisions, scratch)
    for slot in range(WIDTH):
        if not scratch.kept[slot]:
            update_coefficients(design, system, prior.envelope, stream, slot, warps)
