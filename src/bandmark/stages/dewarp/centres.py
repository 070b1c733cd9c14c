"""Where the band of each landmark lies, and how sure that is."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.anchored.layout import OWN, PLACE, SIGMA

# In steps: the least distance between two centres, and the sd of a place anywhere within a step.
APART, UNKNOWN = 0.05, 12**-0.5


class Centres(NamedTuple):
    """(landmarks,) in lane lengths. The means rise strictly."""

    mean: Array
    sd: Array


def grid_centres(grid: Grid) -> Centres:
    return Centres(grid.positions, np.full(grid.landmarks, UNKNOWN * grid.step))


def band_centres(
    posterior: Posterior, grid: Grid, batches: Iterable[tuple[Array, Array]]
) -> Iterator[Centres]:
    """The centres after each batch, from a band's draws or, where it has few, from its peaks.

    `batches` holds the landmarks and dewarped positions of the peaks that were fitted first, and
    of those that each `add` brought. A band keeps the place that its first batch gave it. The
    landmarks that no peak has are spaced between the others.
    """
    length, scales = grid.landmarks + 1, posterior.scales.mean(axis=(0, 1), dtype=float)
    places = posterior.bands[:, :, PLACE].reshape(-1, grid.landmarks).astype(float)
    drawn = np.flatnonzero(np.isfinite(places).mean(axis=0) >= 0.5) + 1
    own, spread = np.nanmean(places[:, drawn - 1], axis=0), np.nanvar(places[:, drawn - 1], axis=0)
    shared = np.median(spread) if len(drawn) else 0.0
    # Each place less APART for each landmark before it, so that rising means far enough apart.
    numbers, known = np.arange(length + 1), np.full(length + 1, np.nan)
    known[[0, -1]], variance = (0, length * (1 - APART)), np.full(length + 1, UNKNOWN**2 + shared)
    for best, dewarped in batches:
        peaks = np.bincount(best, minlength=length + 1)
        mean = np.bincount(best, dewarped / grid.step, length + 1) / peaks.clip(1)
        doubt = scales[SIGMA] ** 2 / peaks.clip(1) + shared
        mean[drawn], doubt[drawn] = own, spread
        new = (peaks > 0) & np.isnan(known)
        least, most = np.fmax.accumulate(known), np.fmin.accumulate(known[::-1])[::-1]
        known[new] = np.maximum.accumulate((mean - APART * numbers).clip(least, most)[new])
        variance[new] = doubt[new]
        used = np.isfinite(known)
        mean = (np.interp(numbers, numbers[used], known[used]) + APART * numbers)[1:-1] * grid.step
        # The ladder's lanes ran on their own too, and the scale rests on them.
        shapes = np.array([np.ones(len(mean)), mean, np.sin(np.pi * mean)])
        ladders = np.square(scales[:OWN]) @ np.square(shapes) / posterior.warp.shape[2]
        yield Centres(mean, np.sqrt(variance[1:-1] * grid.step**2 + ladders))
