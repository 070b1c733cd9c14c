"""Writing that crosses the lanes: their numbers above the wells, a caption below."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame, centres
from bandmark.read.image.lanes import Lanes
from bandmark.read.image.sketch import ROWS

# Across a lane, a band or a speck rises and falls once; the strokes of a word do so repeatedly.
_SWINGS = 3.2
_SAMPLES = 48
# Ink has at least this share of the strongest bands' contrast.
_INK = 0.35
# The rows by which a letter may reach beyond those in which it has several strokes.
_REACH = 4


def find_lettering(picture: Picture, frame: Frame, lanes: Lanes) -> Array:
    """(ROWS, lanes) whether there is writing, in the rows of the frame's sketch."""
    along, offsets = centres(ROWS), (centres(_SAMPLES) - 0.5) * lanes.width
    strips = np.stack(
        [frame.sample(picture, place + offsets, along) for place in lanes.at(along)[..., None]], 1
    )
    strips = ndimage.uniform_filter1d(strips, 3)
    contrast = np.quantile(np.abs(strips - np.median(strips, axis=0)), 0.998)
    ranges, steps = np.ptp(strips, axis=2), np.abs(np.diff(strips)).sum(axis=2)
    # Grain swings too, but no further in one row than in most.
    inked = ranges > np.maximum(_INK * contrast, 5 * np.median(ranges))
    written = inked & (steps > _SWINGS * ranges)
    return ndimage.maximum_filter1d(written, 2 * _REACH + 1, axis=0)
