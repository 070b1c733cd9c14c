"""Which gels most need a look, and why."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bandmark.findings import Findings
from bandmark.stages.dewarp import Fit
from bandmark.views.gel_view import DOUBTFUL

# A gel stands out with this many times the usual share of doubtful peaks, or the usual warp ...
_UNUSUAL = 1.75
# ... if that is at least this share, or this many landmark steps.
_LEAST_SHARE, _LEAST_WARP = 0.2, 2.0
# What one reason weighs: a fault of the ladder moves every band of the gel.
_LADDER, _OTHER = 3.0, 1.0

# A gel's name, the reason's weight, and the reason.
_Finding = tuple[str, float, str]


@dataclass
class GelCheck:
    """One gel's counts, and the reasons to look at it. A higher `need` comes first."""

    name: str
    lanes: int = 0
    peaks: int = 0
    doubtful: int = 0
    need: float = 0.0
    reasons: list[str] = field(default_factory=list)


def check_gels(result: Findings) -> list[GelCheck]:
    """Every gel of a result that has a fit, in order."""
    checks = {name: GelCheck(name) for name in result.lanes.gel.unique()}
    for name, lanes in result.samples.gel.value_counts().items():
        checks[str(name)].lanes = int(lanes)
    peaks = result.peaks
    doubts = (peaks.probability < DOUBTFUL).groupby(peaks.gel)
    for name, count, doubtful in doubts.agg(["size", "sum"]).itertuples():
        check = checks[name]
        check.peaks, check.doubtful, check.need = count, doubtful, doubtful / count
    findings = [*_warned(result), *_doubted(doubts.mean()), *_fit_findings(result._fit, peaks)]
    for name, weight, reason in findings:
        checks[name].need += weight
        checks[name].reasons.append(reason)
    return list(checks.values())


def neediest(checks: list[GelCheck], most: int) -> list[GelCheck]:
    """All the gels in order if they are few enough, else those that most need a look."""
    return checks if len(checks) <= most else sorted(checks, key=lambda gel: -gel.need)[:most]


def _warned(result: Findings) -> Iterator[_Finding]:
    """The warnings about some gels, which start with their names or with a file's."""
    if result.cohort is None:
        return
    owners = {key: gel.name for gel in result.cohort.gels for key in (gel.source, gel.name) if key}
    ladders = result.cohort.ladders
    faulty = set(ladders.gel[ladders.status != "found"])
    for warning in result.warnings:
        starts = (warning[: end.start()] for end in re.finditer("[:, ]", warning))
        first = [start for start in starts if start in owners][-1:]
        listed = re.split(", | and ", warning.partition(": ")[0])
        others = listed[1:] if first == listed[:1] else []
        for gel in (owners[name] for name in first + others if name in owners):
            yield gel, _LADDER if gel in faulty else _OTHER, warning


def _doubted(shares: pd.Series) -> Iterator[_Finding]:
    usual = shares.median()
    for name, share in shares[shares > max(_UNUSUAL * usual, _LEAST_SHARE)].items():
        reason = f"{share:.0%} of its peaks are doubtful, against {usual:.0%} on a typical gel"
        yield str(name), _OTHER, reason


def _fit_findings(fit: Fit, peaks: pd.DataFrame) -> Iterator[_Finding]:
    for gel in fit.gels:
        if not len(gel.positions):
            yield gel.name, _LADDER, "It has no peaks"
    moves = (peaks.position / fit.grid.step - peaks.landmark).abs().groupby(peaks.gel).quantile(0.9)
    for name, move in moves[moves > max(_UNUSUAL * moves.median(), _LEAST_WARP)].items():
        reason = f"It is strongly warped: a tenth of its peaks move {move:.1f} landmarks or more"
        yield str(name), _OTHER, reason
    if fit.diagnostics.rhat and len(fit.posterior.landmark) > 1 and not fit.settings.quick:
        unsettled = peaks.gel[fit.diagnostics.doubtful("landmark")].to_numpy(object)
        for name, count in zip(*np.unique(unsettled, return_counts=True), strict=True):
            yield name, _OTHER, f"The chains have not settled on {count} of its peaks"
