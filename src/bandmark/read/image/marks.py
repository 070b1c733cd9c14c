"""Everything on a picture that looks like a band: a level bar, brighter than all around it."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from PIL import Image

from bandmark.data import Array

# The picture is shrunk step by step, so that at some step any band is this many cells wide.
_CELLS = 8
_STEP = math.sqrt(2)
_ROWS_PER_CELL = 2.5
_NARROWEST = 7.0
# Cells looked at on either side of a mark's middle, and rows above and below it.
_SIDE, _REACH = 7, 26
_MOST = 2500
_MANY = 30


@dataclass(frozen=True, eq=False)
class Marks:
    """Bands and their look-alikes, in the pixels of a sketch.

    Attributes:
        x, y: The middle of each.
        width, thickness: Its size at half its height.
        height: How far it stands above what is around it.
        shape: From 0 to 1, how like a band it is: solid, flat, with two ends, clear of the noise.
        clarity: Its height, in standard deviations of the noise.
    """

    x: Array
    y: Array
    width: Array
    thickness: Array
    height: Array
    shape: Array
    clarity: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: Array) -> "Marks":
        return Marks(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def upside_down(self, shape: tuple[int, ...]) -> "Marks":
        return replace(self, x=shape[1] - self.x, y=shape[0] - self.y)


def find_marks(sketch: Array, widths: tuple[float, float]) -> list[Marks]:
    """The bright marks and the dark ones, of about these widths."""
    signs, narrowest = (1, -1), widths[0]
    image = Image.fromarray(sketch)
    floor = 0.002 * float(np.ptp(sketch)) + 1e-30
    found: list[list[Array]] = [[np.empty((7, 0))] for _ in signs]
    for width in _NARROWEST * _STEP ** np.arange(16.5, 0, -1):
        if not narrowest < width < min(widths[1], 1.2 * image.width):
            continue
        columns = max(round(image.width * _CELLS / width), 1)
        rows = min(max(round(image.height * _CELLS * _ROWS_PER_CELL / width), 24), image.height)
        halves = _blur_down(np.asarray(image.resize((2 * columns, rows), Image.Resampling.HAMMING)))
        left, right = halves[:, ::2], halves[:, 1::2]
        # The lower half stands for a cell, so that a thin gap between two bands is not lost.
        lower = {1: np.minimum(left, right), -1: -np.maximum(left, right)}
        noise = max(0.85 * noise_level(left[:, ::3], 2), floor)
        across, down = image.width / columns, image.height / rows
        for marks, sign in zip(found, signs, strict=True):
            each = _marks_of_one_width(lower[sign], noise, down / across)
            marks.append(each * np.array([across, down, across, down, 1, 1, 1])[:, None])
            # Fine steps cost the most, and what is far narrower than many clear bands is no lane.
            if (each[5] > 0.4).sum() >= _MANY:
                narrowest = max(narrowest, width / 2.2)
    grain = noise_level(sketch[::3].T, 2)
    every = [_without_repeats(Marks(*np.concatenate(marks, axis=1))) for marks in found]
    return [replace(each, shape=each.shape * _smoothness(sketch, each, grain)) for each in every]


def likeness(values: Array, to: Array | float, spread: float) -> Array:
    """1 where two sizes are the same, falling off with their ratio."""
    return np.exp(-0.5 * (np.log(values / to) / spread) ** 2)


def noise_level(values: Array, lag: int) -> float:
    """The standard deviation of noise, from second differences down the columns."""
    bends = np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])
    # Padding and clipped backgrounds have no noise, and must not hide that of the rest.
    noisy = bends[bends > 1e-6 * bends.max(initial=0)]
    quartile = noisy.size // 4
    return float(np.partition(noisy, quartile)[quartile]) / (0.319 * 6**0.5) if noisy.size else 0.0


def _blur_down(values: Array) -> Array:
    padded = np.pad(values, ((1, 1), (0, 0)), mode="edge")
    return (padded[:-2] + padded[2:] + 2 * values) / 4


def _marks_of_one_width(cells: Array, noise: float, aspect: float) -> Array:
    """(7, marks) the fields of `Marks`, in cells and rows. A row is `aspect` cells high."""
    tall = np.pad(cells, ((_REACH, _REACH), (0, 0)), mode="edge")
    # Thickened, a slanted or bowed band still fills a row. Nothing is known beyond the sides.
    thick = cells
    for shift in range(1, 2 + (aspect < 0.55)):
        above, below = (tall[_REACH + each :][: len(cells)] for each in (-shift, shift))
        thick = np.maximum(thick, np.maximum(above, below))
    thick = np.pad(thick, ((0, 0), (_SIDE, _SIDE)), constant_values=-np.inf)
    pairs = np.minimum(thick[:, 1:], thick[:, :-1])
    fours = np.minimum(pairs[:, 2:], pairs[:, :-2])
    core = np.minimum(fours[:, 5:-6], fours[:, 6:-5])
    beside = np.maximum(fours[:, :-11], fours[:, 11:])
    means = np.pad(tall, ((0, 0), (2, 2)), mode="edge")
    means = (means[:, :-4] + means[:, 1:-3] + tall + means[:, 3:-1] + means[:, 4:]) / 5
    middle = means[_REACH:-_REACH]
    crest = (middle > means[_REACH - 1 : -_REACH - 1]) & (middle >= means[_REACH + 1 : 1 - _REACH])
    y, x = np.nonzero(crest & (core > beside + 1.5 * noise) & (beside > -np.inf))
    strongest = np.argsort(beside[y, x] - core[y, x])[:_MOST]
    y, x = y[strongest], x[strongest]

    section = thick[y[:, None], x[:, None] + np.arange(2 * _SIDE + 1)]
    level = section[:, _SIDE - 2 : _SIDE + 3].mean(axis=1)
    higher = beside[y, x]
    left, right = (
        _half_way((half - foot[:, None]) / (level - foot)[:, None])
        for half in (section[:, _SIDE::-1], section[:, _SIDE:])
        for foot in [_foot(half, higher)]
    )
    kept = (np.abs(right - left) <= 1.3) & (np.abs(np.log((left + right + 0.5) / _CELLS)) < 0.24)
    y, x, left, right, section, higher, level = (
        each[kept] for each in (y, x, left, right, section, higher, level)
    )

    column = means[y[:, None] + np.arange(2 * _REACH + 1), x[:, None]]
    up, down = column[:, _REACH::-1], column[:, _REACH:]
    rise = np.minimum(_descent(up), _descent(down)) + 1e-3 * noise
    thickness = sum(_half_way(1 + (each - each[:, :1]) / rise[:, None]) for each in (up, down))
    height = level - higher
    solid = 1 - np.ptp(section[:, _SIDE - 2 : _SIDE + 3], axis=1) / np.maximum(height, rise)
    flat = 1 / (1 + (thickness * aspect / (0.7 * (left + right))) ** 4)
    # What runs off the picture has shown only one of its ends.
    cut_off = np.isinf(section[:, [2, -3]]).any(axis=1)
    ended = height / (height + 0.25 * rise) * np.where(cut_off, 0.3, 1)
    contrast = np.minimum(rise, 2 * height)
    shape = np.maximum(solid, 0) ** 1.5 * flat * ended / (1 + (6 * noise / contrast) ** 2)
    places = x + 0.5 + (right - left) / 2, y + 0.5
    return np.array([*places, left + right + 0.5, thickness, contrast, shape, contrast / noise])[
        :, shape > 0.05
    ]


def _foot(half: Array, otherwise: Array) -> Array:
    """The lowest level beside each mark, unless the picture ends there."""
    lowest = half[:, 4:].min(axis=1)
    return np.where(lowest > -np.inf, lowest, otherwise)


def _smoothness(sketch: Array, marks: Marks, noise: float) -> Array:
    """Near 1 for a band. Across a word, or a row of small things, the level swings repeatedly."""
    columns = marks.x[:, None] + marks.width[:, None] * np.linspace(-0.4, 0.4, 25)
    columns = np.clip(columns.astype(int), 0, sketch.shape[1] - 1)
    # A bowed band leaves its own row, but not those next to it.
    reach = 0.4 * np.minimum(marks.thickness, 0.2 * marks.width)[:, None]
    rows = [np.clip(marks.y[:, None] + k * reach, 0, len(sketch) - 1) for k in (-1, 0, 1)]
    levels = np.mean([sketch[each.astype(int), columns] for each in rows], axis=0)
    steps = np.maximum(np.abs(np.diff(levels)) - 1.5 * noise, 0).sum(axis=1)
    swings = np.maximum(steps - 1.5 * np.ptp(levels, axis=1), 0) / marks.height
    return 1 / (1 + (swings / 1.2) ** 2)


def _half_way(shares: Array) -> Array:
    """How far along each row of shares they first fall to a half."""
    shares = np.concatenate([np.maximum(shares, -1), np.zeros_like(shares[:, :1])], axis=1)
    rows, after = np.arange(len(shares)), np.maximum(np.argmax(shares < 0.5, axis=1), 1)
    high, low = shares[rows, after - 1], shares[rows, after]
    return after - 1 + np.clip((high - 0.5) / np.maximum(high - low, 1e-9), 0, 1)


def _descent(levels: Array) -> Array:
    """How far each row falls from its first level before it rises above it."""
    passed = np.maximum.accumulate(levels, axis=1) > levels[:, :1]
    return np.where(passed, 0, levels[:, :1] - levels).max(axis=1)


def _without_repeats(marks: Marks) -> Marks:
    """One mark for each band, which neighbouring cells and steps may all have found."""
    marks = marks[np.argsort(-marks.shape, kind="stable")[:_MOST]]
    # Each pair of marks that are level with each other.
    order = np.argsort(marks.y, kind="stable")
    reach = 0.6 * marks.thickness
    first, last = (np.searchsorted(marks.y[order], marks.y + side * reach) for side in (-1, 1))
    own = np.repeat(np.arange(len(marks)), last - first)
    other = order[np.arange(len(own)) - (np.cumsum(last - first) - last)[own]]
    near = np.abs(marks.x[other] - marks.x[own]) < 0.25 * marks.width[own]
    own, other = own[near], other[near]
    same = (np.abs(np.log(marks.width[other] / marks.width[own])) < 0.35) & (own != other)
    return marks[np.setdiff1d(np.arange(len(marks)), np.maximum(own, other)[same])]
