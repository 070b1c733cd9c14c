"""All gels sampled together, with the bands and the scales that they share."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.dewarp.anchored.chain import MANY_GELS, advance
from bandmark.stages.dewarp.anchored.draws import shared_draws, to_posterior
from bandmark.stages.dewarp.anchored.model import AnchoredModel
from bandmark.stages.dewarp.anchored.naming import name_draws
from bandmark.stages.dewarp.anchored.warmup import Searcher, warm_round
from bandmark.stages.dewarp.chains.diagnostics import LEAST_ESS, Diagnostics, measure_posterior
from bandmark.stages.dewarp.chains.running import Run, fingerprint
from bandmark.stages.dewarp.chains.schedule import Cost, Schedule, runs_until_converged
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import Workers
from bandmark_kernels.anchored.layout import SIGMA, Draws, new_draws

# Chains whose likelihoods have this R-hat late in a run have found different alignments.
HOPELESS = 1.5
WATCHED_PEAKS, WATCHED_GELS = 600, 6


@dataclass(frozen=True, eq=False)
class AnchoredSampler:
    """`window` holds each peak's first and last landmark."""

    model: AnchoredModel
    window: tuple[Array, Array]
    settings: Settings

    @property
    def cost(self) -> Cost:
        model = self.model
        draw = sum(each.nbytes for each in new_draws(model.design, model.prior, model.room, 1))
        # Naming and measuring the draws holds several copies of them.
        return Cost(model.sweep_work, 4 * draw)

    @property
    def key(self) -> str:
        return fingerprint(self.settings, *self.model.design, *self.model.prior)

    def warm(
        self, chains: list[Searcher], rounds: int, schedule: Schedule, workers: Workers
    ) -> tuple[list[Searcher], bool]:
        return warm_round(self.model, chains, rounds, schedule, self.settings, workers)

    def advance(self, chain: Searcher, draws: int, thin: int) -> tuple[Searcher, Draws]:
        state, made = advance(self.model, chain.state, draws, thin)
        return chain._replace(state=state), made

    def watched(self, draws: Draws) -> Array:
        every = -(-draws.dewarped.shape[1] // WATCHED_PEAKS)
        warps = draws.warps[:, :WATCHED_GELS].reshape(len(draws.warps), -1)
        return np.c_[draws.dewarped[:, ::every], warps, draws.scales]

    def summarise(
        self, run: Run, schedule: Schedule, workers: Workers
    ) -> tuple[Posterior, Diagnostics]:
        model, chains = self.model, len(run.chains)
        draws = Draws(*map(np.concatenate, zip(*run.join(), strict=True)))
        labels, names = name_draws(draws, model.design.lane_peaks, model.along.grid.landmarks)
        np.clip(labels, *(each.astype(labels.dtype) for each in self.window), out=labels)
        posterior = to_posterior(model, draws, labels, shared_draws(model, draws, names, chains))
        dewarped = draws.dewarped.reshape(posterior.landmark.shape)
        counts = np.count_nonzero(names, axis=1).reshape(chains, -1)
        return posterior, Diagnostics(
            *measure_posterior(posterior, workers, dewarped=dewarped),
            levels=posterior.scales[..., SIGMA].mean(axis=1, dtype=float)[:, None],
            swap_rates=np.zeros((chains, 0)),
            round_trips=np.zeros(chains, np.int64),
            band_move_rates=np.count_nonzero(np.diff(counts), axis=1) / counts.shape[1],
            thin=run.thin,
            sweeps=sum(chain.sweeps for chain in run.chains) + chains * run.sweeps,
        )

    def may_stop_early(self, diagnostics: Diagnostics, late: bool) -> bool:
        if not (late and diagnostics.rhat):
            return False
        if diagnostics.rhat["log_density"] > HOPELESS:
            return True
        if not (
            settles_gels_alone(self.model.gels, self.settings) and diagnostics.shared_converged
        ):
            return False
        # A gel that follows the bands mixes no better than they do, so they need a margin.
        if diagnostics.ess["log_weight"].min() < 1.5 * LEAST_ESS:
            return False
        design = self.model.design
        peaks = np.diff(design.lane_peaks[design.gel_lanes])
        doubtful = diagnostics.doubtful_gels(np.repeat(np.arange(len(peaks)), peaks))
        return bool(doubtful.mean() <= 0.25)


def settles_gels_alone(gels: int, settings: Settings) -> bool:
    """Whether the joint chains may stop while a few gels are in doubt, to draw those again.

    Among many gels, no one of them holds the bands in a mode.
    """
    return runs_until_converged(settings) and settings.tempering and gels >= MANY_GELS
