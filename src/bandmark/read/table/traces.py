"""From a table of either form to a gel: the wells first, and each lane in its place."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bandmark.data import Array, Gel
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.read import limits
from bandmark.read.files import OtherContentError
from bandmark.read.table.axis import TableLanes, wells_first, whole_lane
from bandmark.read.table.band_list import BandListError, find_band_list
from bandmark.read.table.cells import headed_lane, lane_number
from bandmark.read.table.columns import FEW_POINTS
from bandmark.read.table.lane_files import with_details
from bandmark.read.table.long import find_long, read_long
from bandmark.read.table.polarity import bands_dip
from bandmark.read.table.rows import Table
from bandmark.read.table.side_tables import refuse_results_within
from bandmark.read.table.wide import read_wide
from bandmark.settings import Settings

_WIDEST_GEL = 200
_BEFORE_LANE = re.compile(r".*?[\W_](?=lane)", re.IGNORECASE)


def lanes_from_table(table: Table, decimal: str, *, must_convince: bool) -> TableLanes:
    """With `must_convince`, a few numbers under unknown headings are other content."""
    if find_band_list(table):
        raise BandListError(f"{table.source}: a list of bands, not a table of traces")
    try:
        lanes = _in_either_form(table, decimal, must_convince)
    except InputError:
        refuse_results_within(table)
        raise
    lanes = replace(lanes, encoding=table.encoding_guess)
    return with_details(lanes, table) if len(lanes.traces) == 1 else lanes


def gel_from_lanes(lanes: TableLanes, source: str, settings: Settings) -> Gel:
    """A gel without a name, its lanes counted as on the gel."""
    count, points = lanes.traces.shape
    if count > max(points, _WIDEST_GEL):
        raise InputError(
            f"{source}: {count:,} lanes of {points:,} points each; "
            "if each row is a lane, transpose the table"
        )
    traces, cut_short = whole_lane(lanes, source)
    traces, names, moved = _in_place(traces, lanes.names, source)
    warnings = lanes.warnings + cut_short + moved
    gel = _gel(replace(lanes, traces=traces, names=names, warnings=warnings), settings)
    return _bands_high(gel, source, settings.polarity)


def columns_from_table(table: Table, settings: Settings) -> Gel:
    """A gel without a name that has just the table's lanes, in its order, each named uniquely."""
    lanes = lanes_from_table(table, settings.decimal, must_convince=False)
    names = [name or f"lane{number}" for number, name in enumerate(lanes.names, 1)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table.source}: {count} lanes are headed {name!r}; give each its own")
    return _gel(replace(lanes, names=names), settings)


def _in_either_form(table: Table, decimal: str, must_convince: bool) -> TableLanes:
    layout = find_long(table)
    if layout is None:
        lanes = read_wide(table, decimal, must_convince=must_convince)
    elif must_convince and layout.points < FEW_POINTS:
        raise OtherContentError(f"{table.source}: too few rows in each lane for traces")
    else:
        lanes = read_long(layout, decimal)
    if np.isnan(lanes.traces).all():
        raise InputError(f"{table.source}: the lanes hold no numbers")
    if lanes.traces.shape[1] < 2:
        raise InputError(f"{table.source}: each lane has one point; a trace needs a row for each")
    return lanes


def _gel(lanes: TableLanes, settings: Settings) -> Gel:
    forward = wells_first(lanes, settings.wells)
    told = settings.wells in ("start", "end")
    guesses = {
        "axis": lanes.axis,
        "wells": "" if told else "start" if forward else "end",
        "decimal": lanes.mark if settings.decimal == "auto" else "",
        "encoding": lanes.encoding,
    }
    return Gel(
        "",
        np.ascontiguousarray(lanes.traces if forward else lanes.traces[:, ::-1]),
        wells="start" if told else "guessed",
        lane_names=tuple(lanes.names) if any(lanes.names) else (),
        guesses={name: guess for name, guess in guesses.items() if guess},
        warnings=tuple(lanes.warnings),
    )


def _bands_high(gel: Gel, source: str, polarity: str) -> Gel:
    if not bands_dip(gel.traces, polarity):
        return gel
    gel = replace(gel, traces=np.nanmax(gel.traces) - gel.traces)
    if polarity != "auto":
        return gel
    warning = message(
        "{source}: the bands are dips, as in the grey levels of dark bands, so the values are "
        "inverted; `polarity=light` keeps them as they are",
        source=source,
    )
    return replace(
        gel,
        guesses=gel.guesses | {"polarity": "dark"},
        warnings=(*gel.warnings, Notice("bands-inverted", warning)),
    )


def _in_place(
    traces: Array, names: list[str], source: str
) -> tuple[Array, list[str], list[Notice]]:
    """Put lanes where their headings say, with a missing lane for each number left out."""
    # As in "gel1_lane3", what all headings share may stand before the word.
    found = _BEFORE_LANE.match(names[0])
    shared = found[0] if found and all(name.startswith(found[0]) for name in names) else ""
    stated = [headed_lane(name.removeprefix(shared)) for name in names]
    bare = all(number is None for number in stated)
    if bare:
        stated = [lane_number(name) for name in names]
    wrong = [at for at, number in enumerate(stated) if number not in (None, at + 1)]
    if not wrong:
        return traces, names, []
    numbers = [number for number in stated if number is not None]
    # Bare numbers far past the count of lanes are those of samples.
    if len(numbers) < len(names) or (bare and max(numbers) > 2 * len(names)):
        at = wrong[0]
        warning = f"{source}: lanes count in the table's order, so {names[at]!r} is lane {at + 1}"
        return traces, names, [Notice("lanes-renumbered", warning)]

    number, count = Counter(numbers).most_common(1)[0]
    if count > 1:
        raise InputError(f"{source}: {count} lanes are headed as lane {number}; renumber them")
    warnings = []
    if min(numbers) == 0:
        warning = f"{source}: lanes count from 1, so {names[numbers.index(0)]!r} is lane 1"
        warnings.append(Notice("lanes-renumbered", warning))
        numbers = [number + 1 for number in numbers]
    limits.check_traces(max(numbers), traces.shape[1], source)
    placed = np.full((max(numbers), traces.shape[1]), np.nan)
    placed[np.array(numbers) - 1] = traces
    by_number = dict(zip(numbers, names, strict=True))
    placed_names = [by_number.get(number, "") for number in range(1, len(placed) + 1)]
    if absent := [str(number) for number, name in enumerate(placed_names, 1) if not name]:
        listed = ", ".join(absent[:10]) + (" and more" if absent[10:] else "")
        warning = f"{source}: no column is lane {listed}; the others keep their numbers"
        warnings.append(Notice("lanes-absent", warning))
    return placed, placed_names, warnings
