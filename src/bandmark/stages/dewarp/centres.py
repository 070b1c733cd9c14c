"""Where the band of each landmark lies, and how sure that is."""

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


def band_centres(posterior: Posterior, grid: Grid, best: Array, dewarped: Array) -> Centres:
    """A band's own draws give its place. Where it has few, its peaks' `dewarped` positions do.

    The landmarks that no peak has are spaced between the others.
    """
    places = posterior.bands[:, :, PLACE].reshape(-1, grid.landmarks).astype(float)
    peaks = np.bincount(best - 1, minlength=grid.landmarks)
    scales = posterior.scales.mean(axis=(0, 1), dtype=float)
    mean = np.bincount(best - 1, dewarped / grid.step, grid.landmarks) / peaks.clip(1)
    variance = np.where(peaks, scales[SIGMA] ** 2 / peaks.clip(1), UNKNOWN**2)
    drawn = (np.isfinite(places).mean(axis=0) >= 0.5) & (peaks > 0)
    if drawn.any():
        spread = np.nanvar(places[:, drawn], axis=0)
        variance += np.median(spread)
        mean[drawn], variance[drawn] = np.nanmean(places[:, drawn], axis=0), spread
    used, numbers = np.flatnonzero(peaks) + 1, np.arange(grid.landmarks) + 1
    room = mean[used - 1] - APART * used
    room = np.maximum.accumulate(room).clip(0, (grid.landmarks + 1) * (1 - APART))
    ends = np.r_[0, room + APART * used, grid.landmarks + 1]
    mean = np.interp(numbers, np.r_[0, used, grid.landmarks + 1], ends) * grid.step
    # The ladder's lanes ran on their own too, and the scale rests on them.
    shapes = np.array([np.ones(len(mean)), mean, np.sin(np.pi * mean)])
    ladders = np.square(scales[:OWN]) @ np.square(shapes) / posterior.warp.shape[2]
    return Centres(mean, np.sqrt(variance * grid.step**2 + ladders))
