"""The part of an image that the lanes cover."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame
from bandmark.read.image.lanes import Lanes, lane_marks
from bandmark.read.image.sketch import COLUMNS, ROWS, Sketch, noise_level
from bandmark.read.image.traces import take_traces

# Room left beyond the outermost bands, as a share of the distance between them.
_ROOM = 0.14


def crop_to_lanes(
    picture: Picture, frame: Frame, sketch: Sketch, lanes: Lanes, polarity: str
) -> Frame:
    """The lanes with a little room around their bands, short of any edge, margin or label."""
    first, last = _banded_rows(sketch, lanes, polarity)
    traces = take_traces(picture, frame, lanes, polarity)
    points = traces.shape[1]
    start, stop = round(first * points), round(last * points)
    span = max(stop - start, points // 4)
    top = _end_of_lanes(traces, start, span)
    bottom = points - _end_of_lanes(traces[:, ::-1], points - stop, span)
    sides = max(lanes.middles[0] - lanes.width, 0), min(lanes.middles[-1] + lanes.width, 1)
    along = (top / points, bottom / points) if bottom - top > points / 20 else (0, 1)
    return frame.part(sides, along, picture.size)


def _banded_rows(sketch: Sketch, lanes: Lanes, polarity: str) -> tuple[float, float]:
    """From where to where the lanes hold anything of a band's width."""
    marks = lane_marks(sketch.bands(polarity), lanes.width * COLUMNS)
    marks = marks[:, np.clip(lanes.middles * COLUMNS, 0, COLUMNS - 1).astype(int)].max(axis=1)
    rows = np.flatnonzero(marks > max(3 * sketch.noise, 0.025 * marks.max()))
    return (rows[0] / ROWS, (rows[-1] + 1) / ROWS) if rows.size else (0, 1)


def _end_of_lanes(traces: Array, banded: int, span: int) -> int:
    """The first point to keep, given about where the bands begin."""
    reach = max(round(0.004 * span), 1)
    smooth = ndimage.uniform_filter1d(traces, reach, axis=1)
    height = np.median(np.ptp(smooth[:, banded : banded + span], axis=1))
    least = max(0.04 * height, 8 * noise_level(smooth.T, reach))
    # A band falls away on both sides, unlike the step at which a lane's background begins.
    narrow = smooth - ndimage.grey_opening(smooth, (1, 14 * reach + 1), mode="nearest")
    is_band = narrow[:, banded:] > np.maximum(least, 0.15 * height)
    firsts = banded + np.where(is_band.any(axis=1), is_band.argmax(axis=1), span)
    inner = max(min(int(np.median(firsts)) - 4 * reach, firsts.min(), banded + 4 * reach), 0)
    outer = max(round(banded - _ROOM * span), 0)
    padded = np.pad(smooth, ((0, 0), (reach, reach)), mode="edge")
    change = np.abs(np.median(padded[:, 2 * reach :] - padded[:, : -2 * reach], axis=0))
    steps = np.flatnonzero(change[outer:inner] > least)
    return int(outer + steps[-1] + 1) if steps.size else outer
