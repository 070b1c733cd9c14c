"""Where the lanes of one row lie in a frame."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.read.image.reading import SketchReading
from bandmark.read.image.rows import Row

_KNOTS = np.linspace(0, 1, 33)
_MOST_MARKS = 300


@dataclass(frozen=True, eq=False)
class Lanes:
    """Lanes from left to right, in shares of the frame's width and length.

    Attributes:
        paths: (lanes, knots) the middle of each lane, at even steps down the frame.
        width: The width of the bands.
        start, stop: Where the lanes begin and end.
    """

    paths: Array
    width: float
    start: float = 0.0
    stop: float = 1.0

    def along(self, shares: Array) -> Array:
        """Shares of the lanes' length, as shares of the frame's."""
        return self.start + shares * (self.stop - self.start)

    def at(self, along: Array) -> Array:
        """(lanes, places) the middles at these shares of the frame's length."""
        knots = np.linspace(0, 1, self.paths.shape[1])
        return np.array([np.interp(along, knots, path) for path in self.paths])


def follow_lanes(reading: SketchReading, row: Row, teeth: Array) -> Lanes:
    """Lanes that bend to pass through their bands. Neighbours bend much alike."""
    marks, width = reading.marks, reading.width
    length, columns = reading.shape
    pitch = float(np.median(np.diff(teeth))) if len(teeth) > 1 else 2 * width
    lane = np.abs(reading.columns[:, None] - teeth).argmin(axis=1)
    aside = (reading.columns - teeth[lane]) / width
    weights = (
        reading.weights * (row.top <= marks.y) * (marks.y < row.bottom) * (np.abs(aside) < 0.7)
    )
    chosen = np.argsort(-weights, kind="stable")[: min(_MOST_MARKS, int((weights > 0.03).sum()))]
    lane, aside, weights, y = lane[chosen], aside[chosen], weights[chosen], marks.y[chosen]
    reach = max(0.35 * (row.bottom - row.top), 3 * width)

    def covariance(lanes: Array, rows: Array) -> Array:
        along = np.exp(-0.5 * ((rows[:, None] - y) / reach) ** 2)
        apart = (teeth[lanes, None] - teeth[lane]) / pitch
        return 0.03 * along * np.exp(-0.5 * (apart / 3) ** 2) + (apart == 0) * (
            0.005 + 0.005 * along
        )

    # A Gaussian process, refitted so that marks far from a lane's course lose their say.
    prior, expected, pull = covariance(lane, y), np.zeros(len(y)), np.zeros(len(y))
    for tolerance in (0.25, 0.18, 0.15):
        say = weights * np.exp(-0.5 * ((aside - expected) / tolerance) ** 2) + 1e-6
        pull = np.linalg.solve(prior + np.diag(0.004 / say), aside)
        expected = prior @ pull
    down = _KNOTS * length
    bends = np.array([covariance(np.full(len(down), k), down) @ pull for k in range(len(teeth))])
    paths = reading.slant.apply(teeth[:, None] + width * bends, down)
    return Lanes(
        paths / columns, min(width, pitch) / columns, row.top / length, row.bottom / length
    )
