"""A small copy of a frame with only its bands left, on which the layout is judged."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame

ROWS, COLUMNS = 360, 720


@dataclass(frozen=True, eq=False)
class Sketch:
    """A frame at a fixed size, so that no judgement depends on the image's resolution.

    Attributes:
        shade: (ROWS, COLUMNS) brightness above the frame's median, in units of a strong band.
        relief: The same above each column's own background.
        noise: The standard deviation of its noise.
    """

    shade: Array
    relief: Array
    noise: float

    def bands(self, polarity: str) -> Array:
        """How far each place rises above the noise in the shade of the bands."""
        signed = self.relief if polarity == "light" else -self.relief
        return np.maximum(signed - max(2 * self.noise, 0.005), 0)


def sketch_frame(picture: Picture, frame: Frame) -> Sketch:
    grey = frame.thumbnail(picture, ROWS, COLUMNS)
    grey = ndimage.gaussian_filter(grey, (0.7, 1), mode="nearest")
    # A median keeps steps and whatever runs the length of the lane: margins and the gel's sides.
    relief = grey - running_median(grey, ROWS // 2 + 1)
    # The floor keeps rounding errors on a blank image from being magnified into bands.
    unit = max(np.quantile(np.abs(relief), 0.998), 1e-5 * np.abs(grey).max(), 1e-30)
    relief /= unit
    lag = max(3, round(2 * ROWS / frame.length))
    return Sketch((grey - np.median(grey)) / unit, relief, noise_level(relief, min(lag, ROWS // 4)))


def running_median(values: Array, window: int) -> Array:
    """The median down each column, whose ends repeat."""
    half = window // 2
    padded = np.pad(values.T, ((0, 0), (half, half)), mode="edge")
    # SciPy's filter is far quicker in one dimension.
    medians = ndimage.median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)
    return medians[:, half : half + len(values)].T


def noise_level(values: Array, lag: int) -> float:
    """The standard deviation of noise, from second differences down the columns."""
    bends = np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])
    # Padding and clipped backgrounds have no noise, and must not hide that of the rest.
    noisy = bends[bends > 1e-6 * bends.max(initial=0)]
    return float(np.quantile(noisy, 0.25) / (0.319 * np.sqrt(6))) if noisy.size else 0.0


def thicken(bands: Array) -> Array:
    """The bands made thicker, so that a slanted or wavy one still fills a row."""
    return ndimage.maximum_filter1d(bands, 5, axis=0)


def erode(values: Array, width: float) -> Array:
    """The least value within `width` columns; beyond the sides there is nothing."""
    return ndimage.minimum_filter1d(values, _odd(width), axis=1, mode="constant")


def wider_than(values: Array, width: float) -> Array:
    """What is left once all that is narrower than `width` columns is levelled (an opening)."""
    return ndimage.maximum_filter1d(erode(values, width), _odd(width), axis=1, mode="constant")


def _odd(width: float) -> int:
    return int(width) // 2 * 2 + 1
