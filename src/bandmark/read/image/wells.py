"""Lines of wells, where they show."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.marks import Marks, likeness
from bandmark.read.image.pose import Pose

# How many teeth beyond the outer lanes are searched for unused wells.
_BEYOND = 3


def on_teeth(pose: Pose, marks: Marks, weights: Array, teeth: Array, spread: float) -> Array:
    """(teeth, rows) the weight of the best mark on each tooth, `spread` bands' widths along it."""
    reading = pose.reading
    offsets = (reading.slant.undo(marks.x, marks.y) - teeth[:, None]) / reading.width
    lanes, chosen = np.nonzero(np.abs(offsets) < 0.3)
    down = (np.arange(reading.shape[0]) - marks.y[chosen, None]) / (spread * reading.width)
    shown = np.zeros((len(teeth), reading.shape[0]))
    logs = np.log(weights[chosen, None].clip(1e-300)) - 0.5 * down**2
    marked, starts = np.unique(lanes, return_index=True)
    for lane, own in zip(marked, np.split(logs, starts)[1:], strict=True):
        shown[lane] = np.exp(own.max(axis=0))
    return shown


def find_wells(pose: Pose) -> tuple[Array, Array]:
    """The rows of the sketch that may be lines of wells, and from 0 to 1 how sure each is.

    A band that all samples share makes a line too. But only wells are hollow, and only they go on
    where nothing was loaded.
    """
    reading, width = pose.reading, pose.reading.width
    comb, marks = reading.comb, reading.marks
    beyond = comb.pitch * np.arange(1, _BEYOND + 1)
    teeth = np.r_[comb.teeth[0] - beyond[::-1], comb.teeth, comb.teeth[-1] + beyond]

    def presence(marks: Marks) -> Array:
        weights = marks.shape * likeness(marks.width, width, 0.4) * (marks.thickness < 0.6 * width)
        return on_teeth(pose, marks, np.minimum(weights / 0.12, 1), teeth, 0.2)

    hollow, solid = presence(reading.hollows), presence(marks)
    lined = ndimage.maximum_filter1d(_longest_run(np.maximum(hollow, solid)) > 3.5, int(width) + 1)
    evidence = reading.evidence(1.0 - lined)
    elsewhere = np.interp(teeth, np.arange(reading.shape[1]), evidence.shown)
    heights = on_teeth(pose, marks, marks.height * (reading.weights > 0.15), teeth, 0.3)
    rows = np.arange(reading.shape[0])
    cells = reading.smears.cell(teeth[:, None], rows)
    loaded = np.flatnonzero((elsewhere > 0.5) | (heights.max(axis=1) > 0.7 * reading.height))
    if not loaded.size:
        return np.empty(0), np.empty(0)
    inner = slice(loaded[0], loaded[-1] + 1)
    covered = np.maximum(hollow, solid)[inner].mean(axis=0)
    sure = _ramp(_longest_run(hollow), 1.5, 4.5) * _ramp(covered, 0.25, 0.55)
    # Wells that show only here and there divide no rows, but may still tell where lanes begin.
    sure = np.maximum(sure, 0.2 * _ramp(hollow.sum(axis=0), 1.5, 3))

    unused = np.asarray(elsewhere < 0.15)
    unused[inner] = False
    passed = np.interp(teeth, np.arange(reading.shape[1]), np.cumsum(evidence.walls))
    unused &= np.abs(passed - np.clip(passed, passed[loaded[0]], passed[loaded[-1]])) < 0.5
    faint = 1 - _ramp(heights[unused].max(axis=0, initial=0) / reading.height, 0.35, 0.7)
    # A glint in a well is seldom in the shape of a band.
    glints = reading.smears.bulge[cells]
    solid = np.maximum(solid, _ramp(glints / reading.height, 0.04, 0.15))
    covered = np.maximum(hollow, solid)[inner].mean(axis=0)
    # Bands follow their wells, whereas a line of primers or dye ends its lanes.
    bands = on_teeth(pose, marks, reading.weights, teeth[inner], 0.1).sum(axis=0) * ~lined
    total = np.cumsum(bands)
    ahead, behind = (
        np.abs(np.interp(rows + side * 8 * width, rows, total) - total) for side in (1, -1)
    )
    leading = _ramp(ahead / (ahead + behind + 1e-9), 0.15, 0.35)
    bare = _ramp(solid[unused].sum(axis=0), 0.8, 2) * _ramp(covered, 0.4, 0.7)
    # No lane runs on through a well.
    nearby = ndimage.maximum_filter1d(
        on_teeth(pose, marks, reading.weights, teeth[inner], 0.1), int(0.5 * width) + 1
    )
    before, after = (
        nearby[:, np.clip(rows + side * round(0.7 * width), 0, rows[-1])] for side in (-1, 1)
    )
    bare *= 1 - _ramp(np.minimum(before, after).max(axis=0), 0.1, 0.25)
    sure = ndimage.gaussian_filter1d(np.maximum(sure, bare * faint * leading), 0.08 * width)
    # The one line of a blot is its bands.
    stain = reading.smears.stain[cells][inner].sum(axis=0) ** 2
    share = width * ndimage.uniform_filter1d(stain, int(width) + 1) / (stain.sum() + 1e-30)
    sure *= 1 - _ramp(share, 0.5, 0.7)
    graded = sure * (1 + 0.01 * ndimage.gaussian_filter1d(sure, 0.5 * width))
    tops = (graded == ndimage.maximum_filter1d(graded, int(3 * width))) & (sure > 0.15)
    return np.flatnonzero(tops) + 0.5, sure[tops]


def _longest_run(present: Array) -> Array:
    """For each row, the most teeth that are present in a stretch with few absent."""
    run = best = np.zeros(present.shape[1])
    for tooth in present:
        run = np.maximum(run + 1.4 * tooth - 0.4, 0)
        best = np.maximum(best, run)
    return best


def _ramp(values: Array, low: float, high: float) -> Array:
    return np.clip((values - low) / (high - low), 0, 1)
