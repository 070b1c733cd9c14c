"""The columns of a sketch in which bands line up.

All bands of a gel have about one width, which specks, lettering, frames and the gel's edge do
not share. So the width is found first, and lanes are where things of that width line up.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.comb import even_gaps, find_pitch, in_step
from bandmark.read.image.sketch import COLUMNS, Sketch, erode, thicken, wider_than


class Filled(NamedTuple):
    """The lanes that hold something, in columns, and the share of all in view that they explain."""

    middles: Array
    width: float
    explained: float

    @property
    def evidence(self) -> float:
        """High where the lanes are evenly spaced and leave little unexplained."""
        even, gaps = even_gaps(self.middles, self.width)
        regularity = np.log1p(max(2 * even - gaps, 0)) + (even + 1) / (gaps + 2)
        return float(2.5 * regularity - np.log(1.02 - self.explained))


def filled_lanes(sketch: Sketch, polarity: str) -> Filled:
    bands = sketch.bands(polarity)

    def of_width(width: float) -> Filled:
        middles = _lanes_of_width(bands, width, sketch.noise)
        return Filled(middles, width, _explained(bands, middles, width))

    common = of_width(_band_width(thicken(bands)))
    # The commonest width may be a ladder's, beside which smears are wider.
    wider = of_width(1.4 * common.width)
    return wider if wider.evidence > common.evidence + 0.5 else common


def lane_marks(bands: Array, width: float) -> Array:
    """The middles of the bands that are about `width` wide. Those of touching lanes stay apart."""
    thick = thicken(bands)
    return np.maximum(erode(thick, 0.55 * width) - wider_than(thick, 1.6 * width), 0)


def _band_width(bands: Array) -> float:
    """The commonest width, from how much each wider opening removes."""
    # Each row has about one vote, so that a dye front or a blot cannot outweigh faint bands.
    rows = bands[::3] / (bands[::3].max(axis=1, keepdims=True) + 0.2)
    widths = np.unique(np.geomspace(3, 1.1 * COLUMNS, 44).astype(int) // 2 * 2 + 1)
    left = np.array([np.square(wider_than(rows, width)).sum() for width in widths])
    middles = np.sqrt(widths[1:] * widths[:-1])
    removed = -np.diff(left) / np.diff(np.log(widths)) / np.sqrt(middles)
    removed = ndimage.gaussian_filter1d(removed, 1, mode="constant")
    near = slice(max(removed.argmax() - 1, 0), removed.argmax() + 2)
    return float(np.exp(np.average(np.log(middles[near]), weights=removed[near] + 1e-12)))


def _lanes_of_width(bands: Array, width: float, noise: float) -> Array:
    """Clear lanes stand anywhere; a faint one counts only if it is in step with them."""
    marks = lane_marks(bands, width)
    weights = ndimage.gaussian_filter1d(np.sqrt(marks), 0.15 * width, mode="constant")
    places = _candidates(weights.sum(axis=0), marks.max(axis=0) > max(3 * noise, 0.02), width)
    if not places.size:
        return places
    weights, heights = weights[:, places], marks[:, places].max(axis=0)
    strengths = weights.sum(axis=0)
    smoothness = np.array(
        [
            _smoothness(bands, place, width, rows)
            for place, rows in zip(places, weights.T, strict=True)
        ]
    )

    def relative(values: Array) -> Array:
        # Against the median by weight, which any number of faint smudges leaves as it is.
        votes = strengths * heights
        return values / np.quantile(values, 0.5, weights=votes, method="inverted_cdf")

    solid = relative(smoothness) > 0.7
    clear = solid & (relative(heights) > 0.15) & (relative(strengths) > 0.2)
    clear[np.argmax(strengths * heights * smoothness)] = True
    # The wells and the gel's edge lie beyond the rows in which the clear lanes have bands.
    mass = np.cumsum(np.square(weights[:, clear]).sum(axis=1))
    first, last = np.searchsorted(mass, [0.01 * mass[-1], 0.99 * mass[-1]])
    amid = weights[first : last + 1].sum(axis=0) > 0.02 * np.median(strengths[clear])
    inner = (places[clear].min() < places) & (places < places[clear].max())
    likely = clear | (amid & (solid | inner))
    # A lane with a single band is weak beside a ladder, but not faint.
    clear |= solid & amid & (relative(heights) > 0.4)
    lanes, faint = list(places[clear]), list(places[likely & ~clear])
    even, gaps = even_gaps(np.sort(places[likely]), width)
    pitch = find_pitch(np.sort(places[likely if even >= max(3, gaps / 2) else clear]), width)
    while fitting := [place for place in faint if in_step(place, lanes, pitch, width)]:
        lanes.append(fitting[0])
        faint.remove(fitting[0])
    return np.sort(lanes).astype(float)


def _candidates(profile: Array, visible: Array, width: float) -> Array:
    """The peaks of a profile, strongest first, that are not crowded by a stronger one."""
    tops = np.flatnonzero((profile == ndimage.maximum_filter1d(profile, 3)) & visible)
    found: list[int] = []
    for top in tops[np.argsort(-profile[tops], kind="stable")]:
        if all(abs(top - other) > 0.8 * width for other in found):
            found.append(top)
    return np.array(found, int)


def _smoothness(bands: Array, middle: int, width: float, weights: Array) -> float:
    """Near 1 where the weighted rows hold solid bands; lettering and specks leave holes."""
    strip = bands[:, max(round(middle - 0.4 * width), 0) : round(middle + 0.4 * width) + 1]
    size = (1, int(0.2 * width) * 2 + 1)
    solid, closed = ndimage.grey_opening(strip, size), ndimage.grey_closing(strip, size)
    ratios = (solid.sum(axis=1) + 1e-12) / (closed.sum(axis=1) + 1e-12)
    return float(np.average(ratios, weights=weights**4 * (closed.sum(axis=1) > 0) + 1e-12))


def _explained(bands: Array, middles: Array, width: float) -> float:
    """The share of the bands' energy that one trace and one cross-section a lane account for."""
    if not middles.size:
        return 0.0
    distances = np.abs(np.arange(COLUMNS)[:, None] - middles)
    explained = 0.0
    for lane in range(len(middles)):
        distance = np.where(distances.argmin(axis=1) == lane, distances[:, lane], np.inf)
        trace = bands[:, distance <= 0.3 * width + 0.5].mean(axis=1, keepdims=True)
        shape = (bands[:, distance <= 0.75 * width] * trace).sum(axis=0)
        explained += np.square(shape).sum() / (np.square(trace).sum() + 1e-12)
    return float(explained / (np.square(bands).sum() + 1e-12))
