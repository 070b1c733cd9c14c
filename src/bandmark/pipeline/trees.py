"""From a fit to aligned lanes, and from those to trees with support."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.pipeline.job import Job
from bandmark.stages.align import align
from bandmark.stages.cluster import Tree, add_posterior, add_support, build_tree
from bandmark.stages.cohort import Cohort
from bandmark.stages.dewarp import Fit
from bandmark.stages.sheet import lane_names


def check_clusters(clusters: int | None, lanes: pd.DataFrame) -> None:
    """Refuse before the fit what the tree would refuse after it."""
    samples = (lanes.role == "sample").sum()
    if (clusters or 0) > samples:
        raise InputError(
            message("`clusters` is {k}, but there are {n} sample lanes", k=clusters, n=samples)
        )


@dataclass(frozen=True, eq=False)
class _Realign:
    """The lanes aligned by one of some posterior draws."""

    traces: Array
    rows: Array
    positions: Array
    landmarks: Array
    step: float
    compared: Array

    def __call__(self, draw: int) -> Array:
        targets = self.landmarks[draw] * self.step
        return align(self.traces, self.rows, self.positions, targets).compress(self.compared, 1)


def align_and_cluster(job: Job, cohort: Cohort, fit: Fit) -> dict[str, Any]:
    """The `aligned`, `tree` and `baseline` of a result."""
    is_sample = (cohort.lanes.role == "sample").to_numpy()
    samples, traces = cohort.lanes[is_sample], cohort.traces[is_sample]
    with job.stage("align"):
        aligned = align(traces, fit)
    if len(samples) < 2:
        job.warnings.append(
            Notice("no-tree", "there is no tree, since there is only one sample lane")
        )
        return {"aligned": aligned}
    names, groups = lane_names(samples), samples.group.tolist()
    compared = cohort.template.compared
    tree = supported_tree(job, aligned.compress(compared, 1), names, groups)
    with job.stage("posterior trees"):
        draws = fit.posterior.landmark.reshape(-1, len(fit.rows))
        count = min(job.settings.posterior_trees, len(draws))
        chosen = draws[np.arange(count) * len(draws) // max(count, 1)]
        realign = _Realign(traces, fit.rows, fit.positions, chosen, fit.grid.step, compared)
        tree = add_posterior(tree, realign, count, groups, job.workers)
    job.warnings += tree.warnings
    unaligned = cohort.unaligned[is_sample].compress(compared, 1)
    baseline = supported_tree(job, unaligned, names, groups, "unaligned ")
    return {"aligned": aligned, "tree": tree, "baseline": baseline}


def supported_tree(
    job: Job, traces: Array, names: list[str], groups: list[str], prefix: str = ""
) -> Tree:
    workers = job.workers.prefixed(prefix)
    with job.stage(f"{prefix}tree"):
        tree = build_tree(traces, names, groups, job.settings, workers)
    with job.stage(f"{prefix}bootstrap"):
        return add_support(tree, traces, job.settings, workers)
