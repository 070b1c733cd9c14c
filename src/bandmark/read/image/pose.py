"""How a gel lies on its image: the direction of the lanes, their tilt and the bands' shade."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Box, Frame, centres
from bandmark.read.image.sketch import COLUMNS, ROWS, Sketch, sketch_frame, wider_than

MAX_TILT = 15
_STRIPS = 30


class Pose(NamedTuple):
    """One way to read an image, with the evidence that its lanes run that way."""

    frame: Frame
    polarity: str
    evidence: float


def without_padding(picture: Picture) -> Box:
    """The image less its flat borders, of which there may be several inside one another."""
    step = max(max(picture.grey.shape) // 1000, 1)
    grey = picture.grey[::step, ::step]
    tolerance = 0.01 * np.ptp(grey)
    start, stop = np.zeros(2, int), np.array(grey.shape)
    for axis in (0, 1) * 3:
        lines = np.moveaxis(grey[start[0] : stop[0], start[1] : stop[1]], axis, 0)
        low, high = lines.min(axis=1), lines.max(axis=1)
        first, last = (
            int(np.argmax(np.maximum(high - low[end], high[end] - low)[::way] > tolerance))
            for end, way in ((0, 1), (-1, -1))
        )
        if len(lines) - first - last >= 16:
            start[axis] += first
            stop[axis] -= last
    top, left = start * step * picture.block
    right, bottom = np.minimum(stop[::-1] * step * picture.block, picture.size)
    return int(left), int(top), int(right), int(bottom)


def weigh_pose(picture: Picture, box: Box, wells: str, tilt: float | None, polarity: str) -> Pose:
    """The tilt and polarity, unless given, supposing that the lanes run from the side `wells`."""
    frame = Frame(box, wells, tilt or 0.0)
    sketch = sketch_frame(picture, frame)
    if tilt is None and (tilt := _guess_tilt(sketch, frame)):
        frame = replace(frame, tilt=tilt)
        sketch = sketch_frame(picture, frame)
    if polarity == "auto":
        polarity = _guess_polarity(sketch)
    return Pose(frame, polarity, _lane_evidence(sketch.bands(polarity), frame))


def _edges(values: Array) -> Array:
    """(2, rows, columns) rises and falls across the lanes, the faint ones given more weight."""
    slope = ndimage.gaussian_filter1d(np.sign(values) * np.sqrt(np.abs(values)), 1.5, 1, order=1)
    return np.maximum([slope, -slope], 0)


def _guess_tilt(sketch: Sketch, frame: Frame) -> float:
    """The angle at which the sides of the bands line up best."""
    relief = wider_than(sketch.bands("light"), 5) - wider_than(sketch.bands("dark"), 5)
    strips = _edges(relief).reshape(2, _STRIPS, -1, COLUMNS).sum(axis=2)
    strips -= ndimage.uniform_filter1d(strips, COLUMNS // 8)
    spectra = np.fft.rfft(strips, 2 * COLUMNS)[..., : COLUMNS // 2]
    depths = (centres(_STRIPS) - 0.5) * frame.length / frame.width
    phases = np.pi * np.outer(depths, np.arange(COLUMNS // 2))

    def sharpness(angle: float) -> float:
        sheared = spectra * np.exp(1j * np.tan(np.radians(angle)) * phases)
        # The slight cost of turning settles images that cannot tell.
        return np.square(np.abs(sheared.sum(axis=1))).sum() * (1 - 0.01 * abs(angle))

    coarse = max(sorted(np.arange(-MAX_TILT, MAX_TILT + 0.1, 0.25), key=abs), key=sharpness)
    best = max(coarse + np.arange(-4, 5) * 0.05, key=sharpness)
    return round(float(best), 2) if sharpness(best) > 1.01 * sharpness(0) else 0.0


def _guess_polarity(sketch: Sketch) -> str:
    """Bands stand further from a lane's median than the spaces between them do."""
    relief = np.clip(sketch.relief, -1, 1)
    return "light" if (relief * np.abs(relief)).sum() > 0 else "dark"


def _lane_evidence(bands: Array, frame: Frame) -> float:
    """High where the bands' sides recur at even steps and the bands are wider than thick."""
    bands = wider_than(bands, 5)
    along = np.abs(np.diff(bands, axis=0)).sum() * frame.width / COLUMNS
    across = np.abs(np.diff(bands, axis=1)).sum() * frame.length / ROWS
    flatness = np.log((along + 1e-9) / (across + 1e-9))
    sides = _edges(bands).sum(axis=1)
    sides -= ndimage.gaussian_filter1d(sides, COLUMNS / 24)
    power = np.square(np.abs(np.fft.rfft(sides, 2 * COLUMNS))).sum(axis=0)
    echo = np.fft.irfft(power)[: COLUMNS // 2] / (np.square(sides).sum() + 1e-12)
    regularity = echo[np.argmax(echo < 0) :].max() if echo.min() < 0 else 0.0
    return float(np.clip(flatness, -1.5, 1.5) + 6 * regularity)
