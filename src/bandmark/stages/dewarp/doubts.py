"""Warnings about a fit: thin data, and chains that do not agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bandmark.messages import Message, message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import LEAST_ESS, MOST_RHAT
from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.gel_peaks import GelPeaks, gel_of_peaks
from bandmark.text import name_some


def data_warnings(gels: Sequence[GelPeaks], bases_across: int) -> list[Notice]:
    # A place is a gel, and what follows its name.
    bare = [(gel.name, "") for gel in gels if not len(gel.positions)]
    some = [gel for gel in gels if len(gel.positions)]
    lanes = [(gel.name, f":{n}") for gel in some for n in np.setdiff1d(gel.samples, gel.lanes)]
    narrow = [(gel.name, "") for gel in some if len(gel.samples) < bases_across]
    ends = [(gel.name, f":{n}") for gel in gels for n in gel.lanes[gel.positions % 1 == 0]]
    findings = [
        ("gels-without-peaks", bare, "gels without peaks, whose warps are only the prior's"),
        ("lanes-without-peaks", lanes, "lanes without peaks, whose signatures are empty"),
        (
            "few-lanes",
            narrow,
            "gels with fewer sample lanes than bases, whose warps lean on the prior",
        ),
        ("peak-at-end", ends, "lanes with a peak at their very end, which no warp can move"),
    ]
    return [
        Notice(code, f"{text}: {name_some([g + lane for g, lane in at])}", [g for g, _ in at])
        for code, at, text in findings
        if at
    ]


def convergence_warning(fit: Fit) -> Notice:
    """Why an unconverged fit's probabilities cannot be relied on, where, and what to try."""
    settings, diagnostics, gels = fit.settings, fit.diagnostics, list[str]()
    if settings.quick:
        cause = message(
            "a quick fit finds a good alignment, but its probabilities are rough; "
            "leave out `quick=True` for ones to rely on"
        )
    elif not diagnostics.rhat:
        cause = message("there are too few draws to tell; raise `draws`, or leave it out")
    elif len(fit.posterior.landmark) == 1:
        cause = message("one chain has no other to agree with; use `chains=4`")
    elif (
        not diagnostics.travelled and replace(diagnostics, levels=diagnostics.levels[:, :1]).meets()
    ):
        cause = message(
            "the chains agree, but their tempering made no round trip, so they may all be in one "
            "of several modes; raise `max_sweeps` or `draws`, or lower `hottest`"
        )
    else:
        where, gels = _where(fit)
        cause = message(
            "the largest R-hat is {found.max_rhat:.2f} (limit {rhat}), the smallest effective "
            "sample size {found.min_ess:.0f} (limit {ess}), and the chains' probabilities differ "
            "by up to {found.max_variation:.2f}. In doubt: {where}. Try {remedy}",
            found=diagnostics,
            rhat=MOST_RHAT,
            ess=LEAST_ESS,
            where=where,
            remedy=_remedy(settings),
        )
    return Notice("not-converged", message("not converged: {cause}", cause=cause), gels)


def _where(fit: Fit) -> tuple[str, list[str]]:
    """The range and the gels that are in doubt, in words; and those gels."""
    peaks = fit.diagnostics.doubtful_peaks
    warps = fit.diagnostics.doubtful("warp")
    gels = fit.diagnostics.doubtful_gels(gel_of_peaks(fit.gels))
    names = [gel.name for gel, doubt in zip(fit.gels, gels, strict=True) if doubt or not gels.any()]
    places = fit.positions[peaks]
    if not len(places):
        weights = fit.grid.positions[fit.diagnostics.doubtful("log_weight")]
        places = np.r_[weights, fit.grid.identity[1:-1][warps.any(axis=(0, 1))]]
    ends = [places.min(), places.max()] if len(places) else fit.grid.positions[[0, -1]]
    span = "positions {:.2f} to {:.2f}".format(*ends)
    if fit.template is not None and np.isfinite(fit.template.size_at(ends)).all():
        large, small = fit.template.size_at(ends)
        if np.isfinite([large, small]).all():
            span = f"{small:.4g} to {large:.4g} {fit.template.unit} ({span})"
    return f"{span} on gel{'s' * (len(names) > 1)} {name_some(names)}", names if gels.any() else []


def _remedy(settings: Settings) -> Message:
    if not settings.tempering:
        return message("leaving out `tempering=False`")
    if settings.model == "paper":
        return message(
            "`model=anchored`: the published prior on the weights drifts as long as it is run"
        )
    if settings.draws:
        return message("leaving out `draws`, to run until the chains agree")
    return message("a higher `max_sweeps`, or a `mask` over dirt in that range")
