"""What a gel says of its direction, apart from the spacing of its ladder."""

from collections.abc import Sequence

import numpy as np

from bandmark.data import Array
from bandmark.stages.ladder.bands import LadderBands
from bandmark.stages.maxima import find_maxima
from bandmark.stages.scales import CAPILLARY
from bandmark.stages.standardize import bridge

# In log odds: a marker at one end alone; and the most, and the rate, for bands that widen.
_LONE_MARKER, _WIDENING, _PER_LOG_WIDTH = 7.0, 1.5, 3.0
# A marker is in over this share of the samples, and an end without one in under the second.
_EVERYWHERE, _PATCHY = 0.9, 0.7
# As shares of the ladder's length: how near its end a marker is, and how far it can stray.
_NEAR, _STRAY = 0.06, 0.15
# It is within this factor of its height in the ladder, in the typical lane.
_ALIKE = 3.0


def direction_clues(
    ladder: LadderBands, lane: Array, samples: Array, sizes: Array, markers: Sequence[float]
) -> float:
    """The log odds that the wells are at the start of a standardized ladder `lane` and `samples`.

    Bands diffuse, and so widen, as they run. And where every sample has the band at one end of the
    ladder and not that at the other, it is a marker: the lower, unless `markers` says otherwise.
    """
    bands = ladder.select(ladder.clear)
    if len(bands.positions) < 4:
        return 0.0
    widths, half = bands.widths[:, 0], len(bands.positions) // 2
    widening = _PER_LOG_WIDTH * np.log(np.median(widths[-half:]) / np.median(widths[:half]))
    # In a capillary it is the slowest that leave widest.
    widening = np.clip(widening, -_WIDENING, _WIDENING) * (np.median(widths) > CAPILLARY)
    lower = int(sizes[-1] in markers) - (sizes[0] in markers) if markers else 1
    return float(widening + _LONE_MARKER * lower * _marked_end(bands, lane, samples))


def _marked_end(bands: LadderBands, lane: Array, samples: Array) -> int:
    """1 if the samples have a marker at the ladder's last band alone, -1 at its first, or 0."""
    tallest = find_maxima(bridge(lane[None])).prominences.max()
    ends, heights = bands.positions[[0, -1]], bands.heights[[0, -1]] * tallest
    reaches = np.array([_NEAR, _STRAY])[:, None, None] * np.ptp(ends)
    ratios = []
    for maxima in find_maxima(bridge(samples)).by_row(len(samples)):
        if maxima.prominences.max(initial=0) > heights.min() / _ALIKE**2:
            near = np.abs(maxima.bins / (len(lane) - 1) - ends[:, None]) < reaches
            ratios.append((maxima.prominences * near).max(axis=2) / heights)
    if len(ratios) < 2:
        return 0
    close, strayed = np.mean(np.array(ratios) > 1 / _ALIKE**2, axis=0)
    # A product that every sample has, as long as the ladder's longest, is mostly far stronger.
    marked = (close > _EVERYWHERE) & (np.median(ratios, axis=0)[0] < _ALIKE)
    first, last = marked & (strayed[::-1] < _PATCHY)
    return int(last) - int(first)
