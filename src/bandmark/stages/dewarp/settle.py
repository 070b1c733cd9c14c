"""Draw again, each alone, the gels whose chains disagree.

Levels that temper a large cohort jointly lie too close together to free one gel from a mode of its
own. But λ hardly depends on that gel, and given λ the gel can be tempered much further.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import compress

from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import Diagnostics, measure_posterior
from bandmark.stages.dewarp.gel_peaks import GelPeaks, gel_of_peaks
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.grid_model.conditional import SWEEPS, sample_given
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import Workers

# Each try, as a multiple of the sweeps that an added gel gets.
EFFORTS = (2, 8, 32)


def settle_gels(
    gels: Sequence[GelPeaks],
    grid: Grid,
    posterior: Posterior,
    diagnostics: Diagnostics,
    settings: Settings,
    workers: Workers,
) -> tuple[Posterior, Diagnostics]:
    """The draws and diagnostics with the doubtful gels' replaced. λ and the log density stay."""
    gel_of_peak = gel_of_peaks(gels)
    for effort in EFFORTS:
        doubtful = diagnostics.doubtful_gels(gel_of_peak)
        if not doubtful.any() or effort * SWEEPS > settings.max_sweeps * len(posterior.landmark):
            break
        chosen = list(compress(gels, doubtful))
        again, sweeps = sample_given(chosen, posterior, grid, settings, workers, effort)
        rhat, ess, variation = measure_posterior(again, workers)
        posterior, diagnostics = deepcopy((posterior, diagnostics))
        for name, own in (("landmark", doubtful[gel_of_peak]), ("warp", doubtful)):
            getattr(posterior, name)[:, :, own] = getattr(again, name)
            diagnostics.rhat[name][own], diagnostics.ess[name][own] = rhat[name], ess[name]
        posterior.precision[:, :, doubtful] = again.precision
        diagnostics.variation[doubtful[gel_of_peak]] = variation
        diagnostics = replace(diagnostics, sweeps=diagnostics.sweeps + sweeps)
    return posterior, diagnostics
