"""Swaps between neighbouring tempering levels, even and odd pairs in turn (Syed et al., 2022).

Replicas stay in their slots and trade σ. A swap is judged with Z summed out, and the Z that goes
with it was drawn in the same pass that gave its likelihood.
"""

import math

from bandmark_kernels.jit import Array, step
from bandmark_kernels.paper.layout import Replicas, Scratch, Traffic
from bandmark_kernels.paper.variates import slot_uniform
from bandmark_kernels.simd import WIDTH, load, store, where


@step
def assign_sigmas(levels: Array, replica_at: Array, parity: int, sigmas: Array) -> None:
    """Fill `sigmas` (2, packs, WIDTH) with each replica's σ and its partner's in this round."""
    for pack in range(sigmas.shape[1]):
        for slot in range(WIDTH):
            sigmas[0, pack, slot] = sigmas[1, pack, slot] = levels[0]
    for level in range(len(levels)):
        partner = level + 1 if level % 2 == parity else level - 1
        pack, slot = divmod(replica_at[level], WIDTH)
        sigmas[0, pack, slot] = levels[level]
        sigmas[1, pack, slot] = levels[min(max(partner, 0), len(levels) - 1)]


@step
def swap_levels(replicas: Replicas, parity: int, scratch: Scratch, traffic: Traffic) -> None:
    """Offer each pair its swap, leaving the product of all levels' posteriors invariant."""
    replica_at, sigmas = replicas.replica_at, scratch.sigmas
    own, swapped = replicas.log_likelihood, scratch.swapped_log_likelihood
    packs, gels, _ = own.shape
    for level in range(parity, len(replica_at) - 1, 2):
        gain = 0.0
        for side in range(level, level + 2):
            pack, slot = divmod(replica_at[side], WIDTH)
            for gel in range(gels):
                gain += swapped[pack, gel, slot] - own[pack, gel, slot]
        chance = math.exp(min(gain, 0.0))
        traffic.offered[level] += 1
        traffic.rejected[level] += 1 - chance
        if slot_uniform(replicas.streams[0], 0) < chance:
            replica_at[level], replica_at[level + 1] = replica_at[level + 1], replica_at[level]
            for side in range(level, level + 2):
                pack, slot = divmod(replica_at[side], WIDTH)
                sigmas[0, pack, slot] = sigmas[1, pack, slot]
    for pack in range(packs):
        moved = load(sigmas, 0, pack) == load(sigmas, 1, pack)
        for gel in range(gels):
            store(where(moved, load(swapped, pack, gel), load(own, pack, gel)), own, pack, gel)
        for peak in range(replicas.choices.shape[1]):
            new, old = load(scratch.swapped_choices, pack, peak), load(replicas.choices, pack, peak)
            store(where(moved, new, old), replicas.choices, pack, peak)
    # Odd counts are on their way up, even ones on their way down.
    traffic.legs[replica_at[0]] |= 1
    hottest = replica_at[len(replica_at) - 1]
    traffic.legs[hottest] += traffic.legs[hottest] % 2
