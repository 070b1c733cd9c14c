"""A table of peaks: gel, lane and position."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bandmark.read.files import OtherContentError, PathLike
from bandmark.read.table.cells import GEL, LANE
from bandmark.read.table.container import read_table
from bandmark.read.table.long import find_long
from bandmark.read.table.numbers import read_numbers
from bandmark.read.table.records import Records, find_records
from bandmark.read.table.rows import Table
from bandmark.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = {"gel": GEL, "lane": LANE, "position": ("position", "pos", "rf", "peak position")}
_OPTIONAL = {"height": ("height", "peak height"), "strength": ()}


def read_peak_table(path: PathLike, settings: Settings | None = None) -> "pd.DataFrame":
    """Read peaks, such as a result's own `peaks.csv` after corrections.

    Returns:
        A row for each peak, in the file's order: `gel` (text, as typed), `lane` (from 1),
        `position` (0 to 1) and, if the file has them, `height` and `strength` (NaN where blank).
        `attrs["warnings"]` lists what was doubtful.
    """
    chosen = settings or Settings()
    return read_table(Path(path), chosen, lambda table: _peaks(table, chosen.decimal), "peaks")


def is_peak_table(path: PathLike, settings: Settings | None = None) -> bool:
    """Whether `path` has a peak table's columns, and is not a folder, an image or traces."""
    if Path(path).is_dir():
        return False
    try:
        read_table(Path(path), settings or Settings(), _find_peaks, "peaks")
    except OtherContentError:
        return False
    return True


def _find_peaks(table: Table) -> Records:
    records = find_records(table, _REQUIRED, "a peak table")
    if find_long(table):
        raise OtherContentError(f"{table.source}: these are whole traces, not a table of peaks")
    return records


def _peaks(table: Table, decimal: str) -> "pd.DataFrame":
    import pandas as pd

    records = _find_peaks(table)
    columns = records.find(_REQUIRED | _OPTIONAL)
    gels = records.texts(columns.pop("gel"), required=True)
    lanes = records.lanes(columns.pop("lane"))
    numbers = read_numbers(records.block(*columns.values()), decimal)
    numbers.refuse_text()
    positions = numbers.values[:, 0]
    for row in np.flatnonzero(~((positions >= 0) & (positions <= 1)))[:1]:
        raise numbers.block.error("is not a position from 0 (the wells) to 1", row, 0)

    seen: dict[tuple[str, int, float], int] = {}
    for row, peak in zip(records.rows, zip(gels, lanes, positions, strict=True), strict=True):
        first = seen.setdefault(peak, row)
        if first != row:
            raise table.error(
                f"the peak of {peak[0]}:{peak[1]} at {peak[2]:g} is also on {table.line(first)}; "
                "remove one of them",
                row,
            )
    measured = dict(zip(columns, numbers.values.T, strict=True))
    frame = pd.DataFrame({"gel": gels, "lane": lanes, **measured})
    frame.attrs["warnings"] = records.warnings
    return frame
