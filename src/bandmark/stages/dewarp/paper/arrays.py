"""From peaks and settings to the arrays that the sampler's kernels read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.window import candidates
from bandmark_kernels.sampler.layout import Design, Prior


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    prior: Prior


def build_model(gels: Sequence[GelPeaks], grid: Grid, settings: Settings) -> Model:
    kinds: dict[tuple[bytes, bytes], int] = {}
    bases: list[Array] = []
    precisions, gel_kind = [], []
    for gel in gels:
        kind = kinds.setdefault((gel.samples.tobytes(), gel.ladders.tobytes()), len(kinds))
        if kind == len(bases):
            bases.append(gel.across(gel.samples, settings))
            precisions.append(_warp_precision(gel, grid, settings))
        gel_kind.append(kind)
    across = np.concatenate([bases[kind] for kind in gel_kind])
    return Model(
        _design(gels, grid, across, settings),
        _prior(np.array(precisions), np.array(gel_kind), grid, settings),
    )


def _design(gels: Sequence[GelPeaks], grid: Grid, across: Array, settings: Settings) -> Design:
    per_lane = np.concatenate([gel.counts for gel in gels])
    places = np.concatenate([gel.positions for gel in gels]) / grid.step - 1
    first, last = (each - 1 for each in candidates(gels, grid, settings.window))
    along = grid.basis(grid.positions)
    along_start = np.minimum(np.argmax(along > 0, axis=1), max(along.shape[1] - 4, 0))
    along = np.take_along_axis(np.pad(along, [(0, 0), (0, 4)]), along_start[:, None] + range(4), 1)
    used = across > 0
    across_range = np.c_[used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)]
    return Design(
        gel_lanes=np.cumsum([0, *(len(gel.samples) for gel in gels)], dtype=np.int64),
        lane_peaks=np.cumsum(np.r_[0, per_lane], dtype=np.int64),
        first=first,
        candidates=last - first + 1,
        offset=(places - first).astype(np.float32),
        along=np.ascontiguousarray(along, np.float32),
        along_start=along_start.astype(np.int64),
        span_end=np.searchsorted(along_start, along_start, "right").astype(np.int64),
        across=np.ascontiguousarray(across, np.float32),
        across_range=np.ascontiguousarray(across_range, np.int64),
        gaps=(np.diff(grid.identity) / grid.step).astype(np.float32),
    )


def _matern(places: Array, length: float) -> Array:
    distance = np.sqrt(3) * np.abs(places[:, None] - places) / length
    return (1 + distance) * np.exp(-distance)


def _warp_precision(gel: GelPeaks, grid: Grid, settings: Settings) -> Array:
    """The anchored prior: a known warp at the ladder, and a random walk away from it."""
    places, bases = grid.identity[1:-1], settings.bases_across
    if settings.model == "paper":
        return np.zeros((bases * len(places),) * 2)
    independent = np.eye(len(places))
    # Without a ladder, nothing has aligned the gels yet: their mean warp is as free as their shape.
    anchors, anchor_sd = gel.ladders, settings.anchor_sd
    if not len(anchors):
        anchors, anchor_sd = gel.samples, max(anchor_sd, settings.walk_sd / 2)
    # The nugget keeps the precision within what float32 can factor, whatever the knots.
    level = anchor_sd**2 * (_matern(places, settings.anchor_length) + 1e-3 * independent)
    smooth = settings.walk_smoothness
    walk = smooth * _matern(places, settings.walk_length) + (1 - smooth) * independent
    walk *= settings.walk_sd**2 / max(bases - 1, 1)
    anchor = gel.across(anchors, settings).mean(axis=0)
    steps = np.diff(np.eye(bases), axis=0)
    return grid.step**2 * (
        np.kron(np.outer(anchor, anchor), np.linalg.inv(level))
        + np.kron(steps.T @ steps, np.linalg.inv(walk))
    )


def _prior(precisions: Array, gel_kind: Array, grid: Grid, settings: Settings) -> Prior:
    free, inner = precisions.shape[1], settings.bases_along - 2
    padded = np.tile(np.eye(free + -free % 4, dtype=np.float32), (len(precisions), 1, 1))
    padded[:, :free, :free] = precisions
    t, s = np.divmod(np.arange(padded.shape[1]), inner)
    coupled = (np.abs(t[:, None] - t) < 4) & (np.abs(s[:, None] - s) < 4) | padded.any(axis=0)
    unit = (grid.step / grid.spread) ** 2  # from a published precision to one in landmark steps
    return Prior(
        published=settings.model == "paper",
        warp_precision=padded,
        gel_kind=gel_kind.astype(np.int64),
        envelope=(coupled.argmax(axis=1).reshape(-1, 4).min(axis=1) // 4 * 4).astype(np.int64),
        concentration=settings.concentration,
        pareto_shape=settings.pareto_prior[0],
        pareto_bound=settings.pareto_prior[1] * unit,
        gamma_shape=settings.gamma_prior[0],
        gamma_rate=settings.gamma_prior[1] / unit,
        weight_shape=settings.weight_prior[0],
        weight_rate=settings.weight_prior[1],
    )
