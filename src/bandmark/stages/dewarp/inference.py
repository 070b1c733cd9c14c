"""From peaks to a fit."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings, chosen_settings
from bandmark.stages.dewarp.assignment import find_mode
from bandmark.stages.dewarp.chains.diagnostics import Diagnostics, measure_posterior
from bandmark.stages.dewarp.chains.running import Checkpoint, sample
from bandmark.stages.dewarp.chains.schedule import settles_gels_alone
from bandmark.stages.dewarp.doubts import convergence_warning, data_warnings
from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid, place_grid
from bandmark.stages.dewarp.grid_model.arrays import build_model
from bandmark.stages.dewarp.grid_model.conditional import sample_given
from bandmark.stages.dewarp.peak_lanes import (
    checked_peaks,
    checked_table,
    group_peaks,
    lanes_of_peaks,
)
from bandmark.stages.dewarp.posterior import Posterior, join_gels
from bandmark.stages.dewarp.settle import settle_gels
from bandmark.stages.ladder.template import Template
from bandmark.stages.peaks import Peaks
from bandmark.stages.sample_peaks import SamplePeaks
from bandmark.workers import Progress, Workers, open_workers

# A quick fit of more gels learns λ from this many, spread over the cohort.
PILOT_GELS = 40


def dewarp(
    gels: Peaks | pd.DataFrame | ArrayLike,
    lanes: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Fit:
    """Sample each peak's landmark and each gel's warp.

    Args:
        gels: What `find_peaks` found on gels, or a table with `gel, lane, position`. Or else
            (peaks,) the name of each peak's gel, with `lanes` and `positions`.
        lanes: (peaks,) its lane, counted from 1 with the ladder included.
        positions: (peaks,) its position after ladder alignment, from 0 to 1.
        threads, executor, progress: As for `run`.
        settings, **changes: Any of `Settings`, such as `model`, `quick`, `seed` and `ladder_lane`.

    Returns:
        The fit. Its tables are sorted by gel, in order of appearance, then by lane and position.

    Example:
        >>> fit = dewarp(["a"] * 4, [2, 3, 4, 5], [0.494, 0.495, 0.496, 0.497], quick=True)
        >>> fit.peaks.landmark.tolist()
        [50, 50, 50, 50]
    """
    chosen, template = chosen_settings(settings, changes), None
    if isinstance(gels, SamplePeaks) and lanes is None and positions is None:
        peaks, table, notes, template = gels.table, gels.lanes, list[Notice](), gels.template
        chosen = chosen.with_learnt(landmarks=gels.landmarks)
    else:
        peaks = _peak_table(gels, lanes, positions)
        table, notes = lanes_of_peaks(peaks, None, chosen)
    with open_workers(threads, executor, progress) as workers:
        fit = fit_peaks(peaks, table, chosen, workers, template)
    return replace(fit, warnings=(*notes, *fit.warnings))


def _peak_table(gels: Any, lanes: ArrayLike | None, positions: ArrayLike | None) -> pd.DataFrame:
    if lanes is not None and positions is not None:
        return checked_peaks(gels, lanes, positions)
    if isinstance(gels, pd.DataFrame) and lanes is None and positions is None:
        return checked_table(gels)
    raise InputError(
        "dewarp needs each peak's gel and lane: give it what find_peaks found on named gels, or a "
        "table with gel, lane and position, or those three as arrays"
    )


def fit_peaks(
    peaks: pd.DataFrame,
    lanes: pd.DataFrame,
    settings: Settings,
    workers: Workers,
    template: Template | None = None,
    checkpoint: Checkpoint | None = None,
) -> Fit:
    """Fit the `peaks` (`gel, lane, position`) of those `lanes` whose `role` is sample."""
    gels = group_peaks(peaks, lanes, settings)
    if not any(len(gel.positions) for gel in gels):
        raise InputError(
            message("no sample lane has a peak; check the lanes, or lower `min_elevation`")
        )
    grid, warnings = place_grid(
        np.concatenate([gel.positions for gel in gels]), settings.landmarks, settings.bases_along
    )
    if len(gels) == 1:
        text = "with a single gel, no other gel helps to place the landmarks"
        warnings.append(Notice("single-gel", text))
    model = build_model(gels, grid, settings)
    if settings.quick and sum(len(gel.positions) > 0 for gel in gels) > PILOT_GELS:
        posterior, diagnostics = _sample_after_pilot(gels, grid, settings, workers, checkpoint)
    else:
        posterior, diagnostics = sample(model, grid, settings, workers, checkpoint)
    if diagnostics.shared_converged and settles_gels_alone(len(gels), settings):
        posterior, diagnostics = settle_gels(gels, grid, posterior, diagnostics, settings, workers)
    fit = _judge(gels, grid, posterior, diagnostics, settings, template, warnings)
    # A quick fit's draws are all of one mode already.
    return fit if settings.quick else replace(fit, mode=find_mode(posterior, fit.rows))


def extend_fit(
    fit: Fit,
    gels: Sequence[GelPeaks],
    added: Posterior,
    sweeps: int,
    settings: Settings,
    workers: Workers,
) -> Fit:
    """The fit with new gels, which `sample_given` drew given its λ. Its own draws are unchanged."""
    old = fit.diagnostics
    posterior = join_gels([fit.posterior, added])
    density_only = replace(added, log_density=posterior.log_density)
    rhat, ess, variation = measure_posterior(density_only, workers)
    for new, stored in ((rhat, old.rhat), (ess, old.ess)):
        for name in {"landmark", "warp"} & new.keys():
            new[name] = np.concatenate([stored[name], new[name]])
    variation = np.concatenate([old.variation, variation])
    diagnostics = replace(old, rhat=rhat, ess=ess, variation=variation, sweeps=sweeps)
    gels, grid = [*fit.gels, *gels], fit.grid
    # No gel of a converged fit is in doubt, so only new ones are drawn again.
    if fit.converged and not settings.quick:
        posterior, diagnostics = settle_gels(gels, grid, posterior, diagnostics, settings, workers)
    extended = _judge(gels, grid, posterior, diagnostics, settings, fit.template, [])
    return replace(extended, mode=fit.mode)


def _sample_after_pilot(
    gels: Sequence[GelPeaks],
    grid: Grid,
    settings: Settings,
    workers: Workers,
    checkpoint: Checkpoint | None,
) -> tuple[Posterior, Diagnostics]:
    filled = [gel for gel in gels if len(gel.positions)]
    pilot = [filled[i] for i in np.arange(PILOT_GELS) * len(filled) // PILOT_GELS]
    model = build_model(pilot, grid, settings)
    stored, diagnostics = sample(model, grid, settings, workers, checkpoint)
    posterior, sweeps = sample_given(gels, stored, grid, settings, workers)
    rhat, ess, variation = measure_posterior(posterior, workers)
    sweeps += diagnostics.sweeps
    return posterior, replace(diagnostics, rhat=rhat, ess=ess, variation=variation, sweeps=sweeps)


def _judge(
    gels: Sequence[GelPeaks],
    grid: Grid,
    posterior: Posterior,
    diagnostics: Diagnostics,
    settings: Settings,
    template: Template | None,
    warnings: list[Notice],
) -> Fit:
    fit = Fit(
        gels=tuple(gels),
        grid=grid,
        posterior=posterior,
        diagnostics=diagnostics,
        converged=not settings.quick and len(posterior.landmark) > 1 and diagnostics.meets(),
        settings=settings,
        template=template,
    )
    doubts = [] if fit.converged else [convergence_warning(fit)]
    return replace(fit, warnings=(*doubts, *warnings, *data_warnings(gels, settings.bases_across)))
