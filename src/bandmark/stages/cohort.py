"""From gels as read to ladder-aligned lanes and their peaks."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bandmark.data import Array, Gel, Overlay
from bandmark.errors import InputError
from bandmark.settings import Settings
from bandmark.stages.ladder.align import (
    LadderFit,
    check_ladder_lanes,
    fit_ladders,
    has_ladder,
    ladder_sizes,
)
from bandmark.stages.ladder.bands import find_bands
from bandmark.stages.ladder.front import without_front
from bandmark.stages.ladder.identify import LadderGel
from bandmark.stages.ladder.orient import Pose, View, choose_poses, poses, turn
from bandmark.stages.ladder.template import Template
from bandmark.stages.masks import Mask, blank, parse_masks
from bandmark.stages.peaks import Peaks
from bandmark.stages.samples import describe_lanes, read_samples
from bandmark.stages.sheet import join_sheet, sample_names, unlisted_ladders
from bandmark.stages.standardize import as_traces, kept_bins, standardize
from bandmark.text import name_some
from bandmark.workers import Workers

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class GelRecord:
    """What was decided about one gel.

    Attributes:
        name, source, checksum: As read.
        turned: Whether the ladder showed the wells to be at the other end.
        mirrored: Whether its lanes were then numbered from the other side.
        min_elevation: The C0 used on its samples.
        guesses, overlay: The reader's, put right if the gel was turned.
    """

    name: str
    source: str
    checksum: str
    turned: bool
    mirrored: bool
    min_elevation: float
    guesses: dict[str, str]
    overlay: Overlay | None = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Gels on one scale, ready for dewarping.

    Attributes:
        lanes: `gel, lane, sample, group, replicate, role`, for every lane of every gel in order.
        unaligned: (lanes, bins) standardized lanes, in single precision and without NaN.
        traces: The same after ladder alignment.
        peaks: `gel, lane, position, height` of the sample lanes, after ladder alignment.
        ladders: `gel, lane, band, size, position, template_position, status`. The status is
            found, missing, merged, or extra for a band that has no number.
        template: The common scale.
        gels: What was decided about each gel.
        warnings: What this stage found doubtful; the readers' warnings stay on their gels.
    """

    lanes: pd.DataFrame
    unaligned: Array
    traces: Array
    peaks: pd.DataFrame
    ladders: pd.DataFrame
    template: Template
    gels: tuple[GelRecord, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Cohort({len(self.gels)} gels, {len(self.lanes)} lanes, {len(self.peaks)} peaks)"


def prepare_cohort(
    gels: Sequence[Gel],
    sheet: pd.DataFrame | None,
    settings: Settings,
    workers: Workers,
    template: Template | None = None,
) -> Cohort:
    """Standardize and mask the gels, align them by their ladders, and find their peaks.

    Given a `template`, the gels are put on its scale and it is returned unchanged.
    """
    jobs, lanes, warnings = _plan(_checked(gels), sheet, settings, template)

    if has_ladder(settings, template):
        views = list(_each(workers, "orient", _view, [(job, settings) for job in jobs]))
        pattern = None if template is None else template.pattern
        chosen = choose_poses(views, ladder_sizes(settings, template), pattern)
        jobs = [
            replace(job, gel=turn(job.gel, pose), pose=pose)
            for job, pose in zip(jobs, chosen, strict=True)
        ]
    warnings += [
        f"{job.gel.name} was turned round, as its ladder shows the wells to be at the other end"
        f"{'; its lanes count from the other side' * job.pose.mirrored} (--wells overrides this)"
        for job in jobs
        if job.pose.turned
    ]

    standard = list(_each(workers, "standardize", _standard, [(job, settings) for job in jobs]))
    # Gels that come standardized may differ in their number of bins.
    bins = Counter(gel.traces.shape[1] for gel in standard).most_common(1)[0][0]
    standard, fit = _fit_above_fronts(standard, settings, bins, template, workers)
    warnings += fit.warnings

    unaligned, aligned = np.empty((2, len(lanes), fit.template.bins), np.float32)
    tasks = [
        (gel.traces, job.roles, readings, fit.template, settings)
        for gel, job, readings in zip(standard, jobs, fit.readings, strict=True)
    ]
    peaks, records, roles, names = [], [], list[str](), []
    for job, found in zip(jobs, _each(workers, "peaks", read_samples, tasks), strict=True):
        rows = slice(len(roles), len(roles) + len(job.roles))
        unaligned[rows], aligned[rows] = found.unaligned, found.aligned
        peaks.append(replace(found.peaks, rows=found.peaks.rows + rows.start))
        records.append(job.record(found.peaks.min_elevation))
        roles += found.roles.tolist()
        names += job.sample_names()
        warnings += describe_lanes(job.gel.name, job.roles, found)

    lanes = lanes.assign(sample=lanes["sample"].where(lanes["sample"] != "", names), role=roles)
    warnings += unlisted_ladders(lanes)
    table = _peak_table(lanes, peaks)
    return Cohort(
        lanes, unaligned, aligned, table, fit.ladders, fit.template, tuple(records), tuple(warnings)
    )


@dataclass(frozen=True, eq=False)
class _Job:
    """A gel, with what the lab says of it and the pose that it has been put in."""

    gel: Gel
    roles: Array
    masks: list[Mask]
    pose: Pose = field(default_factory=Pose)

    @property
    def ladder_lanes(self) -> Array:
        return np.flatnonzero(self.roles == "ladder") + 1

    def sample_names(self) -> list[str]:
        return sample_names(self.gel.lane_names, len(self.roles))

    def record(self, min_elevation: float) -> GelRecord:
        gel = self.gel
        decided = (self.pose.turned, self.pose.mirrored, min_elevation, gel.guesses, gel.overlay)
        return GelRecord(gel.name, gel.source, gel.checksum, *decided)


def _checked(gels: Sequence[Gel]) -> list[Gel]:
    if not gels:
        raise InputError("there are no gels to analyse")
    for name, count in Counter(gel.name for gel in gels).items():
        if count > 1:
            raise InputError(f"{count} gels are named {name!r}; give each a name of its own")
    checked = [replace(gel, traces=as_traces(gel.traces, gel.source or gel.name)) for gel in gels]
    for gel in checked:
        if not len(gel.traces):
            raise InputError(f"{gel.source or gel.name} has no lanes")
    return checked


def _plan(
    gels: list[Gel], sheet: pd.DataFrame | None, settings: Settings, template: Template | None
) -> tuple[list[_Job], pd.DataFrame, list[str]]:
    """Check the sheet, the masks and the ladder lanes against the gels, before any work."""
    counts = {gel.name: len(gel.traces) for gel in gels}
    masks = parse_masks(settings.mask, counts, other_gels=template is not None)
    aligning = has_ladder(settings, template)
    # Without a ladder the default lane is a sample, but lanes that were asked for are not.
    asked = settings.ladder_lane if aligning or "ladder_lane" in settings.changed() else ()
    places = [(gel, lane) for gel, count in counts.items() for lane in range(1, count + 1)]
    lanes, warnings = join_sheet(
        pd.DataFrame(places, columns=["gel", "lane"]),
        sheet,
        ladder_lanes=asked,
        other_gels=template is not None,
    )
    roles = np.split(lanes.role.to_numpy("U6"), np.cumsum(list(counts.values()))[:-1])
    jobs, messages = [], list(warnings)
    for gel, own in zip(gels, roles, strict=True):
        jobs.append(_Job(gel, own, [mask for mask in masks if mask.gel in (None, gel.name)]))
        found, beyond = jobs[-1].ladder_lanes.tolist(), [lane for lane in asked if lane > len(own)]
        if aligning:
            check_ladder_lanes(gel.source or gel.name, found or beyond, len(own))
        if beyond and set(found) == set(asked) - set(beyond):
            messages.append(f"{gel.name} has no lane {beyond[0]}, which --ladder-lane names")
    return jobs, lanes, messages


def _each(
    workers: Workers, stage: str, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]]
) -> Iterator[T]:
    for done, result in enumerate(workers.map(task, arguments), 1):
        workers.report(stage, done, len(arguments))
        yield result


def _fit_above_fronts(
    gels: list[LadderGel],
    settings: Settings,
    bins: int,
    template: Template | None,
    workers: Workers,
) -> tuple[list[LadderGel], LadderFit]:
    """Only a match tells a dye front from the ladder, so where it shows one, match again."""
    fit = fit_ladders(
        gels, settings, bins, template, lambda done: workers.report("ladder", done, len(gels))
    )
    cut = list(map(without_front, gels, fit.readings))
    names = [new.name for new, old in zip(cut, gels, strict=True) if new is not old]
    if not names:
        return gels, fit
    fit = fit_ladders(cut, settings, bins, template)
    warning = (
        f"{name_some(names)}: a band below the ladder crosses the lanes, and is ignored as the "
        "dye front; if it belongs to the ladder, add its size to --ladder"
    )
    return cut, replace(fit, warnings=(warning, *fit.warnings))


def _view(job: _Job, settings: Settings) -> View:
    lanes, view = job.ladder_lanes, {}
    for pose in poses(job.gel):
        raw = pose.apply(job.gel.traces)[lanes - 1]
        view[pose] = [find_bands(each) for each in _masked(raw, lanes, job.masks, settings)]
    return view


def _standard(job: _Job, settings: Settings) -> LadderGel:
    traces = _masked(job.gel.traces, np.arange(1, len(job.roles) + 1), job.masks, settings)
    return LadderGel(job.gel.name, traces, job.ladder_lanes.tolist(), job.gel.source)


def _masked(raw: Array, lanes: Array, masks: list[Mask], settings: Settings) -> Array:
    """Standardized lanes, with NaN where they are masked or missing."""
    # Masking first keeps a blot from being smoothed into the bins beside it.
    masked = blank(raw, lanes, np.linspace(0, 1, raw.shape[1]), masks)
    if settings.standardized:
        return as_traces(masked)
    smooth = standardize(
        masked, span=settings.span, bins=settings.bins, dye_front=settings.dye_front
    )
    return blank(smooth, lanes, (np.arange(kept_bins(settings)) + 0.5) / settings.bins, masks)


def _peak_table(lanes: pd.DataFrame, peaks: Sequence[Peaks]) -> pd.DataFrame:
    table = lanes.loc[np.concatenate([each.rows for each in peaks]), ["gel", "lane"]]
    return table.reset_index(drop=True).assign(
        position=np.concatenate([each.positions for each in peaks]),
        height=np.concatenate([each.heights for each in peaks]),
    )
