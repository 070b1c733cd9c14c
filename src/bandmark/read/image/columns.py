"""The columns of a sketch in which bands line up.

All bands of a gel have about one width, which specks, lettering, frames and the gel's edge do
not share. So the width is found first, and lanes are where things of that width line up.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.comb import find_pitch, in_step
from bandmark.read.image.sketch import COLUMNS, Sketch, erode, thicken, wider_than


class Filled(NamedTuple):
    """The lanes that hold something: middles and width in columns, and how lane-like they are."""

    middles: Array
    width: float
    evidence: float


def filled_lanes(sketch: Sketch, polarity: str) -> Filled:
    bands = sketch.bands(polarity)
    width = _band_width(thicken(bands))
    # The commonest width may be a ladder's, beside which smears are wider.
    choices = []
    for each, prior in ((width, 0.0), (1.4 * width, -0.5)):
        middles = _lanes_of_width(bands, each, sketch.noise)
        choices.append(Filled(middles, each, _evidence(bands, middles, each) + prior))
    return max(choices, key=lambda choice: choice.evidence)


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
    smoothness = np.array([_smoothness(bands, place, width) for place in places])

    def relative(values: Array) -> Array:
        # Against the median by weight, which any number of faint smudges leaves as it is.
        votes = strengths * heights
        return values / np.quantile(values, 0.5, weights=votes, method="inverted_cdf")

    solid = relative(smoothness) > 0.6
    clear = solid & (relative(heights) > 0.15) & (relative(strengths) > 0.2)
    clear[np.argmax(strengths * heights * smoothness)] = True
    lanes = list(places[clear])
    pitch = find_pitch(np.sort(lanes), width)
    # The wells and the gel's edge lie beyond the rows in which the clear lanes have bands.
    mass = np.cumsum(np.square(weights[:, clear]).sum(axis=1))
    first, last = np.searchsorted(mass, [0.01 * mass[-1], 0.99 * mass[-1]])
    amid = weights[first : last + 1].sum(axis=0) > 0.03 * np.median(strengths[clear])
    faint = list(places[solid & amid & ~clear])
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


def _smoothness(bands: Array, middle: int, width: float) -> float:
    """Near 1 for solid bands; lettering and clusters of specks have holes."""
    strip = bands[:, max(round(middle - 0.4 * width), 0) : round(middle + 0.4 * width) + 1]
    solid = ndimage.grey_opening(strip, (1, int(0.2 * width) * 2 + 1))
    closed = ndimage.grey_closing(strip, (1, int(0.2 * width) * 2 + 1))
    return float((np.square(solid).sum() + 1e-12) / (np.square(closed).sum() + 1e-12))


def _evidence(bands: Array, middles: Array, width: float) -> float:
    """High where the lanes are evenly spaced and account for all that is in view."""
    if not middles.size:
        return -5.0
    distances = np.abs(np.arange(COLUMNS)[:, None] - middles)
    explained = 0.0
    for lane in range(len(middles)):
        distance = np.where(distances.argmin(axis=1) == lane, distances[:, lane], np.inf)
        trace = bands[:, distance <= 0.3 * width + 0.5].mean(axis=1, keepdims=True)
        shape = (bands[:, distance <= 0.75 * width] * trace).sum(axis=0)
        explained += np.square(shape).sum() / (np.square(trace).sum() + 1e-12)
    unexplained = 1 - explained / np.square(bands).sum()
    gaps = np.diff(middles)
    even = np.count_nonzero(np.abs(gaps / find_pitch(middles, width) - 1) < 0.12)
    regularity = np.log1p(max(2 * even - len(gaps), 0)) + (even + 1) / (len(gaps) + 2)
    return float(2.5 * regularity - np.log(unexplained + 0.02))
