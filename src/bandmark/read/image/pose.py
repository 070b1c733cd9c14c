"""How a gel lies on its image: the direction of the lanes, their tilt and the bands' shade."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.columns import filled_lanes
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


def weigh_pose(picture: Picture, box: Box, wells: str, tilt: float | None, polarity: str) -> Pose:
    """The tilt and polarity, unless given, supposing that the lanes run from the side `wells`."""
    frame = Frame(box, wells, tilt or 0.0)
    sketch = sketch_frame(picture, frame)
    if tilt is None and (rough := _lane_angle(_despeckled(sketch), frame, MAX_TILT)):
        frame = replace(frame, tilt=rough)
        sketch = sketch_frame(picture, frame)
        # The relief ignores upright frames, but overstates the angle of lanes with a haze.
        rest = _row_angle(sketch, frame, _lane_angle(sketch.shade, frame, 1))
        frame = replace(frame, tilt=round(rough + rest, 2) + 0.0)
    if polarity == "auto":
        polarity = _guess_polarity(sketch)
    flatness = _flatness(sketch.bands(polarity), frame)
    return Pose(frame, polarity, filled_lanes(sketch, polarity).evidence + 1.5 * flatness)


def _edges(values: Array) -> Array:
    """(2, rows, columns) rises and falls across the lanes, the faint ones given more weight."""
    slope = ndimage.gaussian_filter1d(np.sign(values) * np.sqrt(np.abs(values)), 1.5, 1, order=1)
    return np.maximum([slope, -slope], 0)


def _despeckled(sketch: Sketch) -> Array:
    return wider_than(sketch.bands("light"), 5) - wider_than(sketch.bands("dark"), 5)


def _lane_angle(values: Array, frame: Frame, limit: float) -> float:
    """The angle at which the sides of the bands line up best; 0 if that gains nothing."""
    sides = _alignment(values, frame.length / frame.width)
    coarse = max(sorted(np.arange(-limit, limit + 0.1, 0.25), key=abs), key=sides)
    best = max(coarse + np.arange(-4, 5) * 0.05, key=sides)
    return float(best) if sides(best) > 1.01 * sides(0) else 0.0


def _row_angle(sketch: Sketch, frame: Frame, lane_angle: float) -> float:
    """An angle near the lanes' at which rows of bands are clearly more level, or else the lanes'.

    Lanes also drift by themselves, which is no reason to turn the rows.
    """
    rows = _alignment(_despeckled(sketch).T, frame.width / frame.length)
    near = lane_angle + np.linspace(-1, 1, 49) * min(1.2, frame.width / frame.length)
    best = int(np.argmax([rows(-angle) for angle in near]))
    clear = 0 < best < len(near) - 1 and rows(-near[best]) > 1.04 * rows(-lane_angle)
    return float(near[best]) if clear else lane_angle


def _alignment(relief: Array, aspect: float) -> Callable[[float], float]:
    """How sharply edges add up down the columns, as a function of the angle taken."""
    columns = relief.shape[1]
    strips = _edges(relief).reshape(2, _STRIPS, -1, columns).sum(axis=2)
    strips -= ndimage.uniform_filter1d(strips, columns // 8)
    spectra = np.fft.rfft(strips, 2 * columns)[..., : columns // 2]
    phases = (np.pi * aspect * np.outer(centres(_STRIPS) - 0.5, np.arange(columns // 2))).astype(
        np.float32
    )

    def sharpness(angle: float) -> float:
        turns = math.tan(math.radians(angle)) * phases
        sheared = spectra * (np.cos(turns) + 1j * np.sin(turns))
        # The slight cost of turning settles images that cannot tell.
        return np.square(np.abs(sheared.sum(axis=1))).sum() * (1 - 0.01 * abs(angle))

    return sharpness


def _guess_polarity(sketch: Sketch) -> str:
    """Bands stand further from a lane's median than the spaces between them do."""
    relief = np.clip(sketch.relief, -1, 1)
    # Frames and labels lie towards the ends.
    votes = (relief * np.abs(relief)).sum(axis=1) * np.sin(np.pi * centres(ROWS)) ** 2
    return "light" if votes.sum() > 0 else "dark"


def _flatness(bands: Array, frame: Frame) -> float:
    """Positive where the bands are wider than they are thick."""
    bands = wider_than(bands, 5)
    along = np.abs(np.diff(bands, axis=0)).sum() * frame.width / COLUMNS
    across = np.abs(np.diff(bands, axis=1)).sum() * frame.length / ROWS
    return float(np.clip(np.log((along + 1e-9) / (across + 1e-9)), -1.5, 1.5))
