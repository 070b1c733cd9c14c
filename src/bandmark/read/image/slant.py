"""Lanes that lean to one side or fan out."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.read.image.marks import Marks


@dataclass(frozen=True, eq=False)
class Slant:
    """How lanes run down a sketch: all `lean` to the right, and they `fan` out from `x`."""

    x: float
    y: float
    lean: float = 0.0
    fan: float = 0.0

    def undo(self, x: Array, y: Array) -> Array:
        """The columns at which the lanes through these places cross the level `self.y`."""
        return self.x + (x - self.x - self.lean * (y - self.y)) / (1 + self.fan * (y - self.y))

    def apply(self, x: Array, y: Array) -> Array:
        return x + (self.lean + self.fan * (x - self.x)) * (y - self.y)


def find_slant(marks: Marks, weights: Array, width: float, shape: tuple[int, ...]) -> Slant:
    """The lean and the fan at which the marks stack best."""
    x, y = (float(np.average(each, weights=weights + 1e-12)) for each in (marks.x, marks.y))
    chosen = np.argsort(-weights, kind="stable")[:250]
    first, second = (chosen[each] for each in np.triu_indices(len(chosen), 1))
    across, down = marks.x[first] - marks.x[second], marks.y[first] - marks.y[second]
    pairs = np.abs(across) < 0.14 * np.abs(down) + 0.3 * width
    first, second, across, down = first[pairs], second[pairs], across[pairs], down[pairs]
    aside = (marks.x[first] + marks.x[second]) / 2 - x
    reach = max(np.sqrt(np.average((marks.x - x) ** 2, weights=weights + 1e-12)), 2 * width)
    both, alone = weights[first] * weights[second], np.square(weights).sum() + 1e-12

    def fit(lean: Array, fan: Array) -> Array:
        missed = across - (lean[:, None] + fan[:, None] * aside / reach) * down
        stacked = np.exp(-0.5 * (missed / (0.13 * width)) ** 2) @ both
        # Slanting has its cost, which settles pictures that cannot tell.
        return (stacked + alone) * (1 - 10 * lean**2 - 30 * fan**2)

    lean, fan = np.zeros(1), np.zeros(1)
    for step in (0.011, 0.002):
        tried = step * np.arange(-10, 11)
        lean = lean + tried[fit(lean + tried, fan).argmax()]
        fan = fan + tried[fit(lean, fan + tried / 2).argmax()] / 2
    most = 0.5 / shape[0]
    return Slant(x, y, float(lean[0]), float(np.clip(fan[0] / reach, -most, most)))


def turn_needed(marks: Marks, weights: Array, width: float, slant: Slant) -> float:
    """The degrees anticlockwise by which the gel is turned on its sketch.

    Bands of neighbouring lanes that are level with each other tell it best, since lanes also
    lean by themselves. Where they do not tell, the lanes do.
    """
    chosen = np.argsort(-weights, kind="stable")[:250]
    first, second = (chosen[each] for each in np.triu_indices(len(chosen), 1))
    across, down = marks.x[first] - marks.x[second], marks.y[first] - marks.y[second]
    both = weights[first] * weights[second]
    stacked = (np.abs(across) < 0.14 * np.abs(down)) & (np.abs(down) > 2 * width)
    # Lanes with one band each have no lean to go by.
    reach = 0.03 if both[stacked].sum() > 0.3 * np.square(weights).sum() else 0.12
    slopes = slant.lean + np.linspace(-reach, reach, 61)
    pairs = (np.abs(across) > 0.8 * width) & (np.abs(down) < 0.25 * np.abs(across))
    missed = down[pairs] + slopes[:, None] * across[pairs]
    level = (
        np.exp(-0.5 * (missed / (0.08 * width + 0.015 * np.abs(across[pairs]))) ** 2) @ both[pairs]
    )
    best = int(level.argmax())
    clear = 0 < best < 60 and level[best] > 1.12 * level[30]
    return float(np.degrees(np.arctan(slopes[best] if clear else slant.lean)))
