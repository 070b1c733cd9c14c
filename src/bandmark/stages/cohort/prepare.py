"""From gels as read to ladder-aligned lanes and their peaks."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bandmark.data import Gel
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.cohort.plan import PlannedGel, plan_gels
from bandmark.stages.cohort.record import Cohort
from bandmark.stages.ladder.align import (
    LadderFit,
    fit_ladders,
    has_ladder,
    ladder_sizes,
)
from bandmark.stages.ladder.bands import find_bands
from bandmark.stages.ladder.front import without_front
from bandmark.stages.ladder.identify import LadderGel
from bandmark.stages.ladder.orient import View, choose_poses, poses, turn
from bandmark.stages.ladder.template import Template
from bandmark.stages.peaks import Peaks
from bandmark.stages.samples import describe_lanes, read_samples
from bandmark.stages.sheet import unlisted_ladders
from bandmark.stages.standardize import standardize_lanes
from bandmark.text import name_some
from bandmark.workers import Workers

T = TypeVar("T")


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
    plans, lanes, warnings = plan_gels(gels, sheet, settings, template)

    if has_ladder(settings.ladder, template):
        views = list(_each(workers, "orient", _view, [(plan, settings) for plan in plans]))
        pattern = None if template is None else template.pattern
        chosen = choose_poses(views, ladder_sizes(settings.ladder, template), pattern)
        plans = [
            replace(plan, gel=turn(plan.gel, pose), pose=pose)
            for plan, pose in zip(plans, chosen, strict=True)
        ]
    warnings += [_turned(plan) for plan in plans if plan.pose.turned]

    standard = list(_each(workers, "standardize", _standard, [(plan, settings) for plan in plans]))
    # Gels that come standardized may differ in their number of bins.
    bins = Counter(gel.traces.shape[1] for gel in standard).most_common(1)[0][0]
    standard, fit = _fit_above_fronts(standard, settings, bins, template, workers)
    warnings += fit.warnings

    unaligned, aligned = np.empty((2, len(lanes), fit.template.bins), np.float32)
    tasks = [
        (gel.traces, plan.roles, readings, fit.template, settings)
        for gel, plan, readings in zip(standard, plans, fit.readings, strict=True)
    ]
    peaks, records, roles, names = [], [], list[str](), []
    for plan, found in zip(plans, _each(workers, "peaks", read_samples, tasks), strict=True):
        rows = slice(len(roles), len(roles) + len(plan.roles))
        unaligned[rows], aligned[rows] = found.unaligned, found.aligned
        peaks.append(replace(found.peaks, rows=found.peaks.rows + rows.start))
        records.append(plan.record(found.peaks.min_elevation))
        roles += found.roles.tolist()
        names += plan.sample_names()
        warnings += describe_lanes(plan.gel.name, plan.roles, found)

    lanes = lanes.assign(sample=lanes["sample"].where(lanes["sample"] != "", names), role=roles)
    warnings += unlisted_ladders(lanes)
    table = _peak_table(lanes, peaks)
    return Cohort(
        lanes, unaligned, aligned, table, fit.ladders, fit.template, tuple(records), tuple(warnings)
    )


def _turned(plan: PlannedGel) -> Notice:
    text = message(
        "{gel} was turned round, as its ladder shows the wells to be at the other end{mirrored} "
        "(`wells` overrides this)",
        gel=plan.gel.name,
        mirrored="; its lanes count from the other side" * plan.pose.mirrored,
    )
    return Notice("gel-turned", text, [plan.gel.name])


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
    text = message(
        "{gels}: a band below the ladder crosses the lanes, and is ignored as the "
        "dye front; if it belongs to the ladder, add its size to `ladder`",
        gels=name_some(names),
    )
    return cut, replace(fit, warnings=(Notice("dye-front-ignored", text, names), *fit.warnings))


def _view(plan: PlannedGel, settings: Settings) -> View:
    lanes, view = plan.ladder_lanes, {}
    for pose in poses(plan.gel):
        raw = pose.apply(plan.gel.traces)[lanes - 1]
        view[pose] = [
            find_bands(each) for each in standardize_lanes(raw, lanes, plan.masks, settings)
        ]
    return view


def _standard(plan: PlannedGel, settings: Settings) -> LadderGel:
    traces = standardize_lanes(
        plan.gel.traces, np.arange(1, len(plan.roles) + 1), plan.masks, settings
    )
    return LadderGel(plan.gel.name, traces, plan.ladder_lanes.tolist(), plan.gel.source)


def _peak_table(lanes: pd.DataFrame, peaks: Sequence[Peaks]) -> pd.DataFrame:
    table = lanes.loc[np.concatenate([each.rows for each in peaks]), ["gel", "lane"]]
    return table.reset_index(drop=True).assign(
        position=np.concatenate([each.positions for each in peaks]),
        height=np.concatenate([each.heights for each in peaks]),
    )
