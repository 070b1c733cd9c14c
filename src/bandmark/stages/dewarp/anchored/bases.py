"""The splines of a warp, recombined into shapes whose coefficients are independent beforehand."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from bandmark.data import Array
from bandmark.stages.dewarp.gel_peaks import Lanes
from bandmark.stages.dewarp.grid import Grid, across_basis
from bandmark_kernels.simd import WIDTH

_LANE = np.linspace(0, 1, 1001)


@dataclass(frozen=True, eq=False)
class Along:
    """The shapes φ along the lane: a shift, a stretch, then waves that vanish at both ends.

    The waves are the splines nearest to sin(πT), sin(2πT) and so on. The first is the bow.
    """

    grid: Grid

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        splines = self.grid.basis(_LANE)
        slopes = np.diff(splines, axis=0) / _LANE[1]
        # einsum, since matmul would wake the BLAS threads.
        size, roughness = (np.einsum("pi,pj->ij", each, each) for each in (splines, slopes))
        root = np.linalg.inv(np.linalg.cholesky(size * 2 * _LANE[1] + 1e-12 * np.eye(len(size))))
        squares, vectors = np.linalg.eigh(root @ roughness @ root.T * 2 * _LANE[1])
        waves = (root.T @ vectors)[:, : WIDTH - 2]
        return waves * np.sign(waves[0] + 1e-300), np.sqrt(squares[: WIDTH - 2].clip(1))

    @property
    def waves(self) -> Array:
        """(free splines, waves) the spline coefficients of each wave."""
        return self._modes[0]

    def at(self, positions: Array) -> Array:
        """(positions, shapes) φ."""
        waves = np.einsum("ps,sw->pw", self.grid.basis(positions), self.waves)
        return np.c_[np.ones(len(positions)), positions, waves]

    def spread(self, length: float) -> Array:
        """The sd of each shape in a Matérn 3/2 warp of this correlation length and rms 1."""
        waves = 1 / (1 + (self._modes[1] * length) ** 2 / 3)
        # The wells hardly move, and the far end moves less than the middle.
        spread = np.r_[0.2 * waves[0], 0.6 * waves[0], waves]
        return spread / np.sqrt(spread[0] ** 2 + spread[1] ** 2 / 3 + np.square(waves).sum() / 2)


@lru_cache(maxsize=64)
def across_shapes(samples: Lanes, ladders: Lanes, bases: int) -> tuple[Array, Array]:
    """The shapes ψ across a gel: 1, then a tilt, a smile and so on, which vanish at its ladders.

    Returns their values (sample lanes, shapes) and spline coefficients (splines, shapes).
    """
    span = np.array([*samples, *ladders])
    sides = np.linspace(-1, 1, 4 * bases + 1)
    lanes = span.min() + (sides + 1) / 2 * max(np.ptp(span), 1)

    def splines(at: Array) -> Array:
        return across_basis(span, np.array(samples), bases, at)

    coefficients = np.linalg.lstsq(splines(lanes), legvander(sides, bases - 1))[0]
    anchors = np.array(ladders or samples)
    coefficients[:, 1:] -= splines(anchors).mean(axis=0) @ coefficients[:, 1:]
    return splines(np.array(samples)) @ coefficients, coefficients


def across_spread(bases: int) -> Array:
    """The sd of each ψ, if one side of a gel differs from the other by about 1."""
    return np.r_[1, 0.45, 0.45, 0.45 / np.arange(2, bases)][:bases]
