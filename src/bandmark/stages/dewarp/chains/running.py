"""Run the chains of either model side by side: warm them up, then draw until they agree."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import FEWEST_DRAWS, Diagnostics, measure_mixing
from bandmark.stages.dewarp.chains.schedule import Cost, Schedule, plan_schedule
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import Workers

# So many variables are measured at each look. All are, once these have passed.
SUSPECTS = 16
# Chains with a larger R-hat may have begun in different modes.
APART = 1.03


@dataclass
class Run:
    """How far the chains have come. With the model and the settings, it decides all that follows.

    Attributes:
        kept: Each chain's draws, in pieces.
        rounds: Rounds of warm-up done, or None once it is over.
        thin: Sweeps between the kept draws.
        sweeps: Sweeps of each chain since warm-up.
        wanted: Draws to have by the next look at the diagnostics.
        since_kept: Sweeps since the last kept draw.
    """

    chains: list[Any]
    kept: list[list[Any]]
    thin: int
    wanted: int
    rounds: int | None = 0
    sweeps: int = 0
    since_kept: int = 0

    @property
    def draws(self) -> int:
        return sum(len(piece[0]) for piece in self.kept[0]) if self.kept else 0

    def join(self, select: Any = slice(None)) -> list[Any]:
        """Make each chain's pieces one, keeping the `select`ed draws."""
        for pieces in self.kept:
            columns = zip(*pieces, strict=True)
            pieces[:] = [pieces[0]._make(np.concatenate(each)[select] for each in columns)]
        return [pieces[0] for pieces in self.kept]


class Sampler(Protocol):
    """A model of some gels, and what its chains do. Draws are named tuples of arrays."""

    @property
    def cost(self) -> Cost: ...

    @property
    def key(self) -> str:
        """Stands for the data and the settings."""

    def warm(
        self, chains: list[Any], rounds: int, schedule: Schedule, workers: Workers
    ) -> tuple[list[Any], bool]:
        """The chains, none at first, after one more round of warm-up; and whether that ends it."""

    def advance(self, chain: Any, draws: int, thin: int) -> tuple[Any, Any]:
        """A task: the chain `draws` × `thin` sweeps later, and its draws."""

    def watched(self, draws: Any) -> Array:
        """(draws, variables) what mixes slowest, and so settles most looks at the diagnostics."""

    def summarise(
        self, run: Run, schedule: Schedule, workers: Workers
    ) -> tuple[Posterior, Diagnostics]: ...

    def may_stop_early(self, diagnostics: Diagnostics, late: bool) -> bool:
        """Whether going on is of no use, though the diagnostics are short of their targets."""


class Checkpoint(Protocol):
    """Somewhere to keep a run. `key` stands for its data and settings."""

    def load(self, key: str) -> Run | None: ...

    def offer(self, key: str, run: Run) -> None: ...


def sample(
    sampler: Sampler, settings: Settings, workers: Workers, checkpoint: Checkpoint | None = None
) -> tuple[Posterior, Diagnostics]:
    schedule = plan_schedule(sampler.cost, settings)
    key = sampler.key if checkpoint else ""
    run = (checkpoint and checkpoint.load(key)) or Run([], [], schedule.thin, schedule.first_draws)

    def mark() -> None:
        if checkpoint:
            checkpoint.offer(key, run)

    while run.rounds is not None:
        run.chains, over = sampler.warm(run.chains, run.rounds, schedule, workers)
        run.rounds, run.kept = None if over else run.rounds + 1, [[] for _ in run.chains]
        mark()

    while True:
        while run.draws < run.wanted:
            planned = run.sweeps + (run.wanted - run.draws) * run.thin - run.since_kept
            workers.report("sampling", run.sweeps, planned)
            _draw(sampler, run, schedule.task_sweeps, workers)
            mark()
        last, limits = schedule.is_last(run.sweeps, run.thin), schedule.target(run.sweeps)
        late = run.sweeps >= schedule.patience
        watched, shortfall = [*map(sampler.watched, run.join())], 0.0
        rhat, ess = (0.0, np.inf) if last or late else _worst(watched)
        if rhat <= limits[0] and ess >= limits[1]:
            posterior, diagnostics = sampler.summarise(run, schedule, workers)
            if last or diagnostics.meets(*limits) or sampler.may_stop_early(diagnostics, late):
                workers.report("sampling", run.sweeps, run.sweeps)
                return posterior, diagnostics
            shortfall = diagnostics.shortfall(*limits)
        elif rhat > APART and _worst([own[len(own) // 2 :] for own in watched])[0] < rhat**0.5:
            # The chains agree far better without their first half, so that was still warm-up.
            run.join(slice(run.draws // 2, None))
        if run.draws >= schedule.most_draws:
            # A run that needs longer may have needed a longer warm-up too, so its first tenth goes.
            run.join(np.arange(run.draws - 1, run.draws // 10, -2)[::-1])
            run.thin *= 2
        run.wanted = run.draws + schedule.more_draws(run.sweeps, run.thin, shortfall * run.draws)


def _draw(sampler: Sampler, run: Run, task_sweeps: int, workers: Workers) -> None:
    """One task for each chain: some draws or, where even one takes too long, part of one."""
    if run.thin <= task_sweeps:
        missing = run.wanted - run.draws
        tasks = -(-missing // (task_sweeps // run.thin))
        draws, thin = -(-missing // tasks), run.thin
    else:
        draws, thin = 1, min(run.thin - run.since_kept, task_sweeps)
    results = list(workers.map(sampler.advance, ((chain, draws, thin) for chain in run.chains)))
    run.chains = [chain for chain, _ in results]
    run.sweeps += draws * thin
    run.since_kept = (run.since_kept + thin) % run.thin
    if not run.since_kept:
        for pieces, (_, made) in zip(run.kept, results, strict=True):
            pieces.append(made)


def _worst(watched: Sequence[Array]) -> tuple[float, float]:
    """The largest R-hat and least ESS of the variables whose half chains lie furthest apart."""
    if (length := len(watched[0]) // 2) < FEWEST_DRAWS // 2:
        return np.inf, 0.0
    halves = [half for own in watched for half in (own[:length], own[length:])]
    apart = np.std([half.mean(axis=0) for half in halves], axis=0)
    spread = sum(own[:: max(length // 50, 1)].std(axis=0) for own in watched)
    suspects = np.argsort(apart / (spread + 1e-30))[-SUSPECTS:]
    rhat, ess = measure_mixing(np.stack([own[:, suspects] for own in watched]), None)
    return rhat.max(), ess.min()


def fingerprint(settings: Settings, *parts: Any) -> str:
    """A checksum of the settings that bear on sampling, and of a model's arrays."""
    digest = hashlib.sha256(repr(settings.of("model", "sampler")).encode())
    for part in parts:
        digest.update(np.asarray(part).tobytes())
    return digest.hexdigest()
