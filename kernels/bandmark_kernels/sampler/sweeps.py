"""Runs of whole sweeps, from the moves in the modules beside this one."""

from bandmark_kernels.jit import Array, kernel, step
from bandmark_kernels.sampler.landmarks import draw_landmarks
from bandmark_kernels.sampler.layout import Bands, Design, Draws, Guide, Prior, Replicas, Scratch, Traffic
from bandmark_kernels.sampler.band_move import move_bands
from bandmark_kernels.sampler.precisions import draw_precisions
from bandmark_kernels.sampler.regression import sum_gel
from bandmark_kernels.sampler.swaps import assign_sigmas, swap_levels
from bandmark_kernels.sampler.warps import draw_warp
from bandmark_kernels.sampler.weights import draw_weights
from bandmark_kernels.simd import WIDTH, load, splat, store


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


@kernel
def run_sweeps(
    design: Design,
    prior: Prior,
    guide: Guide,
    replicas: Replicas,
    levels: Array,
    given_weights: Array,
    thin: int,
    scratch: Scratch,
    bands: Bands,
    traffic: Traffic,
    draws: Draws,
) -> None:
    """Fill `draws`, `thin` sweeps apart, leaving every level's posterior invariant.

    `levels` holds each level's σ, coldest first. `given_weights` is empty, or (draws, landmarks)
    values of log λ* to hold fixed on the way to each draw. With `thin` 0, only Z is drawn, which
    completes a starting state.
    """
    learn_weights = len(given_weights) == 0
    for draw in range(len(draws.choices)):
        if not learn_weights:
            for pack in range(len(replicas.warps)):
                for landmark in range(given_weights.shape[1]):
                    weight = splat(given_weights[draw, landmark])
                    store(weight, replicas.log_weights, pack, landmark)
        for _ in range(max(thin, 1)):
            parity = traffic.rounds[0] % 2
            traffic.rounds[0] += 1
            assign_sigmas(levels, replicas.replica_at, parity, scratch.sigmas)
            if thin > 0:
                if guide.period > 0 and traffic.rounds[0] % guide.period == 0:
                    for pack in range(len(replicas.warps)):
                        move_bands(design, prior, guide, replicas, pack, scratch, bands, traffic)
                update_given_landmarks(design, prior, replicas, learn_weights, scratch)
            for side in range(min(len(levels), 2)):
                update_landmarks(design, replicas, side == 1, scratch)
            if len(levels) > 1:
                swap_levels(replicas, parity, scratch, traffic)
        _record(replicas, draws, draw)
