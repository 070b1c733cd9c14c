"""One chain of the published model: its start, and the task that moves it on."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.paper.arrays import Model
from bandmark_kernels.paper.layout import Chain, GridDraws, Replicas, Traffic, new_scratch
from bandmark_kernels.paper.sweeps import run_sweeps
from bandmark_kernels.simd import WIDTH, aligned_copy

LEARN_WEIGHTS = np.zeros((0, 0), np.float32)


def new_traffic(replicas: Replicas) -> Traffic:
    pairs, slots = len(replicas.replica_at) - 1, len(replicas.warps) * WIDTH
    return Traffic(*np.zeros((2, pairs)), *(np.zeros(size, np.int64) for size in (slots, 1)))


def new_draws(model: Model, count: int) -> GridDraws:
    design, gels = model.design, model.gels
    return GridDraws(
        choices=np.zeros((count, len(design.first)), np.int8),
        warps=np.zeros((count, gels, model.coefficients), np.float32),
        precisions=np.zeros((count, gels, len(design.gaps) + 1), np.float32),
        log_weights=np.zeros((count, len(design.along) + 1), np.float32),
        log_likelihood=np.zeros(count),
    )


def start_chain(model: Model, levels: Array, seed: np.random.SeedSequence) -> Chain:
    """Give each replica random weights, and shift all its gels alike by about a landmark step.

    Such shifts are what tells the posterior's modes apart, so the replicas start in many of them.
    """
    rng = np.random.default_rng(seed)
    design, prior = model.design, model.prior
    packs, gels, bases = -(-len(levels) // WIDTH), model.gels, design.across.shape[1]
    inner, landmarks = len(design.gaps) - 1, len(design.along)
    shift = rng.normal(0, 0.7, (packs, 1, WIDTH)) + rng.normal(0, 0.7, (packs, inner, WIDTH))
    squeeze = -np.diff(shift, axis=1, prepend=0, append=0) / design.gaps[:, None]
    shift /= np.maximum(squeeze.max(axis=1, keepdims=True) / 0.9, 1)  # to stay inside the cone
    warps = np.zeros((packs, gels, model.coefficients, WIDTH), np.float32)
    warps[:, :, : inner * bases] = np.tile(shift, (1, bases, 1))[:, None]
    precisions = np.full((packs, gels, inner + 2, WIDTH), prior.pareto_bound / 2, np.float32)
    precisions[:, :, -1] = 0.5
    log_weights = np.full((packs, landmarks + 1, WIDTH), np.log(landmarks), np.float32)
    weights = rng.dirichlet(np.ones(landmarks), (packs, WIDTH))
    log_weights[:, :-1] = np.log(weights).transpose(0, 2, 1)
    replicas = Replicas(
        warps=warps,
        precisions=precisions,
        log_weights=log_weights,
        choices=np.zeros((packs, len(design.first), WIDTH), np.float32),
        log_likelihood=np.zeros((packs, gels, WIDTH), np.float32),
        streams=rng.integers(1, 2**32, (packs, 4, WIDTH), np.uint32),
        replica_at=np.arange(len(levels), dtype=np.int64),
    )
    return advance(model, Chain(replicas, levels, new_traffic(replicas)), 1, 0)[0]


def advance(
    model: Model, chain: Chain, draws: int, thin: int, given: Array = LEARN_WEIGHTS
) -> tuple[Chain, GridDraws]:
    """The chain `draws` × `thin` sweeps later, and its draws. No argument is changed."""
    design, prior = aligned_copy(model.design), aligned_copy(model.prior)
    chain = Chain(
        aligned_copy(chain.replicas), np.array(chain.levels, float), aligned_copy(chain.traffic)
    )
    made, scratch = new_draws(model, draws), new_scratch(design, chain.replicas)
    run_sweeps(design, prior, np.array(given, np.float32, order="C"), thin, chain, scratch, made)
    return chain, made
