"""Whole readings of a sketch, weighed against each other.

A reading supposes that the bands are of one shade and about one width. It is worth the bands that
it finds stacked in evenly spaced lanes. Specks, lettering and the bench are marks too, but they
do not line up.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.comb import Comb, Evidence, fit_combs
from bandmark.read.image.hollows import line_of_wells, sunken
from bandmark.read.image.marks import Marks, likeness
from bandmark.read.image.slant import Slant, find_slant
from bandmark.read.image.smears import ACROSS, DOWN, Smears, find_smears

_WIDTHS_TRIED = 3
# Another width is a rival if its reading is worth this share of the best.
RIVAL_WIDTH = 0.6
# Standing in lanes makes marks worth about this many times as much.
_GAIN = 4
# The clearest marks of mere noise stay below this.
_LEAST_CLARITY = 9


@dataclass(frozen=True, eq=False)
class SketchReading:
    """Marks taken as bands of one width.

    Attributes:
        weights: For each mark, from 0 to 1, how much it counts as such a band.
        height: That of a strong band.
        on_gel: For each cell of `smears`, from 0 to 1, how like the gel its ground is.
        hollows: The marks of the other shade that may be empty wells.
        wells: For each column, from 0 to 1, whether an empty well is in line with it.
        shape: That of the sketch.
    """

    marks: Marks
    weights: Array
    width: float
    height: float
    slant: Slant
    smears: Smears
    on_gel: Array
    hollows: Marks
    wells: Array
    shape: tuple[int, ...]

    @property
    def columns(self) -> Array:
        """Where each mark is once the lanes are upright."""
        return self.slant.undo(self.marks.x, self.marks.y)

    def evidence(self, rows: Array) -> Evidence:
        """What speaks for a lane at each column. Each row of the sketch counts by its weight."""
        # A mark as strong as the bands is one, even if it is out of shape.
        strength = np.minimum(self.marks.height / self.height, 1)
        weights = self.weights ** (1 - 0.45 * strength) * rows[self.marks.y.astype(int)]
        stacked = stacking(self.columns, weights, self.width, self.shape[1])
        counted = rows[self.smears.y.astype(int)]
        bulges = self._in_bands(self.smears.bulge)
        # A mere bulge is believed where other lanes have bands too.
        company = (
            self.smeared.sum(axis=1, keepdims=True)
            - ndimage.uniform_filter1d(self.smeared, 11) * 11
        )
        smeared = np.maximum(self.smeared, bulges * company / (company + 1.5))
        shown = stacked + self._above_clutter(counted @ smeared)
        # On a blot, the fullest lanes have a single band, and the others are judged by them.
        tops = np.sort(shown[shown == ndimage.maximum_filter1d(shown, int(self.width) | 1)])
        shown /= np.clip(tops[-2:][0], 0.55, 1)
        hinted = self._above_clutter(counted @ bulges) + 0.3 * self.wells
        stain = (counted[:, None] * self.smears.stain).max(axis=0) / self.height
        filled = self.by_column(stain**2 / (stain**2 + 0.15**2))
        walls = self.walls(rows)
        shown /= 1 + 1.5 * self.width * walls
        return Evidence(shown, np.minimum(stacked, shown), hinted, filled, walls, self.width)

    @cached_property
    def smeared(self) -> Array:
        """The clear bands' worth in each cell of `smears`."""
        return self._in_bands(self.smears.height)

    def _in_bands(self, heights: Array) -> Array:
        return 0.6 / DOWN * heights**2 / (heights**2 + (0.2 * self.height) ** 2)

    def _above_clutter(self, values: Array) -> Array:
        """Cloth and glare are bright between the supposed lanes as well as on them."""
        values = ndimage.gaussian_filter1d(values, 1.2)
        sides = np.pad(values, 6, mode="edge")
        above = np.maximum(values - (sides[:-12] + sides[12:]) / 2, 0)
        return np.interp(np.arange(self.shape[1]) + 0.5, self.smears.x, above)

    def walls(self, rows: Array) -> Array:
        """For each column, the cost of supposing that the gel goes on across it."""
        weights = rows[self.smears.y.astype(int)] + 1e-9
        floor = np.pad(self.smears.floor[weights > 0.5 * weights.max()], ((0, 0), (9, 9)), "edge")
        # An edge is abrupt and runs the lanes' whole length, unlike a glow or a dye's shadow.
        before, across, after = (
            np.roll(floor, -k - 3, 1) - np.roll(floor, 3 - k, 1) for k in (-6, 0, 6)
        )
        ramp = sum(np.maximum(np.sign(across) * each, 0) for each in (before, after)) / 2
        steps = np.sort(np.abs(across) - ramp, axis=0)[len(floor) // 4, 9:-9] / self.height
        outside = 1 - np.average(self.on_gel, 0, weights)
        costs = 5 * np.tanh(np.maximum(steps - 0.03, 0) / 0.15) + 3 * np.maximum(outside - 0.4, 0)
        return self.by_column(costs) / self.width

    @cached_property
    def comb(self) -> Comb:
        """The lanes, judged over the whole sketch."""
        return fit_combs(self.evidence(np.ones(self.shape[0])), 1)[0]

    @cached_property
    def worth(self) -> float:
        """The evidence for this reading, comparable among those of one picture."""
        lanes = self.comb.filled.astype(int)
        if (
            not lanes.size
            or quantile(self.marks.clarity, 0.9, self.weights * self.marks.height**2)
            < _LEAST_CLARITY
        ):
            return 0.0
        strong = self.weights * np.sqrt(self.marks.height)
        # Lanes side by side bear each other out.
        in_step = np.exp(-0.5 * ((np.diff(lanes) / self.comb.pitch - 1) / 0.1) ** 2)
        support = 0.7 + np.r_[0, in_step] + np.r_[in_step, 0]
        banded = stacking(self.columns, strong, self.width, self.shape[1])[lanes] @ support
        smeared = self.by_column(self.smears.height.sum(axis=0))[lanes] @ support / DOWN
        # Seen sideways, any band is a smear. So smears count only where there are bands too.
        return float((banded + np.sqrt(banded * smeared)) * _size_prior(self.width, self.shape[1]))

    def by_column(self, values: Array) -> Array:
        smooth = ndimage.gaussian_filter1d(values, 1.2)
        return np.interp(np.arange(self.shape[1]) + 0.5, self.smears.x, smooth)


def best_readings(sketch: Array, marks: Marks, hollows: Marks, least: float) -> list[SketchReading]:
    """A reading for each of the commonest widths that may be worth `least`, the best first."""
    votes = marks.shape * np.sqrt(marks.height)
    widths = np.geomspace(6, 1.2 * sketch.shape[1], 80)
    common = (likeness(marks.width, widths[:, None], 0.15) * votes).sum(axis=1) * _size_prior(
        widths, sketch.shape[1]
    )
    tops = np.flatnonzero((common == ndimage.maximum_filter1d(common, 5)) & (common > 0))
    readings = []
    for top in tops[np.argsort(-common[tops])[:_WIDTHS_TRIED]]:
        if _GAIN * common[top] > least:
            readings.append(read_at(sketch, marks, hollows, float(widths[top])))
            least = max(least, RIVAL_WIDTH * readings[-1].worth)
    return sorted((each for each in readings if each.worth), key=lambda each: -each.worth)


def _size_prior(width: Array | float, columns: int) -> Array:
    """Wide marks explain more of a picture than the strokes of letters do, but lanes are many."""
    return np.asarray(width**1.5 / (1 + (5 * width / columns) ** 4) ** 0.65)


def quantile(values: Array, share: float, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order] + 1e-12)
    return float(values[order[np.searchsorted(total, share * total[-1])]])


def stacking(columns: Array, weights: Array, width: float, size: int) -> Array:
    """For each column, the weight of the marks on it, less what lies half a band to the sides.

    Marks that are strewn at random cancel out.
    """
    inside = (columns >= 0) & (columns < size)
    counts = np.bincount(columns[inside].astype(int), weights[inside], size).astype(float)
    offsets = np.arange(-int(width), int(width) + 1) / width
    kernel = np.exp(-0.5 * (offsets / 0.14) ** 2)
    kernel -= 0.5 * np.exp(-0.5 * ((np.abs(offsets) - 0.55) / 0.12) ** 2)
    return np.maximum(ndimage.convolve1d(counts, kernel, mode="constant"), 0)


def read_at(sketch: Array, marks: Marks, hollows: Marks, width: float) -> SketchReading:
    """The reading in which bands have this width. `hollows` are the marks of the other shade."""
    unlike = np.abs(np.log(marks.width / width))
    marks = marks[unlike <= max(0.8, unlike.min())]
    weights = marks.shape * likeness(marks.width, width, 0.27)
    votes = weights * np.sqrt(marks.height)
    slant = find_slant(marks, votes, width, sketch.shape)
    columns, size = slant.undo(marks.x, marks.y), sketch.shape[1]
    votes *= np.interp(columns, np.arange(size), stacking(columns, votes, width, size))
    # The best stacks tell what a band looks like here, and what the gel around it.
    height = quantile(marks.height, 0.7, votes)
    smears = find_smears(sketch, width, slant)
    cells = smears.cell(columns, marks.y)
    gel = ndimage.grey_opening(smears.ground, (1, 3 * ACROSS // 2))
    apart = np.abs(gel - quantile(gel[cells], 0.5, votes))
    on_gel = 1 / (1 + (apart / (3 * quantile(apart[cells], 0.6, votes) + 0.6 * height)) ** 4)
    # Along a gel's edge or a tray's, the ground itself is uneven.
    uneven = _range_across(smears.ground)
    uneven = np.maximum(uneven - 2 * quantile(uneven[cells], 0.6, votes), 0) + 1e-9
    weights *= on_gel[cells] * marks.height / (marks.height + 0.1 * height + uneven[cells])
    smeared = on_gel * smears.height**2 / (smears.height + 2 * uneven)
    hollows = sunken(sketch, hollows, width)
    wells = line_of_wells(hollows, width, slant, size)
    bulge = on_gel * smears.bulge**2 / (smears.bulge + 2 * uneven)
    smears = replace(smears, height=smeared, bulge=bulge, stain=on_gel * smears.stain)
    return SketchReading(
        marks, weights, width, height, slant, smears, on_gel, hollows, wells, sketch.shape
    )


def _range_across(cells: Array) -> Array:
    """The highest less the lowest level within the width of a band."""
    size = ACROSS + 1
    return ndimage.maximum_filter1d(cells, size) - ndimage.minimum_filter1d(cells, size)
