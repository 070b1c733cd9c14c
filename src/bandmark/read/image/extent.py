"""The part of an image that the lanes cover."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame, centres
from bandmark.read.image.lanes import Lanes
from bandmark.read.image.lettering import find_lettering
from bandmark.read.image.sketch import (
    COLUMNS,
    ROWS,
    Sketch,
    erode,
    noise_level,
    thicken,
    wider_than,
)
from bandmark.read.image.traces import take_traces

# Room left beyond the outermost bands, as a share of the distance between them.
_ROOM = 0.14


def crop_to_lanes(
    picture: Picture, clean: Picture, frame: Frame, sketch: Sketch, lanes: Lanes, polarity: str
) -> Frame:
    """The lanes with a little room around their bands, short of any edge, margin or label.

    `clean` is the picture with its surround painted out.
    """
    traces = take_traces(picture, frame, lanes, polarity)
    points = traces.shape[1]
    written = find_lettering(clean, frame, lanes)
    sure, possible = (
        np.rint(each * points).astype(int) for each in _banded(sketch, lanes, polarity, written)
    )
    span = max(possible[1] - possible[0], points // 4)
    top = _end_of_lanes(traces, sure[0], possible[0], span)
    bottom = points - _end_of_lanes(traces[:, ::-1], points - sure[1], points - possible[1], span)
    labels = (centres(ROWS)[written.sum(axis=1) > 1] * points).astype(int)
    top = labels[labels < possible[0]].max(initial=top)
    bottom = labels[labels > possible[1]].min(initial=bottom)
    if clean is not picture:
        painted = np.median(traces != take_traces(clean, frame, lanes, polarity), axis=0) > 0.5
        on_gel = top + np.flatnonzero(~painted[top:bottom])
        top, bottom = (on_gel[0], on_gel[-1] + 1) if on_gel.size else (top, bottom)
    sides = max(lanes.middles[0] - lanes.width, 0), min(lanes.middles[-1] + lanes.width, 1)
    along = (top / points, bottom / points) if bottom - top > points / 20 else (0, 1)
    return frame.part(sides, along, picture.size)


def _banded(sketch: Sketch, lanes: Lanes, polarity: str, written: Array) -> tuple[Array, Array]:
    """From where to where the lanes surely hold bands, and where they possibly do."""
    bands, width = thicken(sketch.bands(polarity)), lanes.width * COLUMNS
    columns = np.clip(lanes.at(centres(ROWS)).T * COLUMNS, 0, COLUMNS - 1).astype(int)
    # In a row of labels, some have too few strokes to be told from bands.
    written = written | (written.sum(axis=1, keepdims=True) > max(written.shape[1] / 4, 1))
    ranges = []
    for narrowest, widest, share in ((0.6, 1.6, 0.04), (0.35, 2.5, 0.02)):
        marks = erode(bands, narrowest * width) - wider_than(bands, widest * width)
        # The bumps on something that spans the lanes, such as the gel's edge, are not bands.
        marks = np.where(marks > 0.4 * bands, marks, 0)
        marks = np.where(written, 0, np.take_along_axis(marks, columns, axis=1)).max(axis=1)
        rows = np.flatnonzero(marks > max(3 * sketch.noise, share * marks.max()))
        ranges.append((rows[0] / ROWS, (rows[-1] + 1) / ROWS) if rows.size else (0, 1))
    return np.array(ranges[0]), np.array([np.min(ranges), np.max(ranges)])


def _end_of_lanes(traces: Array, banded: int, faint: int, span: int) -> int:
    """The first point to keep, given about where the sure bands and the faint ones begin."""
    reach = max(round(0.004 * span), 1)
    smooth = ndimage.uniform_filter1d(traces, reach, axis=1)
    height = np.median(np.ptp(smooth[:, banded : banded + span], axis=1))
    least = max(0.04 * height, 8 * noise_level(smooth.T, reach))
    # A band falls away on both sides, unlike the step at which a lane's background begins.
    narrow = smooth - ndimage.grey_opening(smooth, (1, 14 * reach + 1), mode="nearest")
    is_band = narrow[:, banded:] > np.maximum(least, 0.15 * height)
    firsts = banded + np.where(is_band.any(axis=1), is_band.argmax(axis=1), span)
    slack = 4 * reach + 4 * traces.shape[1] // ROWS
    inner = max(min(int(np.median(firsts)) - 4 * reach, firsts.min(), banded + slack), 0)
    outer = max(round(faint - _ROOM * span), 0)
    padded = np.pad(smooth, ((0, 0), (reach, reach)), mode="edge")
    change = np.abs(np.median(padded[:, 2 * reach :] - padded[:, : -2 * reach], axis=0))
    # A change that is still under way here is the flank of the outermost band.
    while inner > outer and change[inner - 1] > least:
        inner -= 1
    steps = np.flatnonzero(change[outer:inner] > least)
    return int(outer + steps[-1] + 1) if steps.size else outer
