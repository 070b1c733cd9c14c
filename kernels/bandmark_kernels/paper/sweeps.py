"""Runs of whole sweeps, from the moves in the modules beside this one."""

from bandmark_kernels.jit import Array, kernel, step
from bandmark_kernels.paper.landmarks import draw_landmarks
from bandmark_kernels.paper.layout import (
    Chain,
    GridDesign,
    GridDraws,
    GridPrior,
    Replicas,
    Scratch,
)
from bandmark_kernels.paper.precisions import draw_precisions
from bandmark_kernels.paper.regression import sum_gel
from bandmark_kernels.paper.swaps import assign_sigmas, swap_levels
from bandmark_kernels.paper.warps import draw_warp
from bandmark_kernels.paper.weights import draw_weights
from bandmark_kernels.simd import WIDTH, load, splat, store


@step
def update_given_landmarks(
    design: GridDesign, prior: GridPrior, replicas: Replicas, learn_weights: bool, scratch: Scratch
) -> None:
    for pack in range(len(replicas.warps)):
        sigma, stream = load(scratch.sigmas, 0, pack), replicas.streams[pack]
        for landmark in range(len(scratch.counts)):
            store(splat(0.0), scratch.counts, landmark)
        for gel in range(len(design.gel_lanes) - 1):
            warps, precisions = replicas.warps[pack, gel], replicas.precisions[pack, gel]
            sum_gel(design, gel, replicas.choices[pack], scratch)
            draw_warp(design, prior, sigma, precisions, stream, scratch, warps)
            draw_precisions(prior, design.across.shape[1], warps, stream, precisions)
        if learn_weights:
            weights = replicas.log_weights[pack]
            draw_weights(prior, len(design.first), scratch.counts, stream, weights)


@step
def update_landmarks(
    design: GridDesign, replicas: Replicas, swapped: bool, scratch: Scratch
) -> None:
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
def _record(replicas: Replicas, draws: GridDraws, draw: int) -> None:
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
def _set_weights(log_weights: Array, replicas: Replicas) -> None:
    for pack in range(len(replicas.warps)):
        for landmark in range(len(log_weights)):
            store(splat(log_weights[landmark]), replicas.log_weights, pack, landmark)


@kernel
def run_sweeps(
    design: GridDesign, prior: GridPrior, given: Array, thin: int, chain: Chain, scratch: Scratch,
    draws: GridDraws,
) -> None:  # fmt: skip
    """Fill `draws`, `thin` sweeps apart, leaving every level's posterior invariant.

    `given` (draws, landmarks) holds the log λ* to condition each draw on, or is empty to learn λ.
    With `thin` 0 only Z is drawn, which completes a starting state.
    """
    replicas, levels, traffic = chain
    learn_weights = len(given) == 0
    for draw in range(len(draws.choices)):
        if not learn_weights:
            _set_weights(given[draw], replicas)
        # Sweep 0 is only a draw of Z, for a state that was set from outside.
        for sweep in range(int(learn_weights and thin > 0), thin + 1):
            parity = traffic.rounds[0] % 2
            assign_sigmas(levels, replicas.replica_at, parity, scratch.sigmas)
            if sweep > 0:
                traffic.rounds[0] += 1
                update_given_landmarks(design, prior, replicas, learn_weights, scratch)
            swapping = sweep > 0 and len(levels) > 1
            for side in range(1 + swapping):
                update_landmarks(design, replicas, side == 1, scratch)
            if swapping:
                swap_levels(replicas, parity, scratch, traffic)
        _record(replicas, draws, draw)
