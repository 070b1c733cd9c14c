"""The landmarks that are open to each peak."""

from collections.abc import Sequence

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid


def candidates(gels: Sequence[GelPeaks], grid: Grid, window: float) -> tuple[Array, Array]:
    """Each peak's first and last landmark that is in its window and leaves room for the others."""
    counts = np.concatenate([gel.counts for gel in gels])
    # Rounded, so that the window's open ends do not hang on the last bit.
    places = (np.concatenate([gel.positions for gel in gels]) / grid.step).round(9)
    first = np.maximum(np.floor(places - window) + 1, 1).astype(np.int64)
    last = np.minimum(np.ceil(places + window) - 1, grid.landmarks).astype(np.int64)
    # Less each peak's rank, "strictly rising" is a running extreme; the lanes are set far apart.
    lane = np.repeat(np.arange(len(counts)), counts)
    shift = lane * (grid.landmarks + len(places) + 1) - np.arange(len(places))
    first = np.maximum.accumulate(first + shift) - shift
    last = np.minimum.accumulate((last + shift)[::-1])[::-1] - shift
    if np.any(first > last):
        raise _crowded(gels, int(np.argmax(first > last)), window)
    return first, last


def _crowded(gels: Sequence[GelPeaks], peak: int, window: float) -> InputError:
    for gel in gels:
        if peak < len(gel.lanes):
            break
        peak -= len(gel.lanes)
    lane = f"{gel.name}:{gel.lanes[peak]}"
    if np.isinf(window):
        return InputError(
            message(
                "lane {lane} has more peaks than there are landmarks; raise `landmarks`, or keep "
                "fewer peaks (`min_elevation`)",
                lane=lane,
            )
        )
    return InputError(
        message(
            "lane {lane} has more peaks near position {position:.3f} than there are landmarks "
            "within {window:g} steps of them; raise `landmarks` or `window`, or keep fewer peaks "
            "(`min_elevation`)",
            lane=lane,
            position=gel.positions[peak],
            window=window,
        )
    )
