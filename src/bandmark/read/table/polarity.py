"""Tables of grey levels, in which dark bands are dips."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bandmark.data import Array

_FEWEST_POINTS, _POINTS, _LANES = 100, 256, 16
# How many times as far as it rises a lane must dip, and in what share of the lanes.
_CLEARLY = 2.5
_MOST = 0.7


def bands_dip(traces: Array, polarity: str) -> bool:
    """Whether the lanes stray further below their running median than above it.

    "dark" only lowers the bar, since the optical densities of dark bands are high already.
    """
    count, points = traces.shape
    if polarity == "light" or points < _FEWEST_POINTS:
        return False
    ratio, share = (1, 0.5) if polarity == "dark" else (_CLEARLY, _MOST)
    votes = []
    for trace in traces[:: max(count // _LANES, 1)]:
        known = trace[np.isfinite(trace)]
        if len(known) >= _FEWEST_POINTS:
            fall, rise = _excursions(known[np.linspace(0, len(known) - 1, _POINTS).astype(int)])
            votes.append((fall + rise, fall > ratio * rise))
    if not votes:
        return False
    # Empty lanes have no say, and one very strong lane has no more than a usual one.
    sizes, dips = np.array(votes).T
    weights = np.minimum(sizes, np.quantile(sizes, 0.75))
    return bool((weights * dips).sum() > share * weights.sum())


def _excursions(trace: Array) -> tuple[float, float]:
    half = _POINTS // 8
    windows = sliding_window_view(np.pad(trace, half, mode="edge"), 2 * half + 1)
    relief = np.sort(trace - np.partition(windows, half)[:, half])
    # The few furthest points may be spikes or dropouts.
    return -relief[4], relief[-5]
