"""Where the lanes lie across a frame.

All bands of a gel have about one width, which specks, lettering, frames and the gel's edge do
not share. So the width is found first, and lanes are where things of that width line up.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.frame import centres
from bandmark.read.image.sketch import COLUMNS, Sketch, erode, wider_than

# Strengths, as shares of a typical lane's.
_CLEAR, _FAINT = 0.2, 0.03


@dataclass(frozen=True, eq=False)
class Lanes:
    """Lanes from left to right, in shares of the frame's width.

    Attributes:
        middles: The middle of each lane.
        width: The width of the bands.
        doubts: Warnings about the layout.
    """

    middles: Array
    width: float
    doubts: tuple[str, ...] = ()


def find_lanes(sketch: Sketch, polarity: str, count: int | None) -> Lanes:
    """The lanes in view, with the empty ones between them; or exactly `count` lanes."""
    bands = sketch.bands(polarity)
    width = band_width(bands)
    profile = np.sqrt(lane_marks(bands, width)).sum(axis=0)
    filled = _filled_lanes(bands, profile, width, sketch.noise)
    if not filled.size and count is None:
        return Lanes(filled, 0.0)
    middles, doubts = _with_empty_lanes(filled, width), ()
    if count is not None and count != len(middles):
        return _force_count(filled, profile, width, count)
    gaps = np.diff(middles)
    if gaps.size and gaps.max() > 1.5 * gaps.min():
        doubts = ("the lanes are unevenly spaced; check their number and set --lanes",)
    return Lanes((middles + 0.5) / COLUMNS, width / COLUMNS, doubts)


def band_width(bands: Array) -> float:
    """The commonest width, in columns, from how much each wider opening removes."""
    rows = bands[: len(bands) // 2 * 2].reshape(-1, 2, COLUMNS).mean(axis=1)
    # Each row has about one vote, so that a dye front or a blot cannot outweigh faint bands.
    rows = rows / (rows.max(axis=1, keepdims=True) + 0.2)
    widths = np.unique(np.geomspace(3, 1.1 * COLUMNS, 44).astype(int) // 2 * 2 + 1)
    left = np.array([np.square(wider_than(rows, width)).sum() for width in widths])
    middles = np.sqrt(widths[1:] * widths[:-1])
    removed = -np.diff(left) / np.diff(np.log(widths)) / np.sqrt(middles)
    removed = ndimage.gaussian_filter1d(removed, 1, mode="constant")
    near = slice(max(removed.argmax() - 1, 0), removed.argmax() + 2)
    return float(np.exp(np.average(np.log(middles[near]), weights=removed[near] + 1e-12)))


def lane_marks(bands: Array, width: float) -> Array:
    """The middles of the bands that are about `width` wide. Those of touching lanes stay apart."""
    return np.maximum(erode(bands, 0.55 * width) - wider_than(bands, 1.6 * width), 0)


def _filled_lanes(bands: Array, profile: Array, width: float, noise: float) -> Array:
    smooth = ndimage.gaussian_filter1d(profile, 0.15 * width, mode="constant")
    tops = np.flatnonzero((smooth == ndimage.maximum_filter1d(smooth, 3)) & (smooth > 0))
    marks = lane_marks(bands, width)
    found: list[int] = []
    for top in tops[np.argsort(-smooth[tops], kind="stable")]:
        core = bands[:, max(round(top - 0.27 * width), 0) : round(top + 0.27 * width) + 1]
        # Lettering and clusters of specks leave holes where a band is solid.
        solid = np.square(core.min(axis=1)).sum() > 0.2 * np.square(core.mean(axis=1)).sum()
        visible = marks[:, top].max() > max(3 * noise, 0.02)
        if solid and visible and all(abs(top - other) > 0.8 * width for other in found):
            found.append(top)
    if not found:
        return np.empty(0)
    places, strengths = np.array(found), smooth[found]
    # The median by weight, which any number of faint smudges leaves as it is.
    typical = strengths[np.searchsorted(np.cumsum(strengths), 0.6 * strengths.sum())]
    lanes = list(places[strengths >= _CLEAR * typical])
    pitch = _pitch(np.sort(lanes), width)
    faint = list(places[(strengths < _CLEAR * typical) & (strengths >= _FAINT * typical)])
    while fitting := [place for place in faint if _in_step(place, lanes, pitch, width)]:
        lanes.append(fitting[0])
        faint.remove(fitting[0])
    return np.sort(lanes).astype(float)


def _in_step(place: float, lanes: list[float], pitch: float, width: float) -> bool:
    """Whether a faint lane stands where the comb would have put one."""
    steps = np.abs(np.subtract(lanes, place)).min() / pitch
    if len(lanes) == 1:
        return bool(width < steps * pitch < 3 * width)
    return bool(0.8 < steps < 2.2 and abs(steps - round(steps)) < 0.2)


def _pitch(middles: Array, width: float) -> float:
    """The distance between neighbouring lanes: the shortest gap that is common."""
    gaps = np.diff(middles)
    if not gaps.size:
        return 1.25 * width
    shortest = np.quantile(gaps, 0.2, method="lower")
    return float(np.median(gaps[gaps < 1.45 * shortest]))


def _with_empty_lanes(filled: Array, width: float, pitch: float | None = None) -> Array:
    pitch = pitch or _pitch(filled, width)
    runs = [
        np.linspace(left, right, max(int((right - left) / pitch + 0.4), 1), endpoint=False)
        for left, right in pairwise(filled)
    ]
    return np.concatenate([*runs, filled[-1:]])


def _force_count(filled: Array, profile: Array, width: float, count: int) -> Lanes:
    """The likeliest way to have `count` lanes where another number shows."""
    seen = _with_empty_lanes(filled, width)
    pitch = _pitch(filled, width)
    evidence = ndimage.uniform_filter1d(profile, max(round(0.3 * width), 1))

    def strength(places: Array) -> Array:
        return np.interp(places, np.arange(COLUMNS), evidence)

    def placed(middles: Array, how: str) -> Lanes:
        doubt = f"{len(seen)} lanes show but --lanes is {count}, so {how}; check the numbering"
        return Lanes((middles + 0.5) / COLUMNS, width / COLUMNS, (doubt,))

    if count == len(filled):
        return placed(filled, "the gaps between them were not counted")
    if count < len(seen):
        first = np.convolve(strength(seen), np.ones(count), "valid").argmax()
        return placed(seen[first : first + count], "the faintest at the sides were left out")
    # Every second or third well may have been loaded.
    steps = [pitch / skip for skip in (1, 2, 3) if skip == 1 or pitch / skip > width]
    combs = [(_with_empty_lanes(filled, width, step), step) for step in steps if filled.size]
    for comb, step in sorted(combs, key=lambda each: len(each[0]) != count):
        extra = count - len(comb)
        choices = [
            np.r_[comb[0] - step * np.arange(n, 0, -1), comb, comb[-1] + step * np.arange(1, m + 1)]
            for n, m in enumerate(range(extra, -1, -1))
        ]
        if choices := [each for each in choices if each[0] >= 0 and each[-1] < COLUMNS]:
            # Where nothing shows on either side, the gel is taken to be centred.
            scores = [strength(each).sum() - abs(each.mean() / COLUMNS - 0.5) for each in choices]
            return placed(choices[np.argmax(scores)], "faint or empty ones were added")
    left, right = (seen[0] - width / 2, seen[-1] + width / 2) if seen.size else (0, COLUMNS)
    left, right = max(left, -0.5), min(right, COLUMNS - 0.5)
    width = 0.8 * (right - left) / count
    return placed(left + (right - left) * centres(count), "the width was divided evenly")
