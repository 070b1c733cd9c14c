"""Which columns of a wide table give places along the lane, by their headings and their values."""

import re

import numpy as np

from bandmark.data import Array
from bandmark.read.table.axis import is_even
from bandmark.read.table.cells import (
    Measure,
    headed_lane,
    is_surely_axis,
    measure,
    mentioned,
    words,
)
from bandmark.read.table.numbers import Numbers

FEW_POINTS = 20
"""Fewer rows than this say little about a column, and are more likely a note than a gel."""

UNNAMED = re.compile(r"(unnamed \d+)?")
_PAIRED = re.compile(r"x ?\d+")
# A table in long form has few columns.
_LONG_WIDTH = 8


def find_axes(numbers: Numbers, used: list[int], *, has_header: bool) -> dict[int, Measure]:
    names, values = numbers.block.names, numbers.values
    axes: dict[int, Measure] = {}
    for column in used:
        name, cells = names[column], values[:, column]
        if kind := measure(name):
            empty_pair = _PAIRED.fullmatch(words(name)) and np.isnan(cells).all()
            if is_surely_axis(name) or empty_pair or _runs_one_way(cells):
                axes[column] = kind
        elif UNNAMED.fullmatch(words(name)):
            first = column == used[0]
            runs = (first or len(cells) >= FEW_POINTS) and _runs_one_way(cells)
            if runs and ((first and has_header) or is_even(cells)):
                axes[column] = "index"
        elif (kind := mentioned(name)) and len(cells) >= FEW_POINTS and _runs_one_way(cells, 0.9):
            axes[column] = kind
    if len(used) < 2 or len(values) < FEW_POINTS:
        return axes
    if len(used) <= _LONG_WIDTH:
        _refuse_stacked_lanes(numbers, used)
    if not axes:
        return _under_unknown_headings(numbers, used)
    # Row numbers and the like stand before the lanes, where they would shift every lane's number.
    for column in (column for column in used[:-1] if column not in axes):
        if headed_lane(names[column]) is not None or not _runs_one_way(values[:, column], 0.9):
            break
        axes[column] = "index"
    return dict(sorted(axes.items()))


def _under_unknown_headings(numbers: Numbers, used: list[int]) -> dict[int, Measure]:
    """No lane rises or falls all the way, so an outer column that does is an axis."""
    names, values = numbers.block.names, numbers.values
    for column in (used[0], used[-1]):
        cells = values[:, column]
        if headed_lane(names[column]) is not None or not _runs_one_way(cells):
            continue
        if is_even(cells):
            return {each: "index" for each in used if is_even(values[:, each])}
        if _runs_one_way(cells, moving=0.9):
            if {cells[0], cells[-1]} == {0, 1}:
                return {column: "position"}
            raise numbers.block.error(
                "starts a column that runs one way in uneven steps, so it may be an axis or a "
                "lane; head it 'distance', 'time' or 'size', or else as a lane, like 'lane1'",
                0,
                column,
            )
    return {}


def _refuse_stacked_lanes(numbers: Numbers, used: list[int]) -> None:
    """A column that climbs in equal steps and starts again is the axis of a long table."""
    for column in used:
        cells = numbers.values[:, column]
        again = FEW_POINTS + np.flatnonzero(cells[FEW_POINTS:] == cells[0])
        if not again.size or headed_lane(numbers.block.names[column]) is not None:
            continue
        first, second = cells[: again[0]], cells[again[0] :][:FEW_POINTS]
        if is_even(first) and np.array_equal(second, first[:FEW_POINTS]):
            raise numbers.block.error(
                "starts its column again, as if the lanes stood one below another; "
                "head the columns 'lane', 'distance' (or 'time') and 'intensity'",
                again[0],
                column,
            )


def _runs_one_way(cells: Array, moving: float = 0.02) -> bool:
    """Whether nearly all steps go one way: an axis with a slip in it is still an axis."""
    steps = np.diff(cells[~np.isnan(cells)])
    up, down = (steps > 0).sum(), (steps < 0).sum()
    return bool(max(up, down) > moving * len(steps) and min(up, down) <= 0.02 * max(up, down))
