"""A picture read as a person reads it: how the gel lies, then its rows, then each row's lanes."""

from dataclasses import dataclass, replace

import numpy as np

from bandmark.notices import Notice
from bandmark.read.image.choices import Choice, Usual
from bandmark.read.image.count import choose_lanes, count_lanes
from bandmark.read.image.decode import Picture
from bandmark.read.image.direction import wells_first_evidence
from bandmark.read.image.extent import sketch_gaps, sketch_traces, trim_lanes
from bandmark.read.image.frame import OPPOSITE, Box, Frame, centres
from bandmark.read.image.lanes import Lanes, follow_lanes
from bandmark.read.image.pose import Pose, find_pose
from bandmark.read.image.rows import Row, find_rows
from bandmark.settings import Settings

# Most pictures have their wells on top; it takes this much evidence to believe otherwise.
_TOP_PRIOR = 1.0
_DIRECTION_DOUBT = 0.2


@dataclass(frozen=True, eq=False)
class Layout:
    """One row of wells: its lanes within `frame`, and the `crop` that just holds them."""

    frame: Frame
    lanes: Lanes
    crop: Frame
    polarity: str
    notices: tuple[Notice, ...]


def find_layouts(
    picture: Picture, crop: Box | None, settings: Settings, usual: Usual
) -> list[Layout]:
    """The rows that agree with what is given; none if no lanes show.

    A `crop` is read from end to end, as one row unless `rows` is set.
    """
    if (found := find_pose(picture, crop, settings, usual)) is None:
        return _divided_evenly(crop, settings) if crop else []
    pose, polarity, wells = found
    if settings.wells in OPPOSITE:
        wells = Choice("wells", settings.wells)
    else:
        wells = _direction(pose, wells, settings).among(usual)
    if wells.value == OPPOSITE[pose.frame.wells]:
        pose = pose.upside_down()
    rows, division = find_rows(pose, settings.rows)
    if crop and settings.rows is None:
        rows = [Row(0, len(pose.sketch))]
        division = Choice("rows", 1, (division.value,) * (division.value != 1))
    elif (division := division.among(usual)).value != len(rows):
        rows, _ = find_rows(pose, int(division.value))
    counts = [count_lanes(pose, row) for row in rows]
    numbers = [count.best for count in counts]
    if settings.rows is None and not division.settled and 3 * min(numbers) < max(numbers):
        division = replace(division, rivals=division.rivals or (len(rows) - 1,))
    shared = polarity.notices + wells.notices + division.notices

    layouts = []
    for number, (row, count) in enumerate(zip(rows, counts, strict=True), 1):
        teeth, notices = choose_lanes(count, settings.lanes, usual, counts)
        if not teeth.size:
            continue
        lanes = trim_lanes(pose, follow_lanes(pose.reading, row, teeth))
        if crop:
            start, stop = lanes.start * (number > 1), lanes.stop if number < len(rows) else 1
            lanes = replace(lanes, start=start, stop=stop)
        around = pose.frame if crop and len(rows) == 1 else _around(pose, lanes, picture.size)
        start, stop = pose.frame.ends_of(around)
        lanes = replace(lanes, start=start, stop=stop)
        layouts.append(Layout(pose.frame, lanes, around, pose.polarity, shared + notices))
    return layouts


def _direction(pose: Pose, axis: Choice, settings: Settings) -> Choice:
    """Which end of the lanes has the wells, given the choice between upright and sideways."""
    rows, _ = find_rows(pose, settings.rows)
    teeth = pose.reading.comb.teeth
    evidence = [
        wells_first_evidence(sketch_traces(pose, lanes), sketch_gaps(pose, lanes))
        for lanes in (trim_lanes(pose, follow_lanes(pose.reading, row, teeth)) for row in rows)
    ]
    odds = np.mean(evidence) + 2 * (rows[0].wells_above - rows[-1].wells_below)
    odds += _TOP_PRIOR * pose.frame.upright
    side = pose.frame.wells if odds >= 0 else OPPOSITE[pose.frame.wells]
    rivals = (OPPOSITE[side],) * bool(abs(odds) < _DIRECTION_DOUBT) + axis.rivals
    return Choice("wells", side, rivals, axis.settled and not rivals)


def _around(pose: Pose, lanes: Lanes, size: tuple[int, int]) -> Frame:
    places = lanes.at(lanes.along(np.linspace(0, 1, 9)))
    across = places.min() - 0.9 * lanes.width, places.max() + 0.9 * lanes.width
    return pose.frame.part(across, (lanes.start, lanes.stop), size)


def _divided_evenly(box: Box, settings: Settings) -> list[Layout]:
    """Where nothing shows, lanes can still be read by the user's word for all of them."""
    if settings.lanes is None or settings.polarity == "auto":
        return []
    frame = Frame(box, settings.wells if settings.wells in OPPOSITE else "top", settings.tilt or 0)
    lanes = Lanes(np.repeat(centres(settings.lanes)[:, None], 2, axis=1), 1 / settings.lanes)
    notice = Notice("lane-count-forced", "no lanes show, so the width was divided evenly")
    return [Layout(frame, lanes, frame, settings.polarity, (notice,))]
