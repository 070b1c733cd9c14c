"""Where the numbers of a wide table start, and which row above them names the columns."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median_high, median_low

from bandmark.notices import Notice
from bandmark.read.table.cells import (
    headed_lane,
    is_missing,
    is_number,
    is_surely_axis,
    is_units_row,
    measure,
)
from bandmark.read.table.rows import HEAD, Table, spread

GLIMPSE = 40
"""How many cells of a row are enough to tell what it is."""


@dataclass(frozen=True)
class Top:
    """The header's row if there is one, the first row of data, and what was doubtful."""

    header: int | None
    start: int
    warnings: list[Notice]


class _Row:
    def __init__(self, table: Table, index: int) -> None:
        self.index = index
        self.cells = table.cells(index)
        self.filled = [cell for cell in self.cells if cell][:GLIMPSE]
        self.numbers = [cell for cell in self.filled if is_number(cell)]
        self.texts = [c for c in self.filled if c not in self.numbers and not is_missing(c)]

    @cached_property
    def names_columns(self) -> bool:
        return any(measure(cell) or headed_lane(cell) is not None for cell in self.texts)

    @cached_property
    def has_labels(self) -> bool:
        """Whether its numbers could be lanes' or samples' numbers."""
        distinct = len(set(self.numbers)) == len(self.numbers)
        return distinct and all(cell.isdecimal() and len(cell) < 20 for cell in self.numbers)


def find_top(table: Table) -> Top | None:
    """None if the table has no rows of numbers."""
    sample = [_Row(table, index) for index in spread(range(len(table))[::-1], 8)]
    body = [row for row in sample if row.numbers]
    if not body:
        return None
    texts = median_low(len(row.texts) for row in body)
    numbers = min(median_high(len(row.numbers) for row in body), 2)
    above: list[_Row] = []
    for index in range(min(len(table), HEAD)):
        first = _Row(table, index)
        heading = any(map(is_surely_axis, first.texts))
        if len(first.numbers) >= numbers and len(first.texts) <= texts and not heading:
            break
        above.append(first)
    else:
        return None

    width = max(len(row.filled) for row in [first, *body] if row.index >= first.index)
    header = _best_header(above, width)
    detail = header is not None and header.numbers and not header.names_columns
    if (header is None or detail) and _is_numeric_header(first, table):
        warning = f"{table.place(first.index)}: these numbers are taken as the lanes' headings"
        return Top(first.index, first.index + 1, [Notice("headings-guessed", warning)])

    # Rows with values between the header and the first clean row are data, faulty or sparse.
    between = [row for row in above if header is None or row.index > header.index]
    warnings = [
        Notice(
            "rows-ignored",
            f"{table.place(row.index)}: ignored, as the headings are on {table.line(header.index)}",
        )
        for row in above
        if header and not header.names_columns and row.index == header.index - 1
        if len(row.texts) >= width > 1
    ]
    for row in between:
        if is_units_row(row.cells):
            continue
        if header is None:
            if len(row.filled) > max(width / 2, 1) and len(row.numbers) >= len(row.texts):
                return Top(None, row.index, [])
        elif row.numbers or not row.texts or width == 1:
            return Top(header.index, row.index, warnings)
        else:
            warning = f"{table.place(row.index)}: this second row of headings is ignored"
            warnings.append(Notice("rows-ignored", warning))
    return Top(header.index if header else None, first.index, warnings)


def _best_header(above: list[_Row], width: int) -> _Row | None:
    def rank(row: _Row) -> tuple[bool, bool, bool, int, int]:
        wide = len(row.filled) > width / 2
        names = not is_units_row(row.cells)
        return wide, names, row.names_columns, min(len(row.texts), width), row.index

    candidates = [
        row
        for row in above
        if row.texts
        and (row.names_columns or row.has_labels or len(row.texts) > len(row.numbers))
        and (len(row.filled) > width / 2 or _is_short_header(row))
    ]
    return max(candidates, key=rank, default=None)


def _is_short_header(row: _Row) -> bool:
    return row.names_columns and not row.numbers and (len(row.filled) > 1 or len(row.cells) > 1)


def _is_numeric_header(row: _Row, table: Table) -> bool:
    """Whether a first row of whole numbers stands out from the values below it."""
    if not row.has_labels or len(row.numbers) < 2 or row.index + 1 == len(table):
        return False
    labels = sorted(map(int, row.numbers))
    if len(labels) > 2 and labels[0] <= 1 and labels[-1] - labels[0] == len(labels) - 1:
        return True
    below = _Row(table, row.index + 1)
    empty_corner = _first_filled(below) < _first_filled(row)
    return empty_corner or not any(cell.isdecimal() for cell in below.numbers)


def _first_filled(row: _Row) -> int:
    return row.cells.index(row.filled[0]) if row.filled else len(row.cells)
