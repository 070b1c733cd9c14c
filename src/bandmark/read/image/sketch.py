"""A small copy of a frame, on which the layout is judged."""

import math

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame

_PIXELS = 420_000
_LONGEST = 2000
_MOST_ZOOM = 2.0


def sketch_frame(picture: Picture, frame: Frame) -> Array:
    """The frame in square pixels, of a number that does not depend on the picture's resolution."""
    zoom = min(
        math.sqrt(_PIXELS / (frame.width * frame.length)),
        _LONGEST / max(frame.width, frame.length),
        _MOST_ZOOM,
    )
    rows, columns = (max(round(side * zoom), 8) for side in (frame.length, frame.width))
    grey = frame.thumbnail(picture, rows, columns)
    low, high = np.quantile(grey[::2, ::2], [0.001, 0.999])
    # The floor keeps rounding errors on a blank image from being magnified into bands.
    unit = max(high - low, 0.1 * np.ptp(grey), 1e-3 * np.abs(grey).max(), 1e-30)
    return ((grey - low) / unit).astype(np.float32)


def edge_angle(sketch: Array) -> float:
    """The degrees anticlockwise by which most edges are off the level or the upright."""
    smooth = ndimage.gaussian_filter(sketch[: len(sketch) // 2 * 2], 1.5)[::2, ::2]
    down, across = ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1)
    angles = (np.degrees(np.arctan2(across, down)) + 45) % 90
    strength = np.hypot(down, across)
    weights = np.sqrt(np.maximum(strength - 2 * np.median(strength), 0))
    votes = np.bincount(np.rint(2 * angles).astype(int).ravel() % 180, weights.ravel(), 180)
    votes = ndimage.gaussian_filter1d(votes, 5, mode="wrap")
    # The two sides of a bowed band slope opposite ways, and must cancel out.
    best = int(np.argmax(votes[50:131])) + 50
    return best / 2 - 45 if votes[best] > 1.25 * max(votes[180 - best], votes[90]) else 0.0
