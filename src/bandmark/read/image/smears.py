"""Whatever is as wide as a lane and brighter than the gel beside it, however long or blurred."""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.marks import noise_level
from bandmark.read.image.slant import Slant

# Cells across a band, and down the same distance.
ACROSS, DOWN = 10, 3
# A smear is at most this many times as long as it is wide.
_LONGEST = 8
_BILINEAR, _BOX = Image.Resampling.BILINEAR, Image.Resampling.BOX


@dataclass(frozen=True, eq=False)
class Smears:
    """A coarse grid over a sketch whose lanes were set upright.

    Attributes:
        x, y: The middles of its columns and rows, in the sketch's pixels.
        height: (rows, columns) how far a lane with its middle there would stand out.
        bulge: (rows, columns) the same above the mean of its two sides, which is less telling.
        stain: (rows, columns) how far it stands above the gel before and after it.
        ground: (rows, columns) the level with all bands and smears taken away.
        floor: The level without anything as narrow as a lane: the gel itself, or what is around it.
    """

    x: Array
    y: Array
    height: Array
    bulge: Array
    stain: Array
    ground: Array
    floor: Array

    def cell(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The rows and columns of these places."""
        rows, columns = y // (2 * self.y[0]), x // (2 * self.x[0])
        return (
            np.clip(rows.astype(int), 0, len(self.y) - 1),
            np.clip(columns.astype(int), 0, len(self.x) - 1),
        )


def find_smears(sketch: Array, width: float, slant: Slant) -> Smears:
    """The smears of a sketch whose bands are bright."""
    rows = max(round(DOWN * sketch.shape[0] / width), 8)
    columns = max(round(ACROSS * sketch.shape[1] / width), 8)
    down, across = sketch.shape[0] / rows, sketch.shape[1] / columns
    x, y = (np.arange(columns) + 0.5) * across, (np.arange(rows) + 0.5) * down
    fine = np.asarray(Image.fromarray(sketch).resize((2 * columns, 3 * rows), _BILINEAR))
    # Rims, scratches and the strokes of letters are thinner than any lane.
    solid = ndimage.grey_opening(fine, (1, 9))
    cells = np.array(
        [Image.fromarray(each).resize((columns, rows), _BOX) for each in (solid, fine - solid)]
    )
    places = np.clip(slant.apply(x, y[:, None]) / across - 0.5, 0, columns - 1.001)
    before, after = (
        np.take_along_axis(cells, places.astype(int)[None] + k, axis=2) for k in (0, 1)
    )
    cells, strokes = before + (after - before) * (places % 1).astype(np.float32)
    strokes = ndimage.uniform_filter1d(strokes, 5)
    strokes = np.maximum(strokes - np.median(strokes), 0)
    ground = ndimage.grey_opening(cells, (_LONGEST * DOWN + 1, 1), mode="mirror")
    relief = cells - ground
    noise = 1.3 * noise_level(cells[:, ::3], 1)
    # A lane shows both in the picture and in its relief; the gel's edges in only one.
    height = np.zeros_like(cells)
    for core, reach in ((2, 7), (4, 10)):
        stands = np.minimum(_above_sides(cells, core, reach), _above_sides(relief, core, reach))
        height = np.maximum(height, np.minimum(stands, relief))
    # A blurred band beside a brighter one has no dip on that side, but it still bulges.
    flanks = np.pad(relief, ((0, 0), (5, 5)), mode="edge")
    bulge = relief - (flanks[:, :-10] + flanks[:, 10:]) / 2
    bulge = np.minimum(bulge, ndimage.minimum_filter1d(relief, 7))
    # Carried on beyond the picture, a margin at its end is no thick band.
    carried = np.pad(cells, ((2 * DOWN, 2 * DOWN), (0, 0)), mode="edge")
    stain = (carried - ndimage.grey_opening(carried, (2 * DOWN + 1, 1)))[2 * DOWN : -2 * DOWN]
    stain = ndimage.minimum_filter1d(stain, 5)
    floor = ndimage.grey_opening(cells, (1, 2 * ACROSS + 1))
    clutter = 1.5 * noise + 0.5 * strokes
    height, bulge, stain = (np.maximum(each - clutter, 0) for each in (height, bulge, stain))
    return Smears(x, y, height, bulge, stain, ground, floor)


def _above_sides(cells: Array, core: int, reach: int) -> Array:
    """How far the cells within `core` stand above a dip within `reach` on each side."""
    padded = np.pad(cells, ((0, 0), (reach, reach)), constant_values=-np.inf)
    shifted = [padded[:, k : k + cells.shape[1]] for k in range(2 * reach + 1)]
    left, right = np.minimum.reduce(shifted[:4]), np.minimum.reduce(shifted[-4:])
    middle = np.minimum.reduce(shifted[reach - core : reach + core + 1])
    beside, lower = np.maximum(left, right), np.minimum(left, right)
    beside = np.where(beside > -np.inf, beside, cells)
    stands = np.maximum(middle - beside, 0)
    # Between lanes that touch, the dip is shallow.
    return np.minimum(2 * stands, np.maximum(cells - np.maximum(lower, beside - 9 * stands), 0))
