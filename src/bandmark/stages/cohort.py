"""From gels as read to ladder-aligned lanes and their peaks."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bandmark.data import Array, Gel, Overlay
from bandmark.errors import InputError
from bandmark.settings import Settings
from bandmark.stages.ladder.align import (
    check_ladder_lanes,
    fit_ladders,
    has_ladder,
    ladder_sizes,
    stretch_gel,
)
from bandmark.stages.ladder.bands import find_bands
from bandmark.stages.ladder.identify import LadderGel, Reading
from bandmark.stages.ladder.orient import View, choose_poses, poses, turn
from bandmark.stages.ladder.template import Template
from bandmark.stages.masks import Mask, blank, parse_masks
from bandmark.stages.peaks import TIE, Peaks, auto_elevation, call_peaks
from bandmark.stages.sheet import join_sheet
from bandmark.stages.standardize import as_traces, bridge, kept_bins, standardize
from bandmark.workers import Workers

T = TypeVar("T")

# Headers that only count the lanes: "lane3", "Y2", "Unnamed: 4", "7".
_COUNTER = re.compile(r"(lane|trace|track|col(umn)?|unnamed|[a-z])?[\W_]*\d*(\.0)?", re.IGNORECASE)
# A lane without peaks is empty if it strays from a straight line by less than this many times C0.
_BLANK = 1.5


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
    gels = _checked(gels)
    counts = {gel.name: len(gel.traces) for gel in gels}
    masks = parse_masks(settings.mask, counts, other_gels=template is not None)
    aligning = has_ladder(settings, template)
    # Without a ladder the default lane is a sample, but lanes that were asked for are not.
    default_ladders = (
        settings.ladder_lane if aligning or "ladder_lane" in settings.changed() else ()
    )
    numbers = np.concatenate([np.arange(1, count + 1) for count in counts.values()])
    lanes, sheet_warnings = join_sheet(
        pd.DataFrame({"gel": np.repeat(list(counts), list(counts.values())), "lane": numbers}),
        sheet,
        ladder_lanes=default_ladders,
        other_gels=template is not None,
    )
    starts = np.cumsum(list(counts.values()))[:-1]
    roles = np.split(lanes.role.to_numpy(object, copy=True), starts)
    ladders = [(np.flatnonzero(each == "ladder") + 1).tolist() for each in roles]
    own_masks = [[mask for mask in masks if mask.gel in (None, gel.name)] for gel in gels]
    warnings = list(sheet_warnings)

    def each_gel(stage: str, task: Callable[..., T], *columns: Iterable[Any]) -> Iterator[T]:
        arguments = ((*each, settings) for each in zip(*columns, strict=True))
        for done, result in enumerate(workers.map(task, arguments), 1):
            workers.report(stage, done, len(gels))
            yield result

    chosen = [poses(gel)[0] for gel in gels]
    if aligning:
        for gel, found in zip(gels, ladders, strict=True):
            asked = found or [lane for lane in default_ladders if lane > len(gel.traces)]
            check_ladder_lanes(gel.source or gel.name, asked, len(gel.traces))
        views = list(each_gel("orient", _view, gels, ladders, own_masks))
        pattern = None if template is None else template.pattern
        chosen = choose_poses(views, ladder_sizes(settings, template), pattern)
    gels = [turn(gel, pose) for gel, pose in zip(gels, chosen, strict=True)]
    warnings += [
        f"{gel.name} was turned round, as its ladder shows the wells to be at the other end"
        f"{'; its lanes count from the other side' * pose.mirrored} (--wells overrides this)"
        for gel, pose in zip(gels, chosen, strict=True)
        if pose.turned
    ]

    everything = [np.arange(1, count + 1) for count in counts.values()]
    raw = [gel.traces for gel in gels]
    standard = list(each_gel("standardize", _standardized, raw, everything, own_masks))
    widths = Counter(each.shape[1] for each in standard)
    fit = fit_ladders(
        [
            LadderGel(gel.name, traces, found, gel.source)
            for gel, traces, found in zip(gels, standard, ladders, strict=True)
        ],
        settings,
        widths.most_common(1)[0][0] if template is None else template.bins,
        template,
        lambda done: workers.report("ladder", done, len(gels)),
    )
    warnings += fit.warnings

    unaligned, aligned = np.empty((2, len(lanes), fit.template.bins), np.float32)
    finished = each_gel("peaks", _finish, standard, roles, fit.readings, [fit.template] * len(gels))
    peaks, records = [], []
    for gel, pose, role, start, (before, after, found, empty) in zip(
        gels, chosen, roles, [0, *starts], finished, strict=True
    ):
        unaligned[start : start + len(role)], aligned[start : start + len(role)] = before, after
        role[empty] = "empty"
        warnings += _lane_warnings(gel.name, role, found, empty)
        peaks.append(replace(found, rows=found.rows + start))
        decided = (pose.turned, pose.mirrored, found.min_elevation, gel.guesses, gel.overlay)
        records.append(GelRecord(gel.name, gel.source, gel.checksum, *decided))

    headers = [header for gel in gels for header in _headers(gel)]
    lanes["sample"] = lanes["sample"].where(lanes["sample"] != "", headers)
    lanes["role"] = np.concatenate(roles).astype(str)
    table = lanes.loc[np.concatenate([each.rows for each in peaks]), ["gel", "lane"]].assign(
        position=np.concatenate([each.positions for each in peaks]),
        height=np.concatenate([each.heights for each in peaks]),
    )
    table = table.reset_index(drop=True)
    return Cohort(
        lanes, unaligned, aligned, table, fit.ladders, fit.template, tuple(records), tuple(warnings)
    )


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


def _view(gel: Gel, ladders: list[int], masks: list[Mask], settings: Settings) -> View:
    lanes, view = np.array(ladders), {}
    for pose in poses(gel):
        traces = _standardized(pose.apply(gel.traces)[lanes - 1], lanes, masks, settings)
        view[pose] = [find_bands(trace) for trace in traces]
    return view


def _standardized(raw: Array, lanes: Array, masks: list[Mask], settings: Settings) -> Array:
    """(lanes, bins), with NaN where the lanes are masked or missing."""
    masked = blank(raw, lanes, np.linspace(0, 1, raw.shape[1]), masks)
    if settings.standardized:
        return as_traces(masked)
    smooth = standardize(
        masked, span=settings.span, bins=settings.bins, dye_front=settings.dye_front
    )
    return blank(smooth, lanes, (np.arange(kept_bins(settings)) + 0.5) / settings.bins, masks)


def _finish(
    standard: Array, roles: Array, readings: list[Reading], template: Template, settings: Settings
) -> tuple[Array, Array, Peaks, Array]:
    """A gel's lanes before and after alignment, its samples' peaks, and its empty samples' rows."""
    before = bridge(stretch_gel(standard, [], template))
    gapped = stretch_gel(standard, readings, template)
    after = bridge(gapped)
    samples = np.flatnonzero(roles == "sample")
    flat = np.ptp(after[samples], axis=1) <= TIE * np.abs(after[samples]).max(axis=1)
    samples, empty = samples[~flat], samples[flat]

    # One threshold per gel: gels differ in exposure and bit depth, and a gel that is added later
    # must get the peaks that it would have got from the start.
    automatic = auto_elevation(stretch_gel(standard[samples], [], template), settings)
    elevation = automatic if isinstance(settings.min_elevation, str) else settings.min_elevation
    peaks = call_peaks(gapped[samples], elevation, settings)
    peaks = replace(peaks, rows=samples[peaks.rows])
    bare = np.setdiff1d(samples, peaks.rows)
    empty = np.union1d(empty, bare[_relief(before[bare]) < _BLANK * automatic])
    return before, after, peaks, empty


def _relief(traces: Array) -> Array:
    """The range of each lane about its straight line of best fit."""
    along = np.linspace(-1, 1, traces.shape[1])
    slopes = (traces * along).sum(axis=1) / np.square(along).sum()
    return np.ptp(traces - slopes[:, None] * along, axis=1)


def _lane_warnings(gel: str, roles: Array, peaks: Peaks, empty: Array) -> Iterator[str]:
    def listed(rows: Array) -> str:
        return ", ".join(f"{gel}:{row + 1}" for row in rows)

    if len(empty):
        yield f"{listed(empty)}: flat, empty or missing, so left out of the tree"
    bare = np.setdiff1d(np.flatnonzero(roles == "sample"), peaks.rows)
    if len(bare):
        yield f"{listed(bare)}: no peak rises by {peaks.min_elevation:.3g} (--min-elevation)"


def _headers(gel: Gel) -> list[str]:
    """The file's names for the lanes, less those that only count them."""
    names = [name.strip() for name in gel.lane_names[: len(gel.traces)]]
    names += [""] * (len(gel.traces) - len(names))
    # "lane1, lane2" say nothing, but "P7, P3" or "1041, 2207" name patients.
    digits = [re.sub(r"\D", "", name.removesuffix(".0")) for name in names]
    offsets = {int(each) - place for place, each in enumerate(digits) if each}
    counting = len(offsets) <= 1 and offsets <= {0, 1, 2}
    return ["" if counting and _COUNTER.fullmatch(name) else name for name in names]
