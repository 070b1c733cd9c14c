"""The approximation that steers the band move."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.paper.arrays import Model
from bandmark_kernels.sampler.layout import Design, Guide, Replicas
from bandmark_kernels.simd import WIDTH

# Sweeps between band moves, each of which costs about as much as ten sweeps.
PERIOD = 12


def no_guide() -> Guide:
    """Switches the band move off."""
    empty = np.zeros((0, 0, WIDTH), np.float32)
    return Guide(empty.ravel(), empty.ravel(), empty, empty, 0)


def build_guide(model: Model, replicas: Replicas) -> Guide:
    """Linearise the model about the replicas' mean landmarks and warps."""
    design, prior = model.design, model.prior
    if prior.published:
        return no_guide()  # The move rests on the Dirichlet prior.
    choices = replicas.choices.mean(axis=(0, 2), dtype=float)
    rows = _bases_at(design, choices)
    peaks, free = rows.shape
    edges = design.lane_peaks[design.gel_lanes]
    warps = np.repeat(replicas.warps.mean(axis=(0, 3))[:, :free], np.diff(edges), axis=0)
    change = _bases_at(design, choices + 0.5) - _bases_at(design, choices - 0.5)
    slope = (change * warps).sum(axis=1)
    chunks = -(-free // WIDTH)
    loadings = np.zeros((peaks, chunks * WIDTH), np.float32)
    strengths = np.zeros((len(prior.gel_kind), chunks * WIDTH), np.float32)
    roots = np.linalg.inv(np.linalg.cholesky(prior.warp_precision[:, :free, :free].astype(float)))
    for gel, kind in enumerate(prior.gel_kind):
        own = slice(edges[gel], edges[gel + 1])
        # einsum, since matmul would wake the BLAS threads.
        whitened = np.einsum("pi,ji->pj", rows[own], roots[kind])
        values, vectors = np.linalg.eigh(np.einsum("pi,pj->ij", whitened, whitened))
        loadings[own, :free] = np.einsum("pi,ij->pj", whitened, vectors)
        strengths[gel, :free] = values.clip(0)
    return Guide(
        origin=(design.offset + slope * choices).astype(np.float32),
        stretch=(1 + slope).astype(np.float32),
        loadings=loadings.reshape(-1, chunks, WIDTH),
        strengths=strengths.reshape(-1, chunks, WIDTH),
        period=PERIOD,
    )


def _bases_at(design: Design, choices: Array) -> Array:
    """(peaks, free) each peak's tensor basis, between landmarks where `choices` is not whole."""
    inner, landmarks = len(design.gaps) - 1, np.arange(len(design.along))
    along = np.zeros((len(landmarks), inner + 4))
    np.put_along_axis(along, design.along_start[:, None] + np.arange(4), design.along, axis=1)
    along = np.stack([np.interp(design.first + choices, landmarks, b) for b in along.T[:inner]], 1)
    across = np.repeat(design.across, np.diff(design.lane_peaks), axis=0)
    return (across[:, :, None] * along[:, None, :]).reshape(len(choices), -1)
