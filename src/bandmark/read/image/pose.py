"""How a gel lies on its picture: the way its lanes run, their tilt and the shade of the bands."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.read.image.choices import Choice, Usual
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import OPPOSITE, Box, Frame
from bandmark.read.image.marks import find_marks
from bandmark.read.image.reading import RIVAL_WIDTH, SketchReading, best_readings, read_at, stacking
from bandmark.read.image.sketch import edge_angle, sketch_frame
from bandmark.read.image.slant import turn_needed
from bandmark.settings import Settings

SIGNS = {"light": 1, "dark": -1}
# Most pictures have upright lanes: a sideways reading must be worth this many times as much.
_UPRIGHT_ODDS = 2.0
# A reading is in doubt where another is worth this share of it.
_RIVAL = 0.75
# Smaller angles are left to the lanes, which are followed.
_LEAST_TILT = 0.5
# Read the wrong way, no picture has this many clear bands in lanes beside its fullest.
_PLAIN = 8
# A closer look is taken if the comb scores below this on a picture of this many pixels. It is
# believed if its bands are narrower than this, since wider ones would have shown before.
_POOR, _LARGE, _SMALL = 8, 500_000, 22


@dataclass(frozen=True, eq=False)
class Pose:
    """A frame with the best reading of its sketch.

    Attributes:
        sketch: Bands are bright on it.
        rivals: Readings with lanes at another spacing that are worth nearly as much.
    """

    frame: Frame
    polarity: str
    sketch: Array
    reading: SketchReading
    rivals: tuple[SketchReading, ...]

    @property
    def worth(self) -> float:
        return self.reading.worth * (_UPRIGHT_ODDS if self.frame.upright else 1)

    @property
    def plain(self) -> bool:
        """Whether so many clear bands stand in lanes that these cannot run the other way."""
        reading = self.reading
        stacked = stacking(reading.columns, reading.weights**2, reading.width, reading.shape[1])
        lanes = np.sort(stacked[reading.comb.filled.astype(int)])
        return bool(lanes[:-1].sum() > _PLAIN)

    def upside_down(self) -> "Pose":
        """The same, with the wells at the other end."""
        sketch = np.ascontiguousarray(self.sketch[::-1, ::-1])
        shape = sketch.shape
        best, *rivals = (
            read_at(
                sketch, each.marks.upside_down(shape), each.hollows.upside_down(shape), each.width
            )
            for each in (self.reading, *self.rivals)
        )
        frame = replace(self.frame, wells=OPPOSITE[self.frame.wells])
        return Pose(frame, self.polarity, sketch, best, tuple(rivals))


class Found(NamedTuple):
    """A pose, the choice of its polarity, and that between wells at the top and at the left.

    Whether they are at the opposite side is left open.
    """

    pose: Pose
    polarity: Choice
    wells: Choice


def find_pose(picture: Picture, box: Box | None, settings: Settings, usual: Usual) -> Found | None:
    """The best pose in the box, or on the whole picture; None if nothing shows."""
    width, height = picture.size
    found = _weigh(picture, box or (0, 0, width, height), settings, usual)
    score = found.pose.reading.comb.score if found else 0
    if box or score > _POOR or width * height < _LARGE:
        return found
    # The lanes of a gel that is small on its picture show only from closer up.
    middle = width // 4, height // 4, 3 * width // 4, 3 * height // 4
    closer = _weigh(picture, middle, settings, usual)
    if closer and closer.pose.reading.width < _SMALL and closer.pose.reading.comb.score > 2 * _POOR:
        return closer
    return found


def _weigh(picture: Picture, box: Box, settings: Settings, usual: Usual) -> Found | None:
    frame = Frame(box, "top", settings.tilt or 0.0)
    sketch = sketch_frame(picture, frame)
    if settings.tilt is None and abs(rough := edge_angle(sketch)) > 3:
        frame = replace(frame, tilt=rough)
        sketch = sketch_frame(picture, frame)
    polarities = [settings.polarity] if settings.polarity in SIGNS else list(SIGNS)
    poses: list[Pose] = []
    if settings.wells not in ("left", "right"):
        poses += _poses(sketch, frame, polarities)
    if settings.wells not in ("top", "bottom") and not any(each.plain for each in poses):
        least = _RIVAL * max((each.worth for each in poses), default=0)
        # The narrowest lanes are dear to look for, so sideways only if nothing else shows.
        widths = (10 if poses else 0, math.inf)
        sideways = replace(frame, wells="left")
        poses += _poses(np.rot90(sketch, -1), sideways, polarities, least, widths)
    if not poses:
        return None
    poses.sort(key=lambda pose: -pose.worth)
    poses = [each for each in poses if each.worth >= _RIVAL * poses[0].worth]
    polarity = _choice("polarity", [each.polarity for each in poses]).among(usual)
    poses = [each for each in poses if each.polarity == polarity.value]
    axis = "left" if usual.get("wells") in ("left", "right") else "top"
    wells = _choice("wells", [each.frame.wells for each in poses])
    wells = wells.among({"wells": axis} if "wells" in usual else {})
    best = next(each for each in poses if each.frame.wells == wells.value)
    return Found(_levelled(picture, best) if settings.tilt is None else best, polarity, wells)


def _choice(name: str, values: list[str]) -> Choice:
    best, *rivals = dict.fromkeys(values)
    return Choice(name, best, tuple(rivals))


def _levelled(picture: Picture, pose: Pose) -> Pose:
    reading = pose.reading
    weights = reading.weights * np.sqrt(reading.marks.height)
    rest = turn_needed(reading.marks, weights, reading.width, reading.slant)
    if abs(rest) < _LEAST_TILT:
        return pose
    frame = replace(pose.frame, tilt=round(pose.frame.tilt + rest, 1) + 0.0)
    widths = [each.width for each in (reading, *pose.rivals)]
    near = (min(widths) / 1.7, max(widths) * 1.7)
    return next(iter(_poses(sketch_frame(picture, frame), frame, [pose.polarity], 0, near)), pose)


def _poses(
    sketch: Array,
    frame: Frame,
    polarities: list[str],
    least: float = 0,
    widths: tuple[float, float] = (0, math.inf),
) -> list[Pose]:
    """A pose for each polarity, but for those that cannot be worth `least`."""
    sketch = np.ascontiguousarray(sketch)
    marks = dict(zip(SIGNS.values(), find_marks(sketch, widths), strict=True))
    poses = []
    for polarity in polarities:
        sign = SIGNS[polarity]
        if readings := best_readings(sign * sketch, marks[sign], marks[-sign], least):
            best, *others = readings
            rivals = tuple(
                each
                for each in others
                if each.worth > RIVAL_WIDTH * best.worth
                and each.width > 0.4 * best.width  # Or it reads the strokes of letters.
                and abs(math.log(each.comb.pitch / best.comb.pitch)) > 0.15
            )
            poses.append(Pose(frame, polarity, sign * sketch, best, rivals))
            least = max(least, _RIVAL * best.worth)
    return poses
