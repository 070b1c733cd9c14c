"""From an image file to a gel: settle the layout, then read by it."""

from dataclasses import replace
from pathlib import Path

from bandmark.data import Gel
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.read.image.decode import MIN_SIDE, Picture, decode
from bandmark.read.image.extent import crop_to_lanes
from bandmark.read.image.frame import OPPOSITE, Box, Frame
from bandmark.read.image.lanes import Lanes, find_lanes
from bandmark.read.image.overlay import make_overlay
from bandmark.read.image.pose import Pose, weigh_pose
from bandmark.read.image.sketch import Sketch, sketch_frame
from bandmark.read.image.surround import without_surround
from bandmark.read.image.traces import saturated_lanes, take_traces, wells_first_evidence
from bandmark.settings import Settings

# Most pictures have their wells on top; it takes this much evidence to believe otherwise.
_UPRIGHT_PRIOR = 0.3


def read_image(path: Path, settings: Settings) -> Gel:
    """Find the lanes on a TIFF, PNG or JPEG image and take a trace along each.

    Lanes count from left to right with the wells on top. So if the wells turn out to be at the
    other end, both the points and the lanes are in reverse: use `traces[::-1, ::-1]`.

    Args:
        path: The image.
        settings: Its `wells`, `lanes`, `polarity`, `crop` and `tilt` override the guesses.

    Returns:
        The gel. Its (lanes, points) traces are linear in the grey level, bands high.

    Raises:
        InputError: The file is damaged, over a limit, or shows no lanes.
    """
    try:
        return _read(decode(path), path.stem, settings)
    except InputError as error:
        raise InputError(message("{path}: {error}", path=path, error=error)) from error.__cause__


def _read(picture: Picture, name: str, settings: Settings) -> Gel:
    clean, box = without_surround(picture)
    if settings.crop is not None:
        box = _given_box(picture, settings.crop)
    (frame, polarity, _), doubts = _settle_pose(clean, box, settings)
    if settings.crop is None:
        # Flat borders may be a clean background, with room for the lanes' ends or empty lanes.
        frame = frame.part((-0.25, 1.25), (-0.25, 1.25), picture.size)
        sketch, lanes = _lanes_in(clean, frame, polarity, settings.lanes)
        frame = crop_to_lanes(picture, clean, frame, sketch, lanes, polarity)
    _, lanes = _lanes_in(clean, frame, polarity, settings.lanes)
    traces = take_traces(picture, frame, lanes, polarity)
    if settings.wells not in OPPOSITE:
        evidence = wells_first_evidence(traces) + _UPRIGHT_PRIOR * frame.upright
        if evidence < 0:
            # Found afresh, so that giving this side as an option reads the very same traces.
            frame = replace(frame, wells=OPPOSITE[frame.wells])
            _, lanes = _lanes_in(clean, frame, polarity, settings.lanes)
            traces = take_traces(picture, frame, lanes, polarity)
        if abs(evidence) < 0.5:
            text = message("the wells seem to be at the {at}; if not, set `wells`", at=frame.wells)
            doubts += (Notice("wells-unsure", text),)
    if saturated := saturated_lanes(traces, picture.bounded):
        doubts += (
            Notice(
                "saturated",
                f"saturated in lane{'s' * (len(saturated) > 1)} {', '.join(map(str, saturated))}: "
                "the strongest bands are cut off and may merge; a shorter exposure avoids it",
            ),
        )
    return Gel(
        name,
        traces,
        wells="start" if settings.wells in OPPOSITE else "guessed",
        guesses=_guesses(settings, frame, polarity, len(traces)),
        warnings=tuple(
            Notice(each.code, message("{name}: {each}", name=name, each=each))
            for each in picture.warnings + lanes.doubts + doubts
        ),
        overlay=make_overlay(picture, frame, lanes),
    )


def _settle_pose(picture: Picture, box: Box, settings: Settings) -> tuple[Pose, tuple[Notice, ...]]:
    sides = [settings.wells] if settings.wells in OPPOSITE else ["top", "left"]
    poses = [weigh_pose(picture, box, side, settings.tilt, settings.polarity) for side in sides]
    if len(poses) == 1:
        return poses[0], ()
    lead = poses[0].evidence - poses[1].evidence + _UPRIGHT_PRIOR
    doubt = message("it is unclear which way the lanes run; check them, and set `wells`")
    return poses[lead < 0], (Notice("lanes-unsure", doubt),) if abs(lead) < 2 else ()


def _given_box(picture: Picture, crop: tuple[int, ...]) -> Box:
    left, top, right, bottom = crop
    width, height = picture.size
    box = left, top, min(right, width), min(bottom, height)
    if min(box[2] - left, box[3] - top) < MIN_SIDE:
        raise InputError(
            message(
                "`crop={crop}` leaves too little of the {width} × {height} "
                "image; give its left, top, right and bottom, "
                "in pixels from the top left corner",
                crop=crop,
                width=width,
                height=height,
            )
        )
    return box


def _lanes_in(
    picture: Picture, frame: Frame, polarity: str, count: int | None
) -> tuple[Sketch, Lanes]:
    sketch = sketch_frame(picture, frame)
    lanes = find_lanes(sketch, polarity, count)
    if lanes is None:
        raise InputError(
            message(
                "found no lanes of {polarity} bands; if there are some, "
                "set `polarity`, `wells`, `crop` or `lanes`",
                polarity=polarity,
            )
        )
    return sketch, lanes


def _guesses(settings: Settings, frame: Frame, polarity: str, lanes: int) -> dict[str, str]:
    decided = {
        "polarity": polarity,
        "wells": frame.wells,
        "crop": ",".join(map(str, frame.box)),
        "tilt": f"{frame.tilt:g}",
        "lanes": str(lanes),
    }
    unset = (None, "auto", "start", "end")
    return {name: value for name, value in decided.items() if getattr(settings, name) in unset}
