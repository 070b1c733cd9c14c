"""Runs of stages that several analyses share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.pipeline.job import Job
from bandmark.settings import Settings
from bandmark.stages.align import align
from bandmark.stages.cluster import Tree, add_posterior, add_support, build_tree, cluster
from bandmark.stages.cohort import Cohort
from bandmark.stages.dewarp import Fit, dewarp
from bandmark.stages.sheet import lane_names, resolve_gels
from bandmark.text import name_some

NO_TREE = "there is no tree, since there is only one sample lane"
# A lane is like the ladder if its peaks are this near the rungs, and neighbours shifted alike.
LEAST_RUNGS, MOST_SHIFT, MOST_BEND = 6, 0.04, 0.012


def load_kernels(job: Job, *, sampler: bool, trees: bool) -> None:
    """Compile the kernels, or load them from disk, so that the stages' times are their own."""
    with job.stage("compile"):
        list(job.workers.map(_try_kernels, [(sampler, trees)]))


def _try_kernels(sampler: bool, trees: bool) -> None:
    if sampler:
        dewarp(["a"], [2], [0.5], quick=True, warmup=0, draws=8, threads=1).best  # noqa: B018
    if trees:
        cluster(np.eye(4, 20), bootstrap=1, threads=1)


def check_clusters(settings: Settings, lanes: pd.DataFrame) -> None:
    """Refuse before the fit what the tree would refuse after it."""
    samples = (lanes.role == "sample").sum()
    if (settings.clusters or 0) > samples:
        raise InputError(f"--clusters is {settings.clusters}, but there are {samples} sample lanes")


def check_ladder_lanes(job: Job, cohort: Cohort) -> None:
    """Warn of sample lanes with the ladder's bands, which would pass for a subgroup."""
    ladder = cohort.template.pattern[np.isfinite(cohort.template.pattern)]
    if len(ladder) < LEAST_RUNGS:
        return
    positions = cohort.peaks.position.to_numpy()
    lanes = cohort.peaks.groupby(["gel", "lane"], sort=False).indices.items()
    found = [f"{gel}:{lane}" for (gel, lane), rows in lanes if _is_like(positions[rows], ladder)]
    if found:
        job.warnings.append(
            f"{name_some(found)}: taken for a sample, but with the bands of the ladder; list every "
            "ladder's lane in --ladder-lane, or give its role with --samples"
        )


def _is_like(peaks: Array, ladder: Array) -> bool:
    # Enough rungs of a long ladder are left to tell, if one of them has merged.
    needed = len(ladder) - (len(ladder) > LEAST_RUNGS + 1)
    if not needed <= len(peaks) <= len(ladder) + 1:
        return False
    shifts = peaks[np.abs(peaks[:, None] - ladder).argmin(axis=0)] - ladder
    shifts = shifts[np.sort(np.abs(shifts - np.median(shifts)).argsort()[:needed])]
    return bool(np.abs(shifts).max() < MOST_SHIFT and np.abs(np.diff(shifts)).max() < MOST_BEND)


def correct_peaks(job: Job, cohort: Cohort, peaks: pd.DataFrame) -> Cohort:
    """The cohort with the user's peaks in place of those found, for the gels that they cover."""
    gels = [gel.name for gel in cohort.gels]
    names = resolve_gels(peaks.gel.unique(), gels)
    lanes = cohort.lanes[["gel", "lane", "role"]].reset_index(names="row")
    placed = peaks.assign(gel=peaks.gel.map(lambda gel: names.get(gel, gel))).merge(lanes, "left")
    strangers = placed[placed.role != "sample"].drop_duplicates(["gel", "lane"])
    if len(strangers):
        raise InputError(
            f"--peaks has peaks in {name_some(lane_names(strangers))}, which are not "
            "sample lanes of the inputs; correct the table, or give the lanes' roles with --samples"
        )
    untouched = [gel for gel in gels if gel not in names.values()]
    if untouched:
        job.warnings.append(f"--peaks has no row for {name_some(untouched)}; the peaks found stand")
    bins = np.rint(placed.position * (cohort.template.bins - 1)).astype(int)
    placed["height"] = cohort.traces[placed.row.astype(int), bins]
    kept = cohort.peaks[cohort.peaks.gel.isin(untouched)].merge(lanes)
    table = pd.concat([placed, kept] if len(kept) else [placed]).sort_values(["row", "position"])
    return replace(cohort, peaks=table[list(cohort.peaks)].reset_index(drop=True))


def peak_heights(fit: Fit, peaks: pd.DataFrame) -> Array | None:
    if "height" not in peaks:
        return None
    return fit.peaks[["gel", "lane", "position"]].merge(peaks, "left").height.to_numpy(float)


@dataclass(frozen=True, eq=False)
class _Realign:
    """The lanes aligned by one of some posterior draws."""

    traces: Array
    rows: Array
    positions: Array
    landmarks: Array
    step: float

    def __call__(self, draw: int) -> Array:
        return align(self.traces, self.rows, self.positions, self.landmarks[draw] * self.step)


def align_and_cluster(job: Job, cohort: Cohort, fit: Fit) -> dict[str, Any]:
    """The `aligned`, `tree` and `baseline` of a result."""
    is_sample = (cohort.lanes.role == "sample").to_numpy()
    samples, traces = cohort.lanes[is_sample], cohort.traces[is_sample]
    with job.stage("align"):
        aligned = align(traces, fit.rows, fit.positions, fit.best * fit.grid.step)
    if len(samples) < 2:
        job.warnings.append(NO_TREE)
        return {"aligned": aligned}
    names, groups = lane_names(samples), samples.group.tolist()
    tree = supported_tree(job, aligned, names, groups)
    with job.stage("posterior trees"):
        draws = fit.posterior.landmark.reshape(-1, len(fit.rows))
        count = min(job.settings.posterior_trees, len(draws))
        chosen = draws[np.arange(count) * len(draws) // max(count, 1)]
        realign = _Realign(traces, fit.rows, fit.positions, chosen, fit.grid.step)
        tree = add_posterior(tree, realign, count, groups, job.workers)
    job.warnings += tree.warnings
    baseline = supported_tree(job, cohort.unaligned[is_sample], names, groups, "unaligned ")
    return {"aligned": aligned, "tree": tree, "baseline": baseline}


def supported_tree(
    job: Job, traces: Array, names: list[str], groups: list[str], prefix: str = ""
) -> Tree:
    workers = job.workers.prefixed(prefix)
    with job.stage(f"{prefix}tree"):
        tree = build_tree(traces, names, groups, job.settings, workers)
    with job.stage(f"{prefix}bootstrap"):
        return add_support(tree, traces, job.settings, workers)
