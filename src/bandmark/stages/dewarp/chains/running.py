"""Run the chains side by side: warm them up, then draw until they agree."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import (
    FEWEST_DRAWS,
    LEAST_ESS,
    Diagnostics,
    measure_mixing,
    measure_posterior,
)
from bandmark.stages.dewarp.chains.schedule import Schedule, plan_schedule, settles_gels_alone
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.grid_model.arrays import Model
from bandmark.stages.dewarp.grid_model.chain import Chain, advance, new_draws, start_chain
from bandmark.stages.dewarp.grid_model.draws import to_posterior
from bandmark.stages.dewarp.grid_model.warmup import batch_legs, first_levels, plan_warmup, warm
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import Workers
from bandmark_kernels.sampler.layout import Draws


@dataclass
class Run:
    """How far the chains have come. With the model and the settings, it decides all that follows.

    Attributes:
        kept: Each chain's draws, in pieces.
        batches: Tasks of warm-up done.
        thin: Sweeps between the kept draws.
        sweeps: Sweeps of each chain since warm-up.
        wanted: Draws to have by the next look at the diagnostics.
        since_kept: Sweeps since the last kept draw.
    """

    chains: list[Chain]
    kept: list[list[Draws]]
    thin: int
    wanted: int
    batches: int = 0
    sweeps: int = 0
    since_kept: int = 0

    @property
    def draws(self) -> int:
        return sum(len(piece.choices) for piece in self.kept[0])

    def join(self, select: Any = slice(None)) -> list[Draws]:
        """Make each chain's pieces one, keeping the `select`ed draws."""
        for pieces in self.kept:
            pieces[:] = [
                Draws(*(np.concatenate(each)[select] for each in zip(*pieces, strict=True)))
            ]
        return [pieces[0] for pieces in self.kept]


class Checkpoint(Protocol):
    """Somewhere to keep a run. `key` stands for its data and settings."""

    def load(self, key: str) -> Run | None: ...

    def offer(self, key: str, run: Run) -> None: ...


def sample(
    model: Model, grid: Grid, settings: Settings, workers: Workers, checkpoint: Checkpoint | None
) -> tuple[Posterior, Diagnostics]:
    schedule = plan_schedule(model, settings)
    key = _fingerprint(model, settings)
    run = (checkpoint and checkpoint.load(key)) or _start(model, settings, schedule, workers)

    def mark() -> None:
        if checkpoint:
            checkpoint.offer(key, run)

    batches = batch_legs(plan_warmup(schedule.warmup, settings), schedule.task_sweeps)
    while run.batches < len(batches):
        workers.report("warm-up", run.batches, len(batches))
        tasks = ((model, chain, batches[run.batches], settings.hottest) for chain in run.chains)
        run.chains = list(workers.map(warm, tasks))
        run.batches += 1
        mark()
    workers.report("warm-up", len(batches), len(batches))

    while True:
        while run.draws < run.wanted:
            planned = run.sweeps + (run.wanted - run.draws) * run.thin - run.since_kept
            workers.report("sampling", run.sweeps, planned)
            _draw(model, run, schedule.task_sweeps, workers)
            mark()
        last = schedule.is_last(run.sweeps, run.thin)
        late, limits = run.sweeps >= schedule.patience, schedule.target(run.sweeps)
        alone = late and settles_gels_alone(len(model.prior.gel_kind), settings)
        if last or alone or _landmarks_meet(run.join(), limits, workers):
            posterior = to_posterior(model, grid, run.join(), learnt=True)
            diagnostics = _diagnose(posterior, run, schedule, workers)
            if (
                last
                or diagnostics.meets(*limits)
                or (alone and _few_in_doubt(model, diagnostics, run))
            ):
                workers.report("sampling", run.sweeps, run.sweeps)
                return posterior, diagnostics
        if run.draws >= schedule.most_draws:
            # A run that needs longer may have needed a longer warm-up too, so its first fifth goes.
            run.join(np.arange(run.draws - 1, run.draws // 5, -2)[::-1])
            run.thin *= 2
        run.wanted = run.draws + schedule.more_draws(run.sweeps, run.thin)


def _start(model: Model, settings: Settings, schedule: Schedule, workers: Workers) -> Run:
    levels = first_levels(len(model.design.first), settings)
    seeds = np.random.SeedSequence([settings.seed, 1]).spawn(schedule.chains)
    chains = list(workers.map(start_chain, ((model, levels, seed) for seed in seeds)))
    return Run(chains, [[new_draws(model, 0)] for _ in chains], schedule.thin, schedule.first_draws)


def _draw(model: Model, run: Run, task_sweeps: int, workers: Workers) -> None:
    """One task for each chain: some draws or, where even one takes too long, part of one."""
    if run.thin <= task_sweeps:
        missing = run.wanted - run.draws
        tasks = -(-missing // (task_sweeps // run.thin))
        draws, thin = -(-missing // tasks), run.thin
    else:
        draws, thin = 1, min(run.thin - run.since_kept, task_sweeps)
    results = list(workers.map(advance, ((model, chain, draws, thin) for chain in run.chains)))
    run.chains = [chain for chain, _ in results]
    run.sweeps += draws * thin
    run.since_kept = (run.since_kept + thin) % run.thin
    if not run.since_kept:
        for pieces, (_, made) in zip(run.kept, results, strict=True):
            pieces.append(made)


def _landmarks_meet(kept: Sequence[Draws], limits: tuple[float, float], workers: Workers) -> bool:
    """The landmarks mix slowest, so a look at them alone settles most checks."""
    choices = np.stack([draws.choices for draws in kept])
    if choices.shape[1] < FEWEST_DRAWS:
        return False
    rhat, ess = measure_mixing(choices, workers)
    return bool(rhat.max() <= limits[0] and ess.min() >= limits[1])


def _few_in_doubt(model: Model, diagnostics: Diagnostics, run: Run) -> bool:
    """Whether all that the gels share has converged, and so have three gels in four."""
    if not diagnostics.shared_converged:
        return False
    # A gel that is drawn given λ mixes no better than λ does, so λ needs a margin.
    if diagnostics.ess["log_weight"].min() < min(3 * LEAST_ESS, len(run.chains) * run.draws / 2):
        return False
    peaks = np.diff(model.design.lane_peaks[model.design.gel_lanes])
    return bool(diagnostics.doubtful_gels(np.repeat(np.arange(len(peaks)), peaks)).mean() <= 0.25)


def _diagnose(posterior: Posterior, run: Run, schedule: Schedule, workers: Workers) -> Diagnostics:
    traffic = [chain.traffic for chain in run.chains]
    levels = np.array([chain.levels for chain in run.chains])
    return Diagnostics(
        *measure_posterior(posterior, workers),
        levels=levels,
        swap_rates=np.array([(t.offered - t.rejected) / t.offered.clip(1) for t in traffic]),
        round_trips=np.array([((t.legs - 1).clip(0) // 2).sum() for t in traffic]),
        band_move_rates=np.array([t.band_moves[1] / max(t.band_moves[0], 1) for t in traffic]),
        thin=run.thin,
        sweeps=levels.size * (schedule.warmup + run.sweeps),
    )


def _fingerprint(model: Model, settings: Settings) -> str:
    digest = hashlib.sha256(repr(settings.of("model", "sampler")).encode())
    for part in (*model.design, *model.prior):
        digest.update(np.asarray(part).tobytes())
    return digest.hexdigest()
