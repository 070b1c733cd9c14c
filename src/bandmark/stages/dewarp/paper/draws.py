"""From the kernels' draws to a posterior."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from bandmark.data import Array
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.paper.arrays import Model
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.sampler.layout import Draws, Prior


def to_posterior(model: Model, grid: Grid, chains: Sequence[Draws], learnt: bool) -> Posterior:
    """`learnt` says whether λ was sampled; if it was given, its prior is not in the density."""
    draws = Draws(*map(np.stack, zip(*chains, strict=True)))
    design, prior = model.design, model.prior
    inner, bases = len(design.gaps) - 1, design.across.shape[1]
    warps = draws.warps[..., : inner * bases]
    log_density = draws.log_likelihood + _log_warp_prior(prior, warps, draws.precisions)
    if learnt:
        log_density += _log_weight_prior(prior, draws.log_weights.astype(float))
    precisions = draws.precisions[..., : inner + 1 if prior.published else 0]
    return Posterior(
        landmark=draws.choices + (design.first + 1).astype(np.int16),
        warp=warps.reshape(*warps.shape[:3], bases, inner) * np.float32(grid.step),
        log_weight=np.ascontiguousarray(draws.log_weights[..., :-1]),
        precision=precisions * np.float32((grid.spread / grid.step) ** 2),
        log_density=log_density,
    )


def _log_warp_prior(prior: Prior, warps: Array, precisions: Array) -> Array:
    total = np.zeros(warps.shape[:2])
    free, inner = warps.shape[-1], precisions.shape[-1] - 2
    for gel, kind in enumerate(prior.gel_kind):
        own = warps[:, :, gel]
        if prior.published:
            shaped = own.reshape(*total.shape, -1, inner).astype(float)
            total += _log_published(prior, shaped, precisions[:, :, gel].astype(float))
        else:
            pulled = np.einsum("cdi,ji->cdj", own, prior.warp_precision[kind, :free, :free])
            total -= np.einsum("cdi,cdi->cd", pulled, own) / 2
    return total


def _log_published(prior: Prior, warp: Array, precisions: Array) -> Array:
    """One gel's random walks and hyperpriors, with ξ summed out."""

    bases, inner = warp.shape[-2:]
    across, along, share = precisions[..., :inner], precisions[..., inner], precisions[..., -1:]
    power, shape, rate = prior.pareto_shape, prior.gamma_shape, prior.gamma_rate
    smooth = np.log(power) + (power - 1) * np.log(across) - power * np.log(prior.pareto_bound)
    smooth[across > np.float32(prior.pareto_bound)] = -np.inf
    rough = shape * np.log(rate) - gammaln(shape) + (shape - 1) * np.log(across) - rate * across
    rows = np.logaddexp(smooth + np.log1p(-share), rough + np.log(share))
    rows += ((bases - 1) * np.log(across) - across * (np.diff(warp, axis=-2) ** 2).sum(axis=-2)) / 2
    squares = (np.diff(warp[..., 0, :], prepend=0) ** 2).sum(axis=-1)
    return rows.sum(axis=-1) + (inner / 2 + power - 1) * np.log(along) - along * squares / 2


def _log_weight_prior(prior: Prior, log_weights: Array) -> Array:
    """The density of log λ, which unlike that of λ is bounded."""
    if not prior.published:
        return prior.concentration * log_weights[..., :-1].sum(axis=-1)
    logs = log_weights[..., :-1] + log_weights[..., -1:]
    spread = np.logaddexp(np.log(prior.weight_rate), 2 * logs - np.log(2))
    return (logs - (prior.weight_shape + 0.5) * spread).sum(axis=-1)
