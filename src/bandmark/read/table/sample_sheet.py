"""What the lab knows of each lane: its sample, group, replicate and role."""

from pathlib import Path
from typing import TYPE_CHECKING

from bandmark.notices import Notice
from bandmark.read.files import OtherContentError, PathLike
from bandmark.read.table.cells import GEL, LANE, fold, is_missing, words
from bandmark.read.table.container import read_table
from bandmark.read.table.records import Records, find_records
from bandmark.read.table.rows import Table
from bandmark.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = {"gel": (*GEL, "file", "file name", "filename", "image"), "lane": (*LANE, "well")}
_OPTIONAL = {
    "sample": ("sample name", "sample id", "name", "serum", "serum id", "patient", "patient id"),
    "group": ("subgroup", "sub group", "true group", "group name"),
    "role": ("lane type", "lane role"),
    "replicate": ("rep",),
}
_ROLES = {
    **dict.fromkeys(("sample", "serum", "patient", "unknown", "control"), "sample"),
    **dict.fromkeys(("ladder", "marker", "mw marker", "size marker", "standard"), "ladder"),
    **dict.fromkeys(("empty", "blank", "unused"), "empty"),
}


def read_sample_sheet(path: PathLike, settings: Settings | None = None) -> "pd.DataFrame":
    """Read a sample sheet.

    Returns:
        A row for each lane, in the file's order: `gel` (text, as typed), `lane` (from 1), and
        `sample`, `group`, `role` ("sample", "ladder" or "empty") and `replicate`, each "" where
        not given. `attrs["warnings"]` lists what was doubtful or ignored.
    """
    return read_table(Path(path), settings or Settings(), _samples, "samples")


def _samples(table: Table) -> "pd.DataFrame":
    import pandas as pd

    records = find_records(table, _REQUIRED, "a sample sheet")
    columns = records.find(_REQUIRED | _OPTIONAL)
    # A column headed "type" may hold anything, so it counts only if it holds roles.
    for at in records.find({"type": ("sample type",)}).values():
        kinds = {_ROLES.get(words(cell)) for cell in records.cells(at) if cell}
        if "ladder" in kinds and None not in kinds:
            columns.setdefault("role", at)
    if columns.keys().isdisjoint(_OPTIONAL):
        raise OtherContentError(
            f"{table.place(records.header)}: beside gel and lane, "
            "a sample sheet needs a column headed sample, group or role"
        )
    fields = {name: [""] * len(records.rows) for name in _OPTIONAL}
    gels = records.texts(columns["gel"], required=True)
    lanes = records.lanes(columns["lane"])
    for name in filter(columns.__contains__, _OPTIONAL):
        at = columns[name]
        fields[name] = records.converted(at, _role) if name == "role" else records.texts(at)

    frame = pd.DataFrame(
        _one_per_lane(records, list(zip(gels, lanes, *fields.values(), strict=True))),
        columns=[*_REQUIRED, *_OPTIONAL],
    )
    unknown = [name for at, name in enumerate(records.names) if name and at not in columns.values()]
    doubts = [*_doubts("sample", fields["sample"]), *_doubts("group", fields["group"])]
    notices = [Notice("sheet-names-unsure", f"{table.source}: {doubt}") for doubt in doubts]
    if unknown:
        text = (
            f"{table.source}: ignored {', '.join(map(repr, unknown))}; "
            f"a sample sheet's columns are {', '.join(frame.columns)}"
        )
        notices.append(Notice("columns-ignored", text))
    frame.attrs["warnings"] = records.warnings + notices
    return frame


def _role(cell: str) -> str:
    if words(cell) in _ROLES:
        return _ROLES[words(cell)]
    if is_missing(cell) and fold(cell) != "none":  # "none" might mean an empty lane.
        return ""
    raise ValueError("is not a role; use sample, ladder or empty")


def _one_per_lane(records: Records, entries: list[tuple[object, ...]]) -> list[tuple[object, ...]]:
    seen: dict[tuple[object, ...], tuple[int, tuple[object, ...]]] = {}
    for row, entry in zip(records.rows, entries, strict=True):
        first_row, first = seen.setdefault(entry[:2], (row, entry))
        if entry != first:
            raise records.table.error(
                f"lane {entry[0]}:{entry[1]} is described otherwise on "
                f"{records.table.line(first_row)}; keep one of them",
                row,
            )
    return [entry for _, entry in seen.values()]


def _doubts(column: str, names: list[str]) -> list[str]:
    """Names are kept as typed, so say where that joins or parts lanes unexpectedly."""
    doubts, spellings = [], dict[str, str]()
    for name in filter(None, dict.fromkeys(names)):
        first = spellings.setdefault(" ".join(fold(name).split()), name)
        if first != name:
            doubts.append(f"{first!r} and {name!r} count as different {column}s")
        elif is_missing(name) and names.count(name) > 1:
            doubts.append(f"{name!r} counts as one {column}; leave the cell empty for none")
    return doubts
