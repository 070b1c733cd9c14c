"""Empty wells, which are marks of the other shade than the bands."""

from dataclasses import replace

import numpy as np

from bandmark.data import Array
from bandmark.read.image.marks import Marks, likeness
from bandmark.read.image.slant import Slant


def sunken(sketch: Array, hollows: Marks, width: float) -> Marks:
    """The hollows that lie below the gel around them, unlike the space between two bands."""
    hollows = hollows[np.abs(np.log(hollows.width / width)) < 0.9]
    rows = np.clip(hollows.y[:, None] + width * np.linspace(-1.5, 1.5, 21), 0, len(sketch) - 1)
    columns = np.clip(
        hollows.x[:, None] + width * np.linspace(-0.2, 0.2, 5), 0, sketch.shape[1] - 1
    )
    levels = sketch[rows.astype(int)[..., None], columns.astype(int)[:, None]].mean(axis=2)
    depth = (np.sort(levels)[:, 7] - levels[:, 10]) / hollows.height
    return replace(hollows, shape=hollows.shape * np.clip(4 * depth, 0, 1))


def line_of_wells(hollows: Marks, width: float, slant: Slant, size: int) -> Array:
    """For each column, from 0 to 1, whether the fullest line of hollows has one there."""
    weights = np.minimum(hollows.shape * likeness(hollows.width, width, 0.4) / 0.12, 1)
    chosen = np.argsort(-weights, kind="stable")[:300]
    hollows, weights = hollows[chosen], weights[chosen]
    level = np.exp(-0.5 * ((hollows.y[:, None] - hollows.y) / (0.25 * width)) ** 2) * weights
    if not weights.size or level.sum(axis=1).max() < 3:
        return np.zeros(size)
    offsets = (np.arange(size)[:, None] + 0.5 - slant.undo(hollows.x, hollows.y)) / width
    return (np.exp(-0.5 * (offsets / 0.15) ** 2) * level[level.sum(axis=1).argmax()]).max(axis=1)
