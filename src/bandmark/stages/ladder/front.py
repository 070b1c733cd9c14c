"""A dye front that lies too far from the lanes' end to have been dropped with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bandmark.stages.ladder.bands import find_bands
from bandmark.stages.ladder.identify import LadderGel, Reading

# The front is a band in this share of the lanes, and in no fewer than this many.
_SHARE, _FEWEST = 0.8, 4
# How far a smile may move it from where the ladder has it.
_PLAY = 0.025


def without_front(gel: LadderGel, readings: Sequence[Reading]) -> LadderGel:
    """The gel with NaN from its dye front on; the same object if it shows none.

    The front is a band of no size, below the whole ladder, that the samples have too.
    """
    matches = [reading.match for reading in readings if reading.match is not None]
    if not matches or len(gel.traces) - len(gel.ladder_lanes) < _FEWEST:
        return gel
    bands, last = matches[0].bands, matches[0].chosen[-1]
    beyond = last + 1 + np.flatnonzero(bands.clear[last + 1 :])
    if last < 0 or not beyond.size:
        return gel
    bins = gel.traces.shape[1]
    front, foot = bands.positions[beyond[0]], bands.widths[[last, beyond[0]], 1].max() / bins
    places = np.full(len(gel.traces), np.nan)
    for row, trace in enumerate(gel.traces):
        found = find_bands(trace).positions
        if (near := found[np.abs(found - front) < _PLAY]).size:
            places[row] = near[-1]
    if np.mean(~np.isnan(places)) < _SHARE:
        return gel
    starts = np.maximum(
        np.nan_to_num(places, nan=front) - foot, (bands.positions[last] + front) / 2
    )
    covered = np.linspace(0, 1, bins) > starts[:, None]
    return replace(gel, traces=np.where(covered, np.nan, gel.traces))
