"""Runs of whole sweeps, from the moves in the modules beside this one."""

from bandmark_kernels.jit import Array, kernel, step
from bandmark_kernels.sampler.band_move import move_bands
from bandmark_kernels.sampler.landmarks import draw_landmarks
from bandmark_kernels.sampler.layout import (
    Bands,
    Design,
    Draws,
    Given,
    Guide,
    Prior,
    Replicas,
    Scratch,
    Traffic,
)
from bandmark_kernels.sampler.precisions import draw_precisions
from bandmark_kernels.sampler.regression import sum_gel
from bandmark_kernels.sampler.swaps import assign_sigmas, swap_levels
from bandmark_kernels.sampler.warps import draw_warp, in_cone
from bandmark_kernels.sampler.weights import draw_weights
from bandmark_kernels.simd import WIDTH, load, splat, store, where


@step
def update_given_landmarks(
    design: Design, prior: Prior, replicas: Replicas, learn_weights: bool, scratch: Scratch
) -> None:
    for pack in range(len(replicas.warps)):
        sigma, stream = load(scratch.sigmas, 0, pack), replicas.streams[pack]
        for landmark in range(len(scratch.counts)):
            store(splat(0.0), scratch.counts, landmark)
        for gel in range(len(design.gel_lanes) - 1):
            warps, precisions = replicas.warps[pack, gel], replicas.precisions[pack, gel]
            sum_gel(design, gel, replicas.choices[pack], scratch)
            draw_warp(design, prior, gel, sigma, precisions, stream, scratch, warps)
            if prior.published:
                draw_precisions(prior, design.across.shape[1], warps, stream, precisions)
        if learn_weights:
            weights = replicas.log_weights[pack]
            draw_weights(prior, len(design.first), scratch.counts, stream, weights)


@step
def update_landmarks(design: Design, replicas: Replicas, swapped: bool, scratch: Scratch) -> None:
    """Draw Z at each replica's own σ, or into the scratch at its partner's."""
    choices = scratch.swapped_choices if swapped else replicas.choices
    log_likelihood = scratch.swapped_log_likelihood if swapped else replicas.log_likelihood
    for pack in range(len(replicas.warps)):
        sigma = load(scratch.sigmas, int(swapped), pack)
        weights, stream = replicas.log_weights[pack], replicas.streams[pack]
        for gel in range(len(design.gel_lanes) - 1):
            warps = replicas.warps[pack, gel]
            total = draw_landmarks(
                design, gel, sigma, warps, weights, stream, scratch, choices[pack]
            )
            store(total, log_likelihood, pack, gel)


@step
def _record(replicas: Replicas, draws: Draws, draw: int) -> None:
    pack, slot = divmod(replicas.replica_at[0], WIDTH)
    for peak in range(draws.choices.shape[1]):
        draws.choices[draw, peak] = replicas.choices[pack, peak, slot]
    for landmark in range(draws.log_weights.shape[1]):
        draws.log_weights[draw, landmark] = replicas.log_weights[pack, landmark, slot]
    draws.log_likelihood[draw] = 0
    for gel in range(draws.warps.shape[1]):
        draws.log_likelihood[draw] += replicas.log_likelihood[pack, gel, slot]
        for i in range(draws.warps.shape[2]):
            draws.warps[draw, gel, i] = replicas.warps[pack, gel, i, slot]
        for i in range(draws.precisions.shape[2]):
            draws.precisions[draw, gel, i] = replicas.precisions[pack, gel, i, slot]


@step
def _take_given(
    design: Design, given: Given, draw: int, replicas: Replicas, scratch: Scratch
) -> None:
    """Set λ, and move the warps as the other fit's moved, so that they follow it between modes."""
    for pack in range(len(replicas.warps)):
        for landmark in range(given.log_weights.shape[1]):
            store(splat(given.log_weights[draw, landmark]), replicas.log_weights, pack, landmark)
        for gel in range(replicas.warps.shape[1]):
            warps, moved = replicas.warps[pack, gel], scratch.proposal
            for i in range(len(warps)):
                store(load(warps, i) + given.drift[draw, i], moved, i)
            inside = in_cone(design.gaps, design.across.shape[1], moved)
            for i in range(len(warps)):
                store(where(inside, load(moved, i), load(warps, i)), warps, i)


@kernel
def run_sweeps(
    design: Design,
    prior: Prior,
    guide: Guide,
    given: Given,
    levels: Array,
    thin: int,
    replicas: Replicas,
    traffic: Traffic,
    scratch: Scratch,
    bands: Bands,
    draws: Draws,
) -> None:
    """Fill `draws`, `thin` sweeps apart, leaving every level's posterior invariant.

    `levels` holds each level's σ, coldest first. With `thin` 0 only Z is drawn, which completes a
    starting state.
    """
    learn_weights = len(given.log_weights) == 0
    for draw in range(len(draws.choices)):
        if not learn_weights:
            _take_given(design, given, draw, replicas, scratch)
        # Sweep 0 is only a draw of Z, for a state that was set from outside.
        for sweep in range(int(learn_weights and thin > 0), thin + 1):
            parity = traffic.rounds[0] % 2
            assign_sigmas(levels, replicas.replica_at, parity, scratch.sigmas)
            if sweep > 0:
                traffic.rounds[0] += 1
                if guide.period > 0 and traffic.rounds[0] % guide.period == 0:
                    for pack in range(len(replicas.warps)):
                        move_bands(design, prior, guide, replicas, pack, scratch, bands, traffic)
                update_given_landmarks(design, prior, replicas, learn_weights, scratch)
            swapping = sweep > 0 and len(levels) > 1
            for side in range(1 + swapping):
                update_landmarks(design, replicas, side == 1, scratch)
            if swapping:
                swap_levels(replicas, parity, scratch, traffic)
        _record(replicas, draws, draw)
