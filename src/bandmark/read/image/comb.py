"""Lanes are cast by a comb, so they stand at even steps. Places here are columns of a sketch."""

from itertools import pairwise

import numpy as np

from bandmark.data import Array
from bandmark.read.image.frame import centres


def find_pitch(filled: Array, width: float) -> float:
    """The distance between neighbouring lanes: the shortest gap that is common."""
    gaps = np.diff(filled)
    if not gaps.size:
        return 1.25 * width
    shortest = np.quantile(gaps, 0.2, method="lower")
    return float(np.median(gaps[gaps < 1.45 * shortest]))


def even_gaps(filled: Array, width: float) -> tuple[int, int]:
    """How many gaps between lanes are one step of the comb, and how many gaps there are."""
    gaps = np.diff(filled)
    return int((np.abs(gaps / find_pitch(filled, width) - 1) < 0.12).sum()), len(gaps)


def with_empty_lanes(filled: Array, pitch: float) -> Array:
    runs = [
        np.linspace(left, right, max(int((right - left) / pitch + 0.4), 1), endpoint=False)
        for left, right in pairwise(filled)
    ]
    return np.concatenate([*runs, filled[-1:]])


def in_step(place: float, lanes: list[float], pitch: float, width: float) -> bool:
    """Whether a faint lane stands where the comb would have put one."""
    steps = np.abs(np.subtract(lanes, place)).min() / pitch
    if len(lanes) == 1:
        return bool(width < steps * pitch < 3 * width)
    near = steps < 2.2 or min(lanes) < place < max(lanes)
    return bool(near and abs(steps - max(round(steps), 1)) < 0.2)


def force_count(filled: Array, width: float, hints: Array, count: int) -> tuple[Array, float, str]:
    """The likeliest way to have `count` lanes where another number shows.

    Args:
        filled: The middles of the lanes that show.
        width: Their width.
        hints: For each column, the evidence of a lane there: 0 for none, 1 for a fair sign.
        count: The number of lanes wanted.

    Returns:
        The lanes' middles, their width, and what was done, in words.
    """
    columns = len(hints)
    pitch = find_pitch(filled, width)
    seen = with_empty_lanes(filled, pitch)

    def score(middles: Array) -> float:
        # Where nothing shows on either side, the gel is taken to be centred.
        off_centre = abs(middles.mean() / columns - 0.5)
        return np.interp(middles, np.arange(columns), hints).sum() - 2 * off_centre

    if count == len(filled):
        return filled, width, "the gaps between them were not counted"
    if count < len(seen):
        runs = (seen[first : first + count] for first in range(len(seen) - count + 1))
        return max(runs, key=score), width, "the faintest at the sides were left out"
    choices = []
    # Only every second or third well may have been loaded.
    for skip in range(1, 4 if filled.size else 1):
        step = pitch / skip
        comb = with_empty_lanes(filled, step)
        extra = count - len(comb)
        for before in range(extra + 1 if skip == 1 or step > width else 0):
            added = step * np.arange(1, extra + 1)
            middles = np.r_[
                comb[0] - added[:before][::-1], comb, comb[-1] + added[: extra - before]
            ]
            if middles[0] >= 0 and middles[-1] < columns:
                choices.append((score(middles) + 0.5 * (not extra) - 0.2 * skip, middles))
    if choices:
        return max(choices, key=lambda each: each[0])[1], width, "faint or empty ones were added"
    left, right = (seen[0] - width / 2, seen[-1] + width / 2) if seen.size else (0, columns)
    left, right = max(left, -0.5), min(right, columns - 0.5)
    middles = left + (right - left) * centres(count)
    return middles, 0.8 * (right - left) / count, "the width was divided evenly"
