"""The rows of a gel that was cast with several combs, or of several gels on one picture."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.choices import Choice
from bandmark.read.image.pose import Pose
from bandmark.read.image.wells import find_wells, on_teeth

# In bands' widths: half the height of a well with its rim, and the shortest row.
_WELL, _SHORTEST = 0.5, 2.5
# A division is in doubt where its log odds are within this of even; further, if no wells show it.
_DOUBT = 1.0


@dataclass(frozen=True)
class Row:
    """The rows of a sketch that one comb's lanes may take up, and whether wells bound them."""

    top: float
    bottom: float
    wells_above: bool = False
    wells_below: bool = False


def find_rows(pose: Pose, count: int | None) -> tuple[list[Row], Choice]:
    """The rows that hold bands, or exactly `count`, and the choice of their number."""
    reading, width = pose.reading, pose.reading.width
    length = reading.shape[0]
    lines, sure = find_wells(pose)
    down = np.arange(length) + 0.5
    clear = (np.abs(down - lines[sure > 0.5, None]) > _WELL * width).all(axis=0)
    lanes = reading.comb.filled
    banded = on_teeth(pose, reading.marks, reading.weights, lanes, 0.1) * clear
    cells = reading.smears.cell(lanes[:, None], down)
    # In clear bands for each row of the sketch.
    mass = banded / (0.25 * width) + reading.smeared[cells] * clear / (2 * reading.smears.y[0])
    mass *= ndimage.gaussian_filter1d(mass, 0.3 * width) * width > 0.1

    cuts: list[float] = [0, length]
    rivals = []
    while count is None or len(cuts) <= count:
        choices = [
            choice
            for top, bottom in pairwise(cuts)
            for choice in _divisions(banded, mass, round(top), round(bottom), lines, sure, width)
        ]
        odds, cut = max(choices, default=(-np.inf, 0))
        if count is None and -_DOUBT < odds < _DOUBT * (1 if cut in lines[sure > 0.5] else 2.5):
            rivals.append(len(cuts) - int(odds >= 0))
        if count is None and odds < 0:
            break
        if not choices:
            cut = sum(max(pairwise(cuts), key=lambda ends: ends[1] - ends[0])) / 2
        elif cut not in lines[sure > 0.5]:
            cut = _before_edge(pose, cut)
        cuts = sorted([*cuts, cut])
    rows = [_within_wells(*ends, mass.sum(axis=0), lines, sure, width) for ends in pairwise(cuts)]
    return rows, Choice("rows", len(rows), tuple(rivals))


def _divisions(
    banded: Array, mass: Array, top: int, bottom: int, lines: Array, sure: Array, width: float
) -> list[tuple[float, float]]:
    """Where a stretch of lanes may be two rows, with the log odds that it is."""
    total = np.cumsum(mass[:, top:bottom].sum(axis=0))
    if bottom - top < 2 * _SHORTEST * width or total[-1] <= 0:
        return []
    shares = total / total[-1]
    # The stretch around each row that holds next to nothing.
    starts, ends = (np.searchsorted(shares, shares + side * 0.012) for side in (-1, 1))
    gaps = (ends - starts) * (np.abs(shares - 0.5) < 0.42)
    places = [
        (line, each) for line, each in zip(lines, sure, strict=True) if top < line < bottom - 1
    ]
    remaining = gaps.copy()
    busy = ndimage.gaussian_filter1d(np.diff(shares, prepend=0), 0.4 * width) * width
    for _ in range(4):
        if remaining[at := int(remaining.argmax())] < 0.8 * width:
            break
        if not any(starts[at] < line - top < ends[at] and each > 0.5 for line, each in places):
            # The quietest place, and of several the first: unseen wells lie towards the next bands.
            quiet = slice(starts[at], ends[at])
            places.append(
                (
                    top + starts[at] + int(np.argmin(busy[quiet] > 1.2 * busy[quiet].min() + 1e-4)),
                    0.0,
                )
            )
        remaining[starts[at] : ends[at]] = 0
    found = []
    for place, wells in places:
        at = int(place) - top
        if abs(shares[at] - 0.5) > 0.46 or min(at, bottom - place) < _SHORTEST * width:
            continue
        above, below = slice(top, int(place)), slice(int(place), bottom)
        gap = (ends - starts)[
            max(at - round(0.3 * width), 0) : at + round(0.5 * width) + 1
        ].max() / width
        counts = np.array([_count_bands(banded[:, part]) for part in (above, below)])
        ladders = counts.max(axis=1).min()
        likeness, lines_of_bands = _repetition(mass[:, above], mass[:, below], 0.15, width)
        # Each row has its own copy of the ladder, if not of the samples.
        if counts[:, lane := counts.min(axis=0).argmax()].min() > 4:
            ladder = banded[[lane]]
            likeness = max(
                likeness, _repetition(ladder[:, above], ladder[:, below], 0.03, width)[0] - 0.15
            )
        # Two or three bands repeat some part of any lane.
        fewer = counts.sum(axis=1).min()
        telling = np.clip(lines_of_bands - 1, 0, 1) * np.clip((fewer - 1) / 4, 0, 1)
        # Writing above the wells is no row.
        slight = np.clip(1 - (0.5 - abs(shares[at] - 0.5)) / 0.2, 0, 1) + np.clip(1 - ladders, 0, 1)
        odds = (
            -4
            - 3 * slight
            - 4 * (1 - wells) * max(1 - gap, 0)
            + 5 * wells
            + np.clip(ladders - 3, 0, 4)
            * np.clip(gap / max(3, (bottom - top) / width / 7), 0.25, 1)
            + 12 * max(likeness - 0.45, 0) * telling
        )
        found.append((float(odds), float(place)))
    return found


def _before_edge(pose: Pose, cut: float) -> float:
    """Where two gels lie end to end, their edges pass for the last bands of the first."""
    reading, teeth = pose.reading, pose.reading.comb.teeth
    rows = np.arange(max(int(cut - 7 * reading.width), 0), int(cut))
    between = reading.slant.apply(
        np.r_[teeth[0], teeth + reading.comb.pitch] - reading.comb.pitch / 2, rows[:, None]
    )
    levels = pose.sketch[rows[:, None], np.clip(between.astype(int), 0, reading.shape[1] - 1)]
    thin = levels - ndimage.grey_opening(levels, (int(0.3 * reading.width) + 2, 1))
    crossed = ndimage.maximum_filter1d(thin, int(reading.width), axis=0) > 0.3 * reading.height
    across = crossed.mean(axis=1) > 0.5
    edges = rows[1:][across[1:] & ~across[:-1]]
    if not edges.size:
        return cut
    # Bands that nearly touch cross the gaps too.
    near = np.abs(reading.marks.y - edges[-1] - 0.5 * reading.width) < 0.7 * reading.width
    banded = (reading.weights * (reading.marks.height > 0.5 * reading.height))[
        near
    ].sum() > 0.25 * len(teeth)
    return cut if banded else float(edges[-1] - 0.3 * reading.width)


def _count_bands(banded: Array) -> Array:
    """The number of clear bands in each lane."""
    tops = banded == ndimage.maximum_filter1d(banded, 3)
    return (np.minimum(banded / 0.3, 1) * (banded > 0.08) * tops).sum(axis=1)


def _repetition(above: Array, below: Array, blur: float, width: float) -> tuple[float, float]:
    """How well one part of the lanes repeats the other, and in how many separate lines of bands.

    Any line of bands repeats another, so only several are evidence.
    """
    step = max(int(0.7 * blur * width), 1)
    parts = []
    for part in (above, below):
        part = ndimage.gaussian_filter1d(np.sqrt(part), blur * width)[:, ::step]
        shares = np.cumsum(np.square(part).sum(axis=0)) / (np.square(part).sum() + 1e-30)
        first, last = np.searchsorted(shares, [0.01, 0.99])
        margin = round(0.5 * width / step)
        parts.append(np.pad(part, ((0, 0), (margin, margin)))[:, first : last + 2 * margin + 1])
    short, long = sorted(parts, key=lambda part: part.shape[1])
    long = np.pad(long, ((0, 0), (short.shape[1] // 4,) * 2))
    pattern = short - short.mean(axis=1, keepdims=True)
    size = short.shape[1]
    products = sum(np.correlate(a, b) for a, b in zip(long, pattern, strict=True))
    sums = np.pad(np.cumsum([long, long**2], axis=2), ((0, 0), (0, 0), (1, 0)))
    first, second = sums[..., size:] - sums[..., :-size]
    spread = np.maximum((second - first**2 / size).sum(axis=0), 0)
    spread = np.maximum(spread, 0.2 * spread.max())
    likeness = products / np.sqrt(spread * np.square(pattern).sum() + 1e-30)
    filled = min(
        (np.minimum(profile / (0.4 * profile.max() + 1e-30), 1) ** 2).sum() * step / width
        for profile in (part.max(axis=0) for part in parts)
    )
    return float(np.max(likeness)), float(filled)


def _within_wells(
    top: float, bottom: float, mass: Array, lines: Array, sure: Array, width: float
) -> Row:
    """The part of a stretch that lies between the lines of wells on either side of its bands."""
    total = np.cumsum(mass[int(top) : int(bottom) + 1])
    very_first, first, last = int(top) + np.searchsorted(total, total[-1:] * [0.02, 0.12, 0.88])
    above = (lines > top - width) & (lines < np.where(sure > 0.5, first, very_first - 0.5 * width))
    below = (lines < bottom + width) & (lines > last) & (sure > 0.5)
    return Row(
        lines[above].max() + _WELL * width if above.any() else top,
        lines[below].min() - _WELL * width if below.any() else bottom,
        bool((sure[above] > 0.5).any()),
        bool(below.any()),
    )
