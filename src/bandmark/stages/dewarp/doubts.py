"""Warnings about a fit: thin data, and chains that do not agree."""

from collections.abc import Sequence

import numpy as np

from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import LEAST_ESS, MOST_RHAT
from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.gel_peaks import GelPeaks, gel_of_peaks
from bandmark.text import name_some


def data_warnings(gels: Sequence[GelPeaks], settings: Settings) -> list[str]:
    bare = [gel.name for gel in gels if not len(gel.positions)]
    some = [gel for gel in gels if len(gel.positions)]
    lanes = [f"{gel.name}:{lane}" for gel in some for lane in np.setdiff1d(gel.samples, gel.lanes)]
    narrow = [gel.name for gel in some if len(gel.samples) < settings.bases_across]
    ends = [f"{gel.name}:{lane}" for gel in gels for lane in gel.lanes[gel.positions % 1 == 0]]
    findings = [
        (bare, "gels without peaks, whose warps are only the prior's"),
        (lanes, "lanes without peaks, whose signatures are empty"),
        (narrow, "gels with fewer sample lanes than bases, whose warps lean on the prior"),
        (ends, "lanes with a peak at their very end, which no warp can move"),
    ]
    return [f"{finding}: {name_some(names)}" for names, finding in findings if names]


def convergence_warning(fit: Fit) -> str:
    """Why an unconverged fit's probabilities cannot be relied on, where, and what to try."""
    settings, diagnostics = fit.settings, fit.diagnostics
    if settings.quick:
        return (
            "not converged: a quick fit finds a good alignment, but its probabilities are rough; "
            "leave out --quick for ones to rely on"
        )
    if not diagnostics.rhat:
        return "not converged: there are too few draws to tell; raise --draws, or leave it out"
    if len(fit.posterior.landmark) == 1:
        return "not converged: one chain has no other to agree with; use --chains 4"
    return (
        f"not converged: the largest R-hat is {diagnostics.max_rhat:.2f} (limit {MOST_RHAT}), the "
        f"smallest effective sample size {diagnostics.min_ess:.0f} (limit {LEAST_ESS}), and the "
        f"chains' probabilities differ by up to {diagnostics.max_variation:.2f}. "
        f"In doubt: {_where(fit)}. Try {_remedy(settings)}"
    )


def _where(fit: Fit) -> str:
    peaks = fit.diagnostics.doubtful("landmark")
    warps = fit.diagnostics.doubtful("warp")
    gels = fit.diagnostics.doubtful_gels(gel_of_peaks(fit.gels))
    names = [gel.name for gel, doubt in zip(fit.gels, gels, strict=True) if doubt or not gels.any()]
    places = fit.positions[peaks]
    if not len(places):
        weights = fit.grid.positions[fit.diagnostics.doubtful("log_weight")]
        places = np.r_[weights, fit.grid.identity[1:-1][warps.any(axis=(0, 1))]]
    ends = [places.min(), places.max()] if len(places) else fit.grid.positions[[0, -1]]
    span = "positions {:.2f} to {:.2f}".format(*ends)
    if fit.template is not None and fit.template.sizes:
        large, small = fit.template.size_at(ends)
        span = f"{small:.4g} to {large:.4g} {fit.template.unit} ({span})"
    return f"{span} on gel{'s' * (len(names) > 1)} {name_some(names)}"


def _remedy(settings: Settings) -> str:
    if not settings.tempering:
        return "leaving out --no-tempering"
    if settings.model == "paper":
        return "--model anchored: the published prior on the weights drifts as long as it is run"
    if settings.draws:
        return "leaving out --draws, to run until the chains agree"
    return "a higher --max-sweeps, more --levels, or a --mask over dirt in that range"
