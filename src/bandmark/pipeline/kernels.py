"""Have the kernels ready before the clock of a stage starts."""

import numpy as np

from bandmark.pipeline.job import Job
from bandmark.settings import Settings
from bandmark.stages.cluster import cluster
from bandmark.stages.complexes.chains import try_complexes
from bandmark.stages.dewarp import dewarp


def load_kernels(job: Job, *, sampler: bool, trees: bool) -> None:
    """Compile the kernels, or load them from disk, so that the stages' times are their own."""
    with job.stage("compile"):
        if trees:
            list(job.workers.map(_try_trees, [(job.settings,)]))
        if sampler and job.settings.complex_draws != 0:
            list(job.workers.map(try_complexes, [()]))
        # Last, since another process may be at it meanwhile.
        if job.await_sampler is not None:
            job.await_sampler()
        if sampler:
            list(job.workers.map(try_sampler, [(job.settings.model,)]))


def try_sampler(model: str) -> None:
    dewarp(["a"], [2], [0.5], model=model, quick=True, warmup=0, draws=8, threads=1).best  # noqa: B018


def _try_trees(settings: Settings) -> None:
    rule = Settings(distance=settings.distance, linkage=settings.linkage)
    cluster(np.eye(4, 20), bootstrap=int(settings.bootstrap != 0), threads=1, settings=rule)
