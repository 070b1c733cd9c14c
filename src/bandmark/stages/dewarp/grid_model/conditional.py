"""Gels sampled one at a time, given the draws of λ from another fit.

Given λ the gels are independent. So each has tasks and tempering levels of its own,
and the time for one does not depend on how many others there are.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bandmark.settings import Settings
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.grid_model.arrays import build_model
from bandmark.stages.dewarp.grid_model.chain import advance, start_chain
from bandmark.stages.dewarp.grid_model.draws import to_posterior
from bandmark.stages.dewarp.grid_model.warmup import first_levels, plan_warmup, warm
from bandmark.stages.dewarp.posterior import Posterior, join_chains, join_gels
from bandmark.workers import Workers
from bandmark_kernels.sampler.layout import Given

# Sweeps for each gel, over all chains: of warm-up, and at least this many after it.
WARMUP, SWEEPS = 400, 8000
QUICK_WARMUP, QUICK_SWEEPS = 80, 200
# All gels shift together between modes, so a few of them show it.
DRIFT_GELS = 40


def sample_given(
    gels: Sequence[GelPeaks],
    stored: Posterior,
    grid: Grid,
    settings: Settings,
    workers: Workers,
    effort: int = 1,
) -> tuple[Posterior, int]:
    """The gels' draws, one for each of `stored`; and the sweeps made, over all levels.

    `effort` multiplies the sweeps.
    """
    chains, draws = stored.log_density.shape
    warmup, sweeps = (QUICK_WARMUP, QUICK_SWEEPS) if settings.quick else (WARMUP, SWEEPS)
    warmup = max(effort * warmup // chains, QUICK_WARMUP)
    thin = -(-effort * sweeps // (chains * draws))
    mean_warp = stored.warp[:, :, :DRIFT_GELS].mean(axis=2).reshape(chains, draws, -1)
    mean_warp /= np.float32(grid.step)
    drift = np.diff(mean_warp, axis=1, prepend=mean_warp[:, :1])
    drift = np.pad(drift, [(0, 0), (0, 0), (0, -drift.shape[2] % 4)])
    given = [Given(*pair) for pair in zip(stored.log_weight, drift, strict=True)]
    # One gel's peaks are few, so its levels can reach higher than a cohort's.
    settings = replace(settings, hottest=min(settings.hottest**1.5, 30))
    tasks = (
        (gel, given[chain], chain, grid, settings, warmup, thin)
        for gel in gels
        for chain in range(chains)
    )
    parts: list[Posterior] = []
    workers.report("gels", 0, len(gels))
    # Each gel's chains come one after another.
    for own in zip(*[workers.map(_sample_gel, tasks)] * chains, strict=True):
        parts.append(replace(join_chains(own), log_weight=stored.log_weight))
        workers.report("gels", len(parts), len(gels))
    levels = len(first_levels(1, settings))
    return join_gels(parts), len(gels) * chains * levels * (warmup + draws * thin)


def _sample_gel(
    gel: GelPeaks, given: Given, number: int, grid: Grid, settings: Settings, warmup: int, thin: int
) -> Posterior:
    """One chain's draws of one gel."""
    model = build_model([gel], grid, settings)
    # Seeded by name, so that a gel's draws do not depend on which others come with it.
    entropy = [settings.seed, 2, zlib.crc32(gel.name.encode())]
    seed = np.random.SeedSequence(entropy, spawn_key=(number,))
    chain = start_chain(model, first_levels(len(gel.positions), settings), seed)
    start = Given(given.log_weights[:1], given.drift[:1])
    chain = warm(model, chain, plan_warmup(warmup, settings), settings.hottest, start)
    draws = advance(model, chain, len(given.log_weights), thin, given)[1]
    return to_posterior(model, grid, [draws], learnt=False)
