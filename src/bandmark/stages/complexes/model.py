"""What was learnt of the complexes, and who carries them by that account."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.stages.complexes.chains import STREAM, ComplexDraws
from bandmark.stages.complexes.evidence import BandEvidence, Yardstick
from bandmark.stages.complexes.prior import make_prior
from bandmark.workers import Workers
from bandmark_kernels.complexes.layout import empty_state, work_space
from bandmark_kernels.complexes.sweeps import run_sweeps

# Carriers are drawn in pairs of complexes, so only three on one band need more than one sweep.
SWEEPS = 3
# A task draws about so many sera, counting each draw.
SERA_PER_TASK = 60_000


@dataclass(frozen=True, eq=False)
class ComplexModel:
    """All that it takes to tell the complexes of a serum that the chains never saw.

    Attributes:
        yardstick: How strengths are put on one scale.
        landmarks: (bands,) the landmarks that the draws are about.
        draws: Some of the chains' draws.
        labels: For each complex of `draws`, the reported one that it is, from 0, or -1.
        count: How many are reported.
    """

    yardstick: Yardstick
    landmarks: Array
    draws: ComplexDraws
    labels: Array
    count: int

    def draw_carriers(self, evidence: BandEvidence, seed: int, workers: Workers) -> Array:
        """(draws, complexes, sera) true or false, for the sera of `evidence` in their order."""
        sera, draws = np.unique(evidence.sera), len(self.draws.count)
        if not self.count or not len(sera):
            return np.zeros((draws, self.count, len(sera)), bool)
        blocks = np.array_split(sera, -(-len(sera) * draws // SERA_PER_TASK))

        def tasks() -> Iterator[tuple[ComplexModel, BandEvidence, list[int]]]:
            for at, block in enumerate(blocks):
                workers.report("carriers", at, len(blocks))
                yield self, evidence.of_sera(block), [seed, STREAM, at + 1]

        return np.concatenate(list(workers.map(_draw_block, tasks())), axis=2)


def _draw_block(model: ComplexModel, evidence: BandEvidence, seed: list[int]) -> Array:
    draws, rng, bands = model.draws, np.random.default_rng(seed), len(model.landmarks)
    prior = make_prior(np.full((bands, bands), 1 / bands))
    state = empty_state(prior, len(evidence.sera), int(draws.count.max()))
    work = work_space(state, len(evidence.rows))
    alignments = [evidence.packed(at, model.landmarks) for at in range(len(evidence.draws))]
    firsts = alignments[0].first_lane[:-1]
    carried = np.zeros((len(draws.count), model.count, len(firsts)), bool)
    for draw, (count, stop) in enumerate(zip(draws.count, np.cumsum(draws.count), strict=True)):
        own = slice(stop - count, stop)
        state.used[0], state.titre[:] = count, -1
        state.level[:count], state.prevalence[:count] = draws.level[own], draws.prevalence[own]
        state.rate[:], state.offset[:] = draws.rate[draw], draws.offset[draw]
        state.scales[:] = draws.scales[draw]
        run_sweeps(alignments[draw % len(alignments)], state, prior, work, SWEEPS, 0, 0.0, rng)
        for row in np.flatnonzero(model.labels[own] >= 0):
            carried[draw, model.labels[own][row]] |= state.titre[row, firsts] >= 0
    return carried
