"""Where lanes begin and end."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.lanes import Lanes
from bandmark.read.image.marks import noise_level
from bandmark.read.image.pose import Pose
from bandmark.read.image.reading import quantile
from bandmark.read.image.traces import CORE

# Room left beyond the outermost bands, as a share of the distance between them.
_ROOM = 0.14


def sketch_traces(pose: Pose, lanes: Lanes) -> Array:
    """(lanes, points) rough traces, with a point for each row of the sketch."""
    return _levels(pose, lanes, CORE * lanes.width * np.linspace(-0.5, 0.5, 11))[..., 4:7].mean(2)


def sketch_gaps(pose: Pose, lanes: Lanes) -> Array:
    """(lanes, points) the same for the gel just beside each lane, on its clearer side."""
    return _levels(pose, lanes, lanes.width * np.outer([-1, 1], [0.55, 0.62, 0.7]).ravel())[..., 1]


def _levels(pose: Pose, lanes: Lanes, offsets: Array) -> Array:
    """(lanes, points, offsets) the levels across each lane, from the lowest to the highest."""
    length, columns = pose.sketch.shape
    first = min(max(round(lanes.start * length), 0), length - 1)
    rows = np.arange(first, np.clip(round(lanes.stop * length), first + 1, length))
    places = (lanes.at((rows + 0.5) / length)[..., None] + offsets) * columns
    return np.sort(pose.sketch[rows[:, None], np.clip(places.astype(int), 0, columns - 1)])


def trim_lanes(pose: Pose, lanes: Lanes) -> Lanes:
    """The lanes with a little room around their bands, short of any edge, margin or label."""
    length = len(pose.sketch)
    lanes = _on_the_gel(pose, lanes)
    traces, first = sketch_traces(pose, lanes), round(lanes.start * length)
    points = traces.shape[1]
    if points < 16 or (banded := _banded(pose, lanes)) is None:
        return lanes
    sure, possible = (np.clip(np.rint(each).astype(int) - first, 1, points - 1) for each in banded)
    # A smear that goes on beyond the last band is kept with it.
    excess = ndimage.uniform_filter1d(traces - sketch_gaps(pose, lanes), 5).max(axis=0)
    clear = np.r_[0, np.flatnonzero(excess[:-1] < 0.15 * pose.reading.height), points - 1]
    sure = np.array([clear[clear <= sure[0]].max() + 1, clear[clear >= sure[1]].min()])
    possible = np.array([min(possible[0], sure[0]), max(possible[1], sure[1])])
    span = max(possible[1] - possible[0], round(5 * pose.reading.width))
    thickest = round(1.2 * pose.reading.width)
    top = _end_of_lanes(traces, sure[0], possible[0], span, thickest)
    bottom = points - _end_of_lanes(
        traces[:, ::-1], points - sure[1], points - possible[1], span, thickest
    )
    if bottom - top < 8:
        return lanes
    return replace(lanes, start=(first + top) / length, stop=(first + bottom) / length)


def _on_the_gel(pose: Pose, lanes: Lanes) -> Lanes:
    """The lanes up to the gel's ends, where the level beside them steps and does not come back."""
    reading, length = pose.reading, len(pose.sketch)
    first, width = round(lanes.start * length), reading.width
    ground = np.median(sketch_gaps(pose, lanes), axis=0)
    in_lanes = _in_lanes(pose, lanes)
    weights = in_lanes * np.sqrt(reading.marks.height)
    if len(ground) < 16 or not weights.any():
        return lanes
    near, far = max(round(0.2 * width), 2), round(3 * width)
    ground = ndimage.median_filter(ground, near | 1, mode="nearest")
    least = max(0.08 * reading.height, 6 * noise_level(ground[:, None], near))

    def end(ground: Array, banded: float) -> int:
        """The first point that is off the gel, going on from where most bands end."""
        padded = np.pad(ground, (near, far + 2 * near), mode="edge")
        beyond = np.lib.stride_tricks.sliding_window_view(padded[3 * near :], far)[: len(ground)]
        beyond = beyond - padded[: len(ground), None]
        low, high = np.sort(beyond)[:, [far // 4, -1 - far // 4]].T
        lasting = np.maximum(low, -high)
        # A glow or a dye's shadow comes on gradually, and the flank of a band follows its rise.
        behind = np.pad(ground, (4 * near, 0), mode="edge")
        before = np.ptp(np.lib.stride_tricks.sliding_window_view(behind, 4 * near + 1), axis=1)
        steps = (lasting > least) & (np.abs(beyond[:, : near + 1]).max(axis=1) > 0.7 * lasting)
        steps &= (lasting > 3 * before) | (lasting > reading.height)
        steps[: max(int(banded + near), 0)] = False
        if not steps.any():
            return len(ground)
        at = int(steps.argmax())
        return (
            at
            - near // 2
            + int(np.argmax(np.abs(padded[near + at :][: 3 * near + 1] - ground[at]) > least / 2))
        )

    top, bottom = (quantile(reading.marks.y, share, weights) - first for share in (0.04, 0.96))
    clear = np.r_[reading.marks.y[in_lanes > 0.4], _bars(pose, lanes)] - first
    top, bottom = clear.min(initial=top), clear.max(initial=bottom)
    start, stop = len(ground) - end(ground[::-1], len(ground) - top), end(ground, bottom)
    down = first + np.arange(len(ground)) + 0.5
    columns = reading.slant.undo(lanes.at(down / length) * reading.shape[1], down)
    inside = np.flatnonzero(np.median(reading.on_gel[reading.smears.cell(columns, down)], 0) > 0.15)
    start = max(start, int(inside.min(initial=max(int(top - width), 0))))
    stop = min(stop, int(inside.max(initial=int(bottom + 0.5 * width))) + 1)
    return replace(lanes, start=(first + start) / length, stop=(first + stop) / length)


def _in_lanes(pose: Pose, lanes: Lanes) -> Array:
    """The weight of each mark as a band of these lanes."""
    reading = pose.reading
    along = reading.marks.y / reading.shape[0]
    aside = np.abs(lanes.at(along) * reading.shape[1] - reading.marks.x).min(axis=0) / reading.width
    return reading.weights * (aside < 0.25) * (lanes.start <= along) * (along < lanes.stop)


def _bars(pose: Pose, lanes: Lanes) -> Array:
    """The rows in which thick bands of neighbouring lanes run together, and those next to them."""
    reading, (length, columns) = pose.reading, pose.reading.shape
    down = reading.smears.y
    cells = reading.smears.cell(reading.slant.undo(lanes.at(down / length) * columns, down), down)
    barred = np.quantile(reading.smears.stain[cells], 0.7, axis=0) > 0.3 * reading.height
    barred = ndimage.binary_dilation(ndimage.binary_opening(barred, np.ones(2)), iterations=2)
    return down[barred & (lanes.start * length <= down) & (down < lanes.stop * length)]


def _banded(pose: Pose, lanes: Lanes) -> tuple[Array, Array] | None:
    """From where to where the lanes surely hold bands, and where they possibly do."""
    reading = pose.reading
    marks, (length, columns) = reading.marks, reading.shape
    weights = _in_lanes(pose, lanes)
    smears = reading.smears
    down = smears.y[(lanes.start * length <= smears.y) & (smears.y < lanes.stop * length)]
    cells = smears.cell(reading.slant.undo(lanes.at(down / length) * columns, down), down)
    smeared = smears.height[cells].max(axis=0, initial=0) / reading.height
    # Above the first bands, the faintest marks are the rims of wells.
    rims = (marks.y < quantile(marks.y, 0.05, weights * marks.height)) & (
        marks.height < 0.1 * reading.height
    )
    weights = weights * ~rims
    ranges = []
    for weight, height in ((0.2, 0.15), (0.08, 0.08)):
        bands, rows = marks[weights > weight], np.r_[down[smeared > height], _bars(pose, lanes)]
        ends = np.r_[bands.y - bands.thickness / 2, bands.y + bands.thickness / 2, rows]
        if ends.size:
            ranges.append(np.array([ends.min(), ends.max()]))
    return (ranges[0], ranges[-1]) if ranges else None


def _end_of_lanes(traces: Array, banded: int, faint: int, span: int, thickest: int) -> int:
    """The first point to keep, given about where the sure bands and the faint ones begin."""
    reach = max(round(0.004 * span), 1)
    smooth = ndimage.uniform_filter1d(traces, reach, axis=1)
    height = np.median(np.ptp(smooth[:, banded : banded + span], axis=1))
    least = max(0.04 * height, 8 * noise_level(smooth.T, reach))
    # A band falls away on both sides, unlike the step at which a lane's background begins.
    narrow = smooth - ndimage.grey_opening(
        smooth, (1, max(14 * reach, thickest) + 1), mode="nearest"
    )
    is_band = narrow[:, banded:] > np.maximum(least, 0.15 * height)
    firsts = banded + np.where(is_band.any(axis=1), is_band.argmax(axis=1), span)
    slack = 4 * reach + traces.shape[1] // 90
    inner = max(
        min(int(np.median(firsts)) - 4 * reach, firsts.min(), banded + slack, traces.shape[1]), 0
    )
    outer = max(round(faint - _ROOM * span), 0)
    padded = np.pad(smooth, ((0, 0), (reach, reach)), mode="edge")
    change = np.abs(np.median(padded[:, 2 * reach :] - padded[:, : -2 * reach], axis=0))
    # A change that is still under way here is the flank of the outermost band.
    while inner > outer and change[inner - 1] > least:
        inner -= 1
    steps = np.flatnonzero(change[outer:inner] > least)
    return int(outer + steps[-1] + 1) if steps.size else outer
