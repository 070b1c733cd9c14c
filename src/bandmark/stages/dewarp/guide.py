"""The approximation that steers the band move."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.model import Model
from bandmark_kernels.sampler.layout import Guide
from bandmark_kernels.simd import WIDTH

# A band move costs about as much as this many sweeps.
PERIOD = 8


def no_guide() -> Guide:
    """Switches the band move off."""
    empty = np.zeros((0, 0, WIDTH), np.float32)
    return Guide(empty, empty, 0)


def build_guide(model: Model, choices: Array) -> Guide:
    """Freeze the bases at each peak's mean landmark: its first candidate plus `choices`."""
    design, prior = model.design, model.prior
    inner, peaks = len(design.gaps) - 1, len(design.first)
    along = np.zeros((len(design.along), inner + 4))
    np.put_along_axis(along, design.along_start[:, None] + range(4), design.along, axis=1)
    places, landmarks = design.first + choices, np.arange(len(along))
    along = np.stack([np.interp(places, landmarks, basis) for basis in along.T[:inner]], axis=1)
    across = np.repeat(design.across, np.diff(design.lane_peaks), axis=0)
    free = inner * across.shape[1]
    rows = (across[:, :, None] * along[:, None, :]).reshape(peaks, free)
    chunks = -(-free // WIDTH)
    loadings = np.zeros((peaks, chunks * WIDTH), np.float32)
    strengths = np.zeros((len(prior.gel_kind), chunks * WIDTH), np.float32)
    roots = np.linalg.inv(np.linalg.cholesky(_typical_precision(model)))
    edges = design.lane_peaks[design.gel_lanes]
    for gel, kind in enumerate(prior.gel_kind):
        own = slice(edges[gel], edges[gel + 1])
        # einsum, since matmul would wake the BLAS threads.
        whitened = np.einsum("pi,ji->pj", rows[own], roots[kind])
        values, vectors = np.linalg.eigh(np.einsum("pi,pj->ij", whitened, whitened))
        loadings[own, :free] = np.einsum("pi,ij->pj", whitened, vectors)
        strengths[gel, :free] = values.clip(0)
    return Guide(loadings.reshape(-1, chunks, WIDTH), strengths.reshape(-1, chunks, WIDTH), PERIOD)


def _typical_precision(model: Model) -> Array:
    """(kinds, free, free) prior precisions of the warps, the published τ at their smooth mean."""
    design, prior = model.design, model.prior
    inner, bases = len(design.gaps) - 1, design.across.shape[1]
    fixed = prior.warp_precision[:, : inner * bases, : inner * bases].astype(float)
    if not prior.published:
        return fixed
    along = np.diff(np.eye(inner + 1), axis=0)[:, 1:]
    across = np.diff(np.eye(bases), axis=0)
    walks = np.kron(across.T @ across, np.eye(inner))
    walks[:inner, :inner] += along.T @ along
    return fixed + walks * prior.pareto_bound * prior.pareto_shape / (prior.pareto_shape + 1)
