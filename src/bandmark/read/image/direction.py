"""Which end of the lanes has the wells."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.frame import centres
from bandmark.read.image.marks import noise_level


def wells_first_evidence(traces: Array, gaps: Array) -> float:
    """Positive where the wells seem to be at the start; beyond 1 either way is clear.

    Towards the wells, bands are sharper and closer together and the lanes' haze is denser.
    `gaps` are the levels beside the (lanes, points) `traces`.
    """
    points = traces.shape[1]
    smooth = ndimage.gaussian_filter1d(traces, max(points / 700, 0.5), axis=1, mode="nearest")
    relief = smooth - ndimage.grey_opening(smooth, (1, points // 12 + 1), mode="nearest")
    least = max(
        8 * noise_level(smooth.T, max(points // 200, 1)), 0.06 * np.median(relief.max(axis=1))
    )
    bands = [_bands(lane, least) for lane in relief]
    strong = [p[lane[p] > 0.25 * lane.max()] for lane, (p, _) in zip(relief, bands, strict=True)]
    haze = ndimage.grey_opening(smooth - gaps, (1, points // 6 + 1)).clip(0)
    haze = np.quantile(haze, 0.4, axis=0)
    faint = 0.01 * points * np.median(np.ptp(traces, axis=1)) + 1e-30
    leaning = haze @ (0.5 - centres(points)) / (haze.sum() + faint)
    # Smears lean a little either way; only the haze of a whole lysate leans far.
    thinning = np.clip(14 * (leaning - np.clip(leaning, -0.12, 0.12)), -1.5, 1.5)
    thinning *= np.clip(np.mean([len(places) for places, _ in bands]) - 2, 0, 1)
    spreading = 0.5 * _trend(_steps([places for places, _ in bands])) + 1.5 * _trend(
        _steps(strong), 40
    )
    # A blot's one or two bands tell nothing.
    telling = np.clip((max(map(len, strong)) - 2) / 3, 0, 1)
    return float(telling * (2 * _trend(bands) + spreading + thinning))


def _steps(bands: list[Array]) -> list[tuple[Array, Array]]:
    return [((places[1:] + places[:-1]) / 2, np.diff(places)) for places in bands]


def _bands(relief: Array, least: float) -> tuple[Array, Array]:
    """The places of a lane's bands, and their widths at half height."""
    window = max(len(relief) // 100, 1) * 2 + 1
    tops = (relief == ndimage.maximum_filter1d(relief, window)) & (relief > least)
    places, widths = [], []
    for top in np.flatnonzero(tops & ~np.roll(tops, 1)):
        low = np.r_[True, relief < relief[top] / 2, True]
        left, right = np.argmax(low[top + 1 :: -1]), np.argmax(low[top + 1 :])
        if relief[top - left + 1 : top + right].max() <= relief[top]:
            places.append(top)
            widths.append(left + right - 1)
    return np.array(places, int), np.array(widths)


def _trend(series: list[tuple[Array, Array]], doubt: int = 20) -> float:
    """Kendall's correlation within lanes, pooled, and shrunk where there are few pairs."""
    agreement, pairs = 0.0, 0
    for places, values in series:
        agreement += (np.sign(places[:, None] - places) * np.sign(values[:, None] - values)).sum()
        pairs += len(places) * (len(places) - 1)
    return agreement / (pairs + doubt)
