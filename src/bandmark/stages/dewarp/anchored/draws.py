"""From the kernels' draws to a posterior, whose lengths are shares of the lane."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.anchored.model import AnchoredModel, scale_units
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.anchored.layout import SHARE, STRAYS, Draws


def to_posterior(model: AnchoredModel, draws: Draws, labels: Array, shared: Posterior) -> Posterior:
    """`draws` and `labels` hold the chains of `shared` end to end."""
    step = np.float32(model.along.grid.step)
    warps = model.splines.astype(np.float32) @ draws.warps * step
    waves = warps[..., 2:] @ model.along.waves.T.astype(np.float32)

    def by_chain(values: Array) -> Array:
        return np.ascontiguousarray(values).reshape(*shared.log_weight.shape[:2], *values.shape[1:])

    return Posterior(
        landmark=by_chain(labels),
        warp=by_chain(waves),
        log_weight=shared.log_weight,
        precision=by_chain(waves[:, :, 0, :0]),
        log_density=by_chain(draws.log_likelihood.sum(axis=1)),
        warp_ends=by_chain(warps[..., :2]),
        lane_warp=by_chain(draws.own * step),
        bands=shared.bands,
        scales=shared.scales,
    )


def shared_draws(model: AnchoredModel, draws: Draws, names: Array, chains: int) -> Posterior:
    """A posterior of no gels: the bands under their `names` (draws, room), and the scales."""
    grid = model.along.grid
    bands = np.full((len(names), 3, grid.landmarks), np.nan, np.float32)
    draw, band = np.nonzero(names)
    bands[draw, :, names[draw, band] - 1] = draws.bands[draw, :, band]
    rates = np.nan_to_num(bands[:, SHARE]) + draws.scales[:, STRAYS, None] / grid.landmarks
    log_weight = np.log(rates / rates.sum(axis=1, keepdims=True))
    scales = draws.scales * scale_units(grid).astype(np.float32)
    log_weight, bands, scales = (
        each.reshape(chains, -1, *each.shape[1:]) for each in (log_weight, bands, scales)
    )
    none = log_weight[..., :0]
    return Posterior(none, none, log_weight, none, none.sum(axis=2), bands=bands, scales=scales)
