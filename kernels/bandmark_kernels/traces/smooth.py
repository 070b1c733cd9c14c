"""LOESS of degree 0 and binning, as one set of weights that all lanes share."""

import numpy as np

from bandmark_kernels.jit import Array, kernel


@kernel
def _add_tricube(weights: Array, point: int, share: float, neighbours: int) -> None:
    """Add the smoother's weights at `point`, which sum to `share`."""
    points = len(weights)
    reach = max(neighbours // 2, neighbours - 1 - min(point, points - 1 - point), 1)
    first, stop = max(point - reach + 1, 0), min(point + reach, points)
    total = 0.0
    for other in range(first, stop):
        total += (1.0 - (abs(other - point) / reach) ** 3) ** 3
    for other in range(first, stop):
        weights[other] += share / total * (1.0 - (abs(other - point) / reach) ** 3) ** 3


@kernel
def smooth_into_bins(traces: Array, neighbours: int, bins: int, start: int, out: Array) -> None:
    """Fill `out` (lanes, count) with the bins from `start` on, of `traces` (lanes, points).

    Each point is the tricube-weighted mean of its `neighbours` nearest. A bin is the mean of the
    points that it covers, parts of points included; with fewer points than bins it is interpolated.
    NaN has no weight, and a bin with no weight at all is NaN.
    """
    lanes, points = traces.shape
    weights = np.zeros(points)
    width = points / bins
    for column in range(out.shape[1]):
        # A window one point wide, slid between two points, interpolates them.
        centre = (start + column + 0.5) * width
        low = max(centre - max(width, 1.0) / 2, 0.0)
        high = min(centre + max(width, 1.0) / 2, points)
        for point in range(int(low), min(int(high) + 1, points)):
            _add_tricube(weights, point, min(high, point + 1) - max(low, point), neighbours)
        near = slice(max(int(low) - neighbours, 0), min(int(high) + neighbours + 1, points))
        window = weights[near]
        for lane in range(lanes):
            values = traces[lane, near]
            total, weight = 0.0, 0.0
            for point in range(len(window)):
                present = values[point] == values[point]
                total += window[point] * (values[point] if present else 0.0)
                weight += window[point] if present else 0.0
            out[lane, column] = total / weight if weight > 1e-9 else np.nan
        for point in range(len(window)):
            window[point] = 0.0
