"""Between the method's states and the slots of the sampler's packs."""

import numpy as np

from bandmark_kernels.paper.layout import GridDraws, Replicas
from bandmark_kernels.simd import WIDTH
from paper.method import State


def new_streams(rng, *packs):
    return rng.integers(1, 2**32, (*packs, 4, WIDTH), np.uint32)


def to_packs(rows):
    """From (packs * WIDTH, ...) to (packs, ..., WIDTH)."""
    packs = rows.reshape(-1, WIDTH, *rows.shape[1:])
    return np.ascontiguousarray(np.moveaxis(packs, 1, -1), np.float32)


def to_rows(packs):
    return np.moveaxis(packs, -1, 1).reshape(-1, *packs.shape[1:-1])


def as_draws(method, model, state):
    """States in the kernels' terms: landmark steps, departures from the identity, logarithms."""
    departures = (state.beta - method.identity)[..., 1:-1] / method.step
    warps = departures.reshape(*departures.shape[:2], -1)
    tau = state.tau * (method.step / method.spread) ** 2
    return GridDraws(
        choices=state.z - 1 - model.design.first,
        warps=np.pad(warps, [(0, 0), (0, 0), (0, -warps.shape[2] % 4)]),
        precisions=np.concatenate([tau, state.rho[..., None]], axis=2),
        log_weights=np.log(np.c_[state.shares, state.weights.sum(axis=1)]),
        log_likelihood=np.zeros(len(warps)),
    )


def as_state(method, model, draws):
    shape = (*draws.warps.shape[:2], method.settings.bases_across, len(method.identity) - 2)
    departures = draws.warps[..., : shape[2] * shape[3]].reshape(shape).astype(float)
    log_weights, precisions = draws.log_weights.astype(float), draws.precisions.astype(float)
    return State(
        beta=method.with_identity(departures * method.step),
        tau=precisions[..., :-1] * (method.spread / method.step) ** 2,
        rho=precisions[..., -1],
        weights=np.exp(log_weights[:, :-1] + log_weights[:, -1:]),
        z=draws.choices.astype(int) + model.design.first + 1,
    )


def as_replicas(method, model, state, rng):
    """One slot for each state."""
    draws = as_draws(method, model, state)
    packs, gels = len(state.z) // WIDTH, len(method.layouts)
    return Replicas(
        warps=to_packs(draws.warps),
        precisions=to_packs(draws.precisions),
        log_weights=to_packs(draws.log_weights),
        choices=to_packs(draws.choices),
        log_likelihood=np.zeros((packs, gels, WIDTH), np.float32),
        streams=new_streams(rng, packs),
        replica_at=np.arange(packs * WIDTH, dtype=np.int64),
    )


def slot_states(method, model, replicas):
    draws = GridDraws(*(to_rows(getattr(replicas, name)) for name in GridDraws._fields))
    return as_state(method, model, draws)


def repeated(state, times):
    return State(*(each.repeat(times, axis=0) for each in state))
