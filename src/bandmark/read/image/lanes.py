"""Where the lanes lie across a frame."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.read.image.columns import filled_lanes, lane_marks
from bandmark.read.image.comb import find_pitch, force_count, with_empty_lanes
from bandmark.read.image.frame import centres
from bandmark.read.image.sketch import COLUMNS, Sketch, wider_than


@dataclass(frozen=True, eq=False)
class Lanes:
    """Lanes from left to right, in shares of the frame's width.

    Attributes:
        middles: The middle of each lane, half way along the frame.
        leans: How far each moves to the right over the frame's length.
        width: The width of the bands.
        doubts: Warnings about the layout.
    """

    middles: Array
    leans: Array
    width: float
    doubts: tuple[Notice, ...] = ()

    def at(self, along: Array) -> Array:
        """(lanes, places) the middles at these shares of the frame's length."""
        return self.middles[:, None] + self.leans[:, None] * (along - 0.5)


def find_lanes(sketch: Sketch, polarity: str, count: int | None) -> Lanes | None:
    """The lanes in view, with the empty ones between them; or exactly `count` lanes."""
    bands = sketch.bands(polarity)
    filled, width, explained = filled_lanes(sketch, polarity)
    middles = with_empty_lanes(filled, find_pitch(filled, width))
    gaps = np.diff(middles)
    doubts = []
    if count is not None and count != len(middles):
        shown = len(middles)
        middles, width, how = force_count(filled, width, _hints(bands, width), count)
        text = message(
            "`lanes` is {count} but the image shows {shown}, so {how}; check the numbering",
            count=count,
            shown=shown,
            how=how,
        )
        doubts.append(Notice("lane-count-forced", text))
    elif gaps.size and gaps.max() > 1.5 * gaps.min():
        text = message("the lanes are unevenly spaced; check their number, and set `lanes`")
        doubts.append(Notice("lanes-unsure", text))
    elif count is None and explained < 0.5:
        text = message(
            "much of the image lies outside the lanes found; check them, and set `lanes`"
        )
        doubts.append(Notice("lanes-unsure", text))
    elif count is None and len(filled) > 2 and not np.isin(middles[[1, -2]], filled).all():
        text = message("an outer lane stands apart; if it is a label or a stain, set `crop`")
        doubts.append(Notice("lanes-unsure", text))
    if not middles.size:
        return None
    middles, leans = _follow(bands, middles, width)
    return Lanes((middles + 0.5) / COLUMNS, leans / COLUMNS, width / COLUMNS, tuple(doubts))


def _hints(bands: Array, width: float) -> Array:
    """For each column, how far it stands out in the rows where the gel has bands."""
    narrow = wider_than(bands, 0.2 * width) - wider_than(bands, 1.6 * width)
    rows = np.minimum(lane_marks(bands, width).max(axis=1), 0.3) + 1e-6
    signal = ndimage.uniform_filter1d(narrow * rows[:, None], max(round(0.6 * width), 1))
    # The strongest spot of each column is left out: alone, it may be a speck.
    spot = 7 * ndimage.uniform_filter1d(signal, 7, axis=0, mode="constant").max(axis=0)
    signal = signal.sum(axis=0) - spot
    return np.log(np.maximum(signal / (1.5e-3 * max(signal.max(), 1e-9)), 1))


def _follow(bands: Array, middles: Array, width: float) -> tuple[Array, Array]:
    """Middles and leans of lanes that drift to one side or fan out, fitted over the whole gel."""
    offsets = np.arange(-round(0.45 * width), round(0.45 * width) + 1)
    columns = np.clip(np.rint(middles).astype(int)[:, None] + offsets, 0, COLUMNS - 1)
    marks = lane_marks(bands, width)[:, columns]
    mass = marks.sum(axis=2) + 1e-12
    shifts = (marks * offsets).sum(axis=2) / mass
    weights = np.sqrt(mass / mass.max())
    depths = np.broadcast_to(centres(len(bands))[:, None] - 0.5, mass.shape)
    banded = np.average(depths, 0, weights)
    leverage = (weights * (depths - banded) ** 2).sum(axis=0)
    pull = (weights * (depths - banded) * shifts).sum(axis=0)
    # Both terms shrink to nothing where the bands cover too little of the lanes to tell.
    sideways = (middles - np.average(middles, weights=leverage)) / (np.ptp(middles) + width)
    drift = pull.sum() / (leverage.sum() + 1)
    fan = (pull * sideways).sum() / ((leverage * sideways**2).sum() + 0.5)
    leans = drift + fan * sideways
    return middles - leans * banded, leans
