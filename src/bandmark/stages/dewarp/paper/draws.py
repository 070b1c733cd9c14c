"""From the kernels' draws to a posterior."""

import math
from collections.abc import Sequence

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.paper.arrays import Model
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.paper.layout import GridDraws, GridPrior


def to_posterior(model: Model, grid: Grid, chains: Sequence[GridDraws], learnt: bool) -> Posterior:
    """`learnt` says whether λ was sampled; if it was given, its prior is not in the density."""
    draws = GridDraws(*map(np.stack, zip(*chains, strict=True)))
    design, prior = model.design, model.prior
    inner, bases = len(design.gaps) - 1, design.across.shape[1]
    warps = draws.warps[..., : inner * bases].reshape(*draws.warps.shape[:3], bases, inner)
    log_density = draws.log_likelihood + sum(
        _log_warp_prior(
            prior, warps[:, :, gel].astype(float), draws.precisions[:, :, gel].astype(float)
        )
        for gel in range(model.gels)
    )
    if learnt:
        log_density += _log_weight_prior(prior, draws.log_weights.astype(float))
    precisions = draws.precisions[..., : inner + 1]
    return Posterior(
        landmark=draws.choices + (design.first + 1).astype(np.int16),
        warp=warps * np.float32(grid.step),
        log_weight=np.ascontiguousarray(draws.log_weights[..., :-1]),
        precision=precisions * np.float32((grid.spread / grid.step) ** 2),
        log_density=log_density,
    )


def _log_warp_prior(prior: GridPrior, warp: Array, precisions: Array) -> Array:
    """One gel's random walks and hyperpriors, with ξ summed out."""
    bases, inner = warp.shape[-2:]
    across, along, share = precisions[..., :inner], precisions[..., inner], precisions[..., -1:]
    power, shape, rate = prior.pareto_shape, prior.gamma_shape, prior.gamma_rate
    smooth = np.log(power) + (power - 1) * np.log(across) - power * np.log(prior.pareto_bound)
    smooth[across > np.float32(prior.pareto_bound)] = -np.inf
    rough = shape * np.log(rate) - math.lgamma(shape) + (shape - 1) * np.log(across) - rate * across
    rows = np.logaddexp(smooth + np.log1p(-share), rough + np.log(share))
    rows += ((bases - 1) * np.log(across) - across * (np.diff(warp, axis=-2) ** 2).sum(axis=-2)) / 2
    squares = (np.diff(warp[..., 0, :], prepend=0) ** 2).sum(axis=-1)
    return rows.sum(axis=-1) + (inner / 2 + power - 1) * np.log(along) - along * squares / 2


def _log_weight_prior(prior: GridPrior, log_weights: Array) -> Array:
    """The density of log λ, which unlike that of λ is bounded."""
    logs = log_weights[..., :-1] + log_weights[..., -1:]
    spread = np.logaddexp(np.log(prior.weight_rate), 2 * logs - np.log(2))
    return (logs - (prior.weight_shape + 0.5) * spread).sum(axis=-1)
