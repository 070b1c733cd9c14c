"""Have the kernels ready before the clock of a stage starts."""

import numpy as np

from bandmark.pipeline.job import Job
from bandmark.stages.cluster import cluster
from bandmark.stages.dewarp import dewarp


def load_kernels(job: Job, *, sampler: bool, trees: bool) -> None:
    """Compile the kernels, or load them from disk, so that the stages' times are their own."""
    with job.stage("compile"):
        list(job.workers.map(_try_kernels, [(sampler, trees)]))


def _try_kernels(sampler: bool, trees: bool) -> None:
    if sampler:
        dewarp(["a"], [2], [0.5], quick=True, warmup=0, draws=8, threads=1).best  # noqa: B018
    if trees:
        cluster(np.eye(4, 20), bootstrap=1, threads=1)
