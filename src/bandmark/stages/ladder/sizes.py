"""Size along the lane: between a ladder's bands, and a little way beyond them."""

from functools import lru_cache

import numpy as np

from bandmark.data import Array

WIDEST_STEP = 4.0
"""A greater ratio of neighbouring sizes parts them no further: a marker of "1 bp" is nominal."""

# Beyond the ladder, sizes are given up to this factor, and for one gap or this share of its length.
_FACTOR, _LENGTH = 2.0, 0.15
_POINTS_IN_GAP = 64


@lru_cache(maxsize=8)
def size_curve(
    positions: tuple[float, ...], sizes: tuple[float, ...], *, smooth: bool
) -> tuple[Array, Array]:
    """Rising positions and the log sizes there, close enough together to be joined by lines."""
    places, logs = np.array(positions), np.log(sizes)
    gaps, slopes = np.diff(places), np.diff(logs) / np.diff(places)
    room = np.maximum(gaps[[0, -1]], _LENGTH * np.ptp(places))
    beyond = np.minimum(room, np.log(_FACTOR) / -slopes[[0, -1]]) * [-1, 1] * (1 + 1e-9)
    top, bottom = places[[0, -1]] + beyond
    largest, smallest = logs[[0, -1]] + beyond * slopes[[0, -1]]
    if smooth and len(places) > 2:
        places, logs = _monotone_cubic(places, np.array(sizes))
    return np.r_[top, places, bottom], np.r_[largest, logs, smallest]


def _monotone_cubic(places: Array, sizes: Array) -> tuple[Array, Array]:
    """Position as a cubic in log size. Of the curves tried, it best predicts a band left out."""
    # Toward a nominal size, migration is nearer linear in size than in its logarithm.
    offset = sizes[-2] if sizes[-2] > WIDEST_STEP * sizes[-1] else 0
    knots = -np.log(sizes + offset)
    gaps, rises = np.diff(knots), np.diff(places)
    slopes = _pchip_slopes(gaps, rises / gaps)
    t = np.arange(_POINTS_IN_GAP)[:, None] / _POINTS_IN_GAP
    bends = (1 - t) * (gaps * slopes[:-1] - rises) - t * (gaps * slopes[1:] - rises)
    curve = np.append((places[:-1] + t * rises + t * (1 - t) * bends).T, places[-1])
    dense = np.append((knots[:-1] + t * gaps).T, knots[-1])
    return curve, np.log(np.exp(-dense) - offset)


def _pchip_slopes(gaps: Array, chords: Array) -> Array:
    """Fritsch and Butland's slopes at rising knots. SciPy has them, but is slow to import."""
    before, after = 2 * gaps[1:] + gaps[:-1], gaps[1:] + 2 * gaps[:-1]
    inner = (before + after) / (before / chords[:-1] + after / chords[1:])
    end, next_in = [0, -1], [1, -2]
    lean = (chords[end] - chords[next_in]) * gaps[end] / (gaps[end] + gaps[next_in])
    first, last = np.maximum(chords[end] + lean, 0)
    return np.r_[first, inner, last]
