"""Traces in wide form: a column for each lane, with one axis, an axis each, or none."""

import re

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.read import limits
from bandmark.read.files import OtherContentError
from bandmark.read.table.axis import Axis, TableLanes, on_own_axes, on_shared_axis
from bandmark.read.table.cells import (
    GEL,
    LANE,
    MEASURES,
    Measure,
    headed_lane,
    is_missing,
    is_number,
    is_surely_axis,
    measure,
    words,
)
from bandmark.read.table.columns import FEW_POINTS, UNNAMED, find_axes
from bandmark.read.table.footer import without_footer
from bandmark.read.table.header import GLIMPSE, find_top
from bandmark.read.table.numbers import Block, Numbers, read_numbers
from bandmark.read.table.records import possible_headers
from bandmark.read.table.rows import Table, brief, spread
from bandmark.read.table.side_tables import refuse_calibration, refuse_results

_DERIVED = frozenset({"mean", "average", "avg", "median", "sum", "sd", "background", "baseline"})


def read_wide(table: Table, decimal: str, *, must_convince: bool) -> TableLanes:
    """With `must_convince`, a few numbers under unknown headings are other content."""
    top = find_top(table)
    if top is None or top.start == len(table):
        raise _no_numbers(table)
    rows, footer = without_footer(table, table.rows_from(top.start))
    names = [] if top.header is None else table.headings(top.header, rows)
    _check_is_traces(table, rows, names, must_convince)
    widths = table.widths(rows)
    if names:
        table.check_not_wider(rows, widths, len(names))
    limits.LANES.check((len(names) or max(widths)) // 2, table.source)
    limits.POINTS.check(len(rows), table.source)
    names = names or [""] * max(widths)
    numbers = read_numbers(Block(table, rows, range(len(names)), names), decimal)
    warnings = [*table.warnings, *top.warnings, *footer, *_check_short_rows(numbers, widths)]

    counts = (~np.isnan(numbers.values)).sum(axis=0)
    used = [
        column
        for column, name in enumerate(names)
        if (counts[column] or column in numbers.texts or not UNNAMED.fullmatch(words(name)))
        and words(name) not in GEL
    ]
    if not _heads_traces(names):
        refuse_calibration(numbers, [column for column in used if counts[column]])
    remarks = _remarks(numbers, used, counts)
    labelled = used and used[0] in numbers.texts and not counts[used[0]]
    if labelled and len(used) > max(len(rows), FEW_POINTS):
        raise InputError(f"{table.source}: each row seems to be a lane; transpose the table")
    numbers.refuse_text(but=[*remarks, *set(range(len(names))).difference(used)])
    warnings += [
        Notice(
            "columns-ignored",
            f"{table.source}: column {column + 1} ({brief(names[column])}) "
            "holds text and is ignored",
        )
        for column in remarks
    ]
    used = [column for column in used if column not in remarks]
    _check_strays(numbers, used, counts)
    axes = find_axes(numbers, used, has_header=top.header is not None)
    columns = [column for column in used if column not in axes]
    for column in _derived(names, columns):
        columns.remove(column)
        text = (
            f"{table.source}: column {column + 1} ({names[column]}) is not headed as a lane, "
            "like the others, and is ignored"
        )
        warnings.append(Notice("columns-ignored", text))
    return _lanes(numbers, axes, columns, warnings)


def _no_numbers(table: Table) -> InputError:
    for row, _ in possible_headers(table):
        if _heads_traces(table.cells(row)):
            return table.error("there are no rows of numbers below the header", row)
    return OtherContentError(f"{table.source}: no rows of numbers, so not a table of traces")


def _heads_traces(names: list[str]) -> bool:
    """Whether these headings alone show that the table is meant as traces."""
    filled = [name for name in names if name][:GLIMPSE]
    known = [name for name in filled if headed_lane(name) is not None or is_surely_axis(name)]
    return len(known) > max(len(filled) / 2, 1)


def _check_is_traces(table: Table, rows: range, names: list[str], must_convince: bool) -> None:
    if _heads_traces(names):
        return
    refuse_results(table.source, names)
    keys = [words(name) for name in names if name][:GLIMPSE]
    numbered = len(keys) > 1 and all(map(str.isdecimal, keys[1:]))
    if not numbered and any(key in GEL or (key in LANE and keys.count(key) == 1) for key in keys):
        raise OtherContentError(
            f"{table.source}: a table of peaks, samples or the like, not of traces "
            f"(its columns are {brief(', '.join(filter(None, names)))})"
        )
    if must_convince:
        numeric = [_is_numeric(table.cells(row)) for row in spread(rows, FEW_POINTS)]
        if len(rows) < FEW_POINTS or 2 * sum(numeric) <= len(numeric):
            raise OtherContentError(f"{table.source}: too few numbers for a table of traces")


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell][:GLIMPSE]
    return 2 * sum(is_number(cell) or is_missing(cell) for cell in filled) > len(filled)


def _check_short_rows(numbers: Numbers, widths: list[int]) -> list[Notice]:
    """A row may leave out the cells of lanes that have ended; any other may be out of step."""
    table, rows = numbers.block.table, numbers.block.rows
    if table.form == "spaced" and min(widths) < len(numbers.block.names):
        row = int(np.argmin(widths))
        raise table.error(
            f"{widths[row]} cells where {len(numbers.block.names)} are expected, and blanks do not "
            "show which is missing; separate the cells by tabs or commas",
            rows[row],
        )
    if min(widths) == max(widths):
        return []
    known = ~np.isnan(numbers.values)
    reach = np.where(known.any(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1), 0)
    needed = np.maximum.accumulate(reach[::-1])[::-1]
    for row in np.flatnonzero((widths < needed) & (reach > 1))[:1]:
        raise table.error(
            f"{widths[row]} cells, but a later row has {needed[row]}; "
            "leave a missing value as an empty cell",
            rows[row],
        )
    return [
        Notice(
            "rows-short",
            f"{table.place(rows[row])}: from here rows have fewer cells, "
            "so the last lanes end early",
        )
        for row in np.flatnonzero((widths < needed[0]) & (reach > 1))[:1]
    ]


def _remarks(numbers: Numbers, used: list[int], counts: Array) -> list[int]:
    """Columns of words alone, outside the lanes, so that leaving them out moves no lane."""
    block = numbers.block
    if not numbers.texts:
        return []
    lanes = [column for column in used if counts[column] and not measure(block.names[column])]
    return [
        column
        for column, row in sorted(numbers.texts.items())
        if lanes
        and column in used
        and not counts[column]
        and not lanes[0] < column < lanes[-1]
        and headed_lane(block.names[column]) is None
        and not is_surely_axis(block.names[column])
        and not re.match(r"[#\d+.-]", block.table.cell(block.rows[row], column))
    ]


def _derived(names: list[str], columns: list[int]) -> list[int]:
    """Columns such as "Mean" beside lanes that are numbered in full without them."""
    others = [column for column in columns if words(names[column]) not in _DERIVED]
    if others and {headed_lane(names[each]) for each in others} == set(range(1, len(others) + 1)):
        return sorted(set(columns).difference(others))
    return []


def _check_strays(numbers: Numbers, used: list[int], counts: Array) -> None:
    for column in used:
        if not numbers.block.names[column] and counts[column] < counts.max() / 20:
            row = int(np.isnan(numbers.values[:, column]).argmin())
            raise numbers.block.error(
                "stands almost alone in a column with no heading", row, column
            )


def _lanes(
    numbers: Numbers, axes: dict[int, Measure], columns: list[int], warnings: list[Notice]
) -> TableLanes:
    block, values = numbers.block, numbers.values
    source = block.table.source
    if not columns:
        raise InputError(f"{source}: there is an axis but no lane; is the delimiter unusual?")
    limits.LANES.check(len(columns), source)
    names = [block.names[column] for column in columns]
    if not axes:
        ends = 0, len(values) - 1
        return TableLanes(values.T[columns], names, "index", ends, "none", numbers.mark, warnings)

    kind = min(axes.values(), key=MEASURES.index)
    chosen = [column for column, each in axes.items() if each == kind]

    def axis(column: int, rows: Array) -> Axis:
        return Axis(values[rows, column], kind, block, rows, column)

    if chosen[0] < columns[0] < chosen[-1] < columns[-1]:
        lanes = []
        for column, at in zip(columns, np.searchsorted(chosen, columns) - 1, strict=True):
            rows = np.flatnonzero(~np.isnan(values[:, [chosen[at], column]]).all(axis=1))
            lanes.append((axis(chosen[at], rows), values[rows, column]))
        if not any(len(trace) for _, trace in lanes):
            raise InputError(f"{source}: the lanes hold no numbers")
        places, traces = on_own_axes(lanes, source)
        described = "a column before each lane"
    else:
        places = axis(chosen[0], np.arange(len(values))).checked()
        traces = on_shared_axis(places, values.T[columns], source)
        described = f"column {chosen[0] + 1} ({block.names[chosen[0]] or 'no heading'})"
    if others := [str(column + 1) for column in axes if column not in chosen]:
        described += f", rather than column {', '.join(others)}"
    return TableLanes(
        traces, names, kind, (places[0], places[-1]), described, numbers.mark, warnings
    )
