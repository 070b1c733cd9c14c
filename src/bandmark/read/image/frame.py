"""A rectangle on an image, seen with its wells on top."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import MIN_SIDE, Picture

Box = tuple[int, int, int, int]
OPPOSITE = {"top": "bottom", "bottom": "top", "left": "right", "right": "left"}
_TURN = {"top": 0, "left": 90, "bottom": 180, "right": 270}


@dataclass(frozen=True)
class Frame:
    """A box (left, top, right, bottom), turned anticlockwise about its centre by `tilt` degrees.

    Places in it are shares from 0 to 1: `along` runs from the side named by `wells`, and
    `across` from left to right once that side is turned to the top.
    """

    box: Box
    wells: str
    tilt: float = 0.0

    @property
    def upright(self) -> bool:
        return self.wells in ("top", "bottom")

    @property
    def width(self) -> int:
        """Pixels across the lanes."""
        left, top, right, bottom = self.box
        return right - left if self.upright else bottom - top

    @property
    def length(self) -> int:
        """Pixels along the lanes."""
        left, top, right, bottom = self.box
        return bottom - top if self.upright else right - left

    def locate(self, across: Array | float, along: Array | float) -> tuple[Array, Array]:
        """The x and y on the image of places in the frame."""
        angle = math.radians(self.tilt + _TURN[self.wells])
        cos, sin = round(math.cos(angle), 12), round(math.sin(angle), 12)
        u, v = (np.asarray(across) - 0.5) * self.width, (np.asarray(along) - 0.5) * self.length
        left, top, right, bottom = self.box
        return (left + right) / 2 + u * cos + v * sin, (top + bottom) / 2 - u * sin + v * cos

    def part(
        self, across: tuple[float, float], along: tuple[float, float], size: tuple[int, int]
    ) -> "Frame":
        """The frame of a range of places, cut to an image of the given width and height."""
        x, y = self.locate(sum(across) / 2, sum(along) / 2)
        halves = (across[1] - across[0]) * self.width / 2, (along[1] - along[0]) * self.length / 2
        dx, dy = (max(half, MIN_SIDE) for half in (halves if self.upright else halves[::-1]))
        left, right = np.clip([x - dx, x + dx], [0, MIN_SIDE], [size[0] - MIN_SIDE, size[0]])
        top, bottom = np.clip([y - dy, y + dy], [0, MIN_SIDE], [size[1] - MIN_SIDE, size[1]])
        return Frame((round(left), round(top), round(right), round(bottom)), self.wells, self.tilt)

    def sample(self, picture: Picture, across: Array, along: Array) -> Array:
        """Grey levels at (rows, columns) `across` and (rows,) `along`. The image's edge repeats."""
        return self._interpolate(picture.grey, picture.size, across, along)

    def thumbnail(self, picture: Picture, rows: int, columns: int) -> Array:
        """The whole frame as (rows, columns), each the mean of the pixels that it covers."""
        steps = self.width / columns, self.length / rows
        steps = steps if self.upright else steps[::-1]
        size = [
            max(round(side / max(step, picture.block)), 1)
            for side, step in zip(picture.size, steps, strict=True)
        ]
        small = Image.fromarray(picture.grey).resize((size[0], size[1]), Image.Resampling.BILINEAR)
        return self._interpolate(np.asarray(small), picture.size, centres(columns), centres(rows))

    def _interpolate(
        self, grey: Array, size: tuple[int, int], across: Array, along: Array
    ) -> Array:
        x, y = self.locate(across, along[:, None])
        places = [y * grey.shape[0] / size[1] - 0.5, x * grey.shape[1] / size[0] - 0.5]
        return ndimage.map_coordinates(grey, places, order=1, mode="nearest")


def centres(count: int) -> Array:
    """The middles of `count` equal parts of 0 to 1."""
    return (np.arange(count) + 0.5) / count
