"""What instruments and people write below the numbers of a wide table."""

from bandmark.notices import Notice
from bandmark.read.table.cells import is_missing, is_number
from bandmark.read.table.rows import HEAD, Table


def without_footer(table: Table, rows: range) -> tuple[range, list[Notice]]:
    """The rows less any closing notes and summaries, and a warning of those.

    Text in a full row of values is a fault, not a footer, unless a blank line sets it apart.
    """
    stop = rows.stop
    while stop > max(rows.start + 2, rows.stop - HEAD) and _is_labelled(table.cells(stop - 1)):
        stop -= 1
    last = table.cells(stop - 1)
    if stop == rows.stop or _is_labelled(last):
        return rows, []
    lines = table.lines
    apart = lines[stop] - lines[stop - 1] > lines[stop - 1] - lines[stop - 2]
    if not apart and not all(_is_note(table.cells(row), last) for row in range(stop, rows.stop)):
        return rows, []
    warning = f"{table.place(stop)}: from here on, rows are taken as notes and ignored"
    return range(rows.start, stop), [Notice("rows-ignored", warning)]


def _is_labelled(cells: list[str]) -> bool:
    first = next(filter(None, cells), "")
    return not is_number(first) and not is_missing(first)


def _is_note(cells: list[str], values: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 < sum(map(bool, values)) - 1
