"""Run the sampler of complexes, each draw on another draw of the alignment."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bandmark.data import Array
from bandmark.stages.complexes.evidence import BandEvidence, affinity
from bandmark.stages.complexes.prior import make_prior
from bandmark.workers import Workers
from bandmark_kernels.complexes.layout import (
    BandPeaks,
    ComplexPrior,
    ComplexState,
    empty_state,
    work_space,
)
from bandmark_kernels.complexes.sweeps import run_sweeps

MOST_COMPLEXES = 64
# Sweeps on each alignment, and proposals in each sweep.
SWEEPS, MOVES = 4, 70
TUNING = 0.08
# A task makes about so many draws of a peak.
PEAKS_PER_TASK = 40_000
# Tells this stage's random numbers from those of the others.
STREAM = 11


@dataclass(frozen=True, eq=False)
class ComplexDraws:
    """Draws of the model, less the carriers. The complexes of all draws lie end to end.

    Attributes:
        count: (draws,) how many complexes each has.
        level: (complexes, bands) the log strength of a complex's band, or NaN.
        prevalence: (complexes,)
        rate, offset: (draws, bands) each band's background.
        scales: (draws, scales) as the kernels' layout names them.
    """

    count: Array
    level: Array
    prevalence: Array
    rate: Array
    offset: Array
    scales: Array

    @property
    def draw(self) -> Array:
        """(complexes,) the draw that each is in."""
        return np.repeat(np.arange(len(self.count)), self.count)

    def take(self, draws: Array) -> "ComplexDraws":
        """Some draws, in increasing order."""
        kept = np.isin(self.draw, draws)
        by_draw = self.rate[draws], self.offset[draws], self.scales[draws]
        return ComplexDraws(self.count[draws], self.level[kept], self.prevalence[kept], *by_draw)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive draws, with (complexes, sera) their carriers and (draws,) log likelihoods."""

    draws: ComplexDraws
    carriers: Array
    likelihood: Array


def join_stretches(parts: Sequence[Stretch]) -> Stretch:
    names = [each.name for each in fields(ComplexDraws)]
    draws = ComplexDraws(*(np.concatenate([getattr(p.draws, n) for p in parts]) for n in names))
    carriers = np.concatenate([part.carriers for part in parts])
    return Stretch(draws, carriers, np.concatenate([part.likelihood for part in parts]))


class Chains:
    """Independent chains that start with no complex. `evidence.sera` must be in order."""

    def __init__(self, evidence: BandEvidence, landmarks: Array, chains: int, seed: int) -> None:
        self._prior = make_prior(affinity(evidence, landmarks))
        self._alignments = [evidence.packed(at, landmarks) for at in range(len(evidence.draws))]
        self._states = [empty_state(self._prior, len(evidence.sera), MOST_COMPLEXES)] * chains
        self._seeds = np.random.SeedSequence([seed, STREAM])
        self._rng = np.random.default_rng(self._seeds.spawn(1)[0])
        self._block = max(PEAKS_PER_TASK // max(len(evidence.rows), 400), 1)

    def advance(
        self, draws: int, workers: Workers, stage: str, warm: bool = False
    ) -> list[Stretch]:
        """So many more draws of each chain, which only serve as warm-up if `warm`."""
        made: list[list[Stretch]] = [[] for _ in self._states]
        for start in range(0, draws, self._block):
            workers.report(stage, start, draws)
            shape = len(self._states), min(self._block, draws - start)
            chosen = self._rng.integers(len(self._alignments), size=shape)
            tasks = [
                (state, [self._alignments[at] for at in own], self._prior, TUNING * warm, seed)
                for state, own, seed in zip(
                    self._states, chosen, self._seeds.spawn(len(made)), strict=True
                )
            ]
            for chain, (state, stretch) in enumerate(workers.map(_advance, tasks)):
                self._states[chain] = state
                made[chain].append(stretch)
        workers.report(stage, draws, draws)
        return [join_stretches(parts) for parts in made]


def try_complexes() -> None:
    """Compile the kernel, or load it from disk."""
    one = np.zeros(1, int)
    peaks = BandEvidence(one, one, one[None], np.zeros(1), one, one).packed(0, one)
    prior = make_prior(np.ones((1, 1)))
    _advance(empty_state(prior, 1, 1), [peaks], prior, 0.0, np.random.SeedSequence(0))


def _advance(
    start: ComplexState,
    alignments: list[BandPeaks],
    prior: ComplexPrior,
    tuning: float,
    seed: np.random.SeedSequence,
) -> tuple[ComplexState, Stretch]:
    state, rng = ComplexState(*(each.copy() for each in start)), np.random.default_rng(seed)
    work = work_space(state, max(len(peaks.band) for peaks in alignments))
    made = []
    for peaks in alignments:
        likelihood = run_sweeps(peaks, state, prior, work, SWEEPS, MOVES, tuning, rng)
        used = slice(state.used[0])
        rest = state.level[used], state.prevalence[used], [state.rate], [state.offset]
        singles = (np.array(each, np.float32) for each in (*rest, [state.scales]))
        carriers = state.titre[used, peaks.first_lane[:-1]] >= 0
        draws = ComplexDraws(state.used.copy(), *singles)
        made.append(Stretch(draws, carriers, np.array([likelihood])))
    return state, join_stretches(made)
