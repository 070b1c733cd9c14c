"""One gel from files that each hold a single lane, as chips and capillaries export them."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.read.table.axis import TableLanes, on_one_grid
from bandmark.read.table.cells import SAMPLE, as_name, headed_lane, heading_key, says_ladder
from bandmark.read.table.records import possible_headers
from bandmark.read.table.rows import Table
from bandmark.text import name_some, natural_key

_RUN = ("data file name", "run name", "plate name", "chip name")
_APART = " _-."
# The end of a file's name that tells its lane from the others of its run.
_LANE_PART = re.compile(
    r"(?:^|[ _.-]+)(?:ladder|marker|(?:sample|lane|well|capillary)[ _-]?[A-P]?\d+|[A-P]\d\d?)$",
    re.IGNORECASE,
)


def with_details(lanes: TableLanes, table: Table) -> TableLanes:
    """A single lane, named and placed in its run by what its file states above the numbers."""
    stated: dict[str, str] = {}
    for row, _ in possible_headers(table):
        cells = [cell for cell in table.cells(row) if cell]
        if len(cells) == 2 and cells[1] not in lanes.names:
            stated.setdefault(heading_key(cells[0]), as_name(cells[1]))
    sample, run = (next(filter(None, map(stated.get, keys)), "") for keys in (SAMPLE, _RUN))
    return replace(lanes, sample=sample, run=run)


def group_lane_files(lanes: Mapping[Path, TableLanes]) -> list[tuple[str, list[Path]]]:
    """Each gel's name and its files in lane order. A file alone in its folder keeps its name."""
    folders = defaultdict(list)
    for path in lanes:
        folders[path.parent].append(path)
    gels = []
    for folder, paths in folders.items():
        for files in _runs(paths, lanes):
            shared = _shared(files).strip(_APART) or lanes[files[0]].run.removesuffix(".xad")
            name = files[0].stem if len(files) == 1 else shared or Path(folder).resolve().name
            gels.append((name, sorted(files, key=lambda path: _rank(path, files, lanes[path]))))
    return gels


def join_lanes(files: Sequence[Path], lanes: Sequence[TableLanes], source: str) -> TableLanes:
    """The lanes side by side, on an axis that covers all of theirs."""
    first = lanes[0]
    for path, own in zip(files, lanes, strict=True):
        if own.measure != first.measure:
            raise InputError(
                f"{files[0]} and {path} each hold one lane, but one runs by {first.measure} and "
                f"the other by {own.measure}; put each gel's files in a folder of its own"
            )
    places = [np.linspace(*own.ends, own.traces.shape[1]) for own in lanes]
    if first.measure == "size":
        # Sizes are not even from row to row, so only their ends could be compared.
        places = [np.linspace(*first.ends, len(own)) for own in places]
    grid, traces = on_one_grid(places, [own.traces[0] for own in lanes], source)
    parts = [path.stem.removeprefix(_shared(files)) for path in files]
    numbered = all(headed_lane(part) is not None for part in parts)
    names = [
        part if numbered else own.sample or part for part, own in zip(parts, lanes, strict=True)
    ]
    text = f"{source}: {len(files)} files of one lane each are one gel: {name_some(parts)}"
    warnings = [Notice("lanes-joined", text), *(each for own in lanes for each in own.warnings)]
    return replace(first, traces=traces, names=names, ends=(grid[0], grid[-1]), warnings=warnings)


def _runs(paths: list[Path], lanes: Mapping[Path, TableLanes]) -> list[list[Path]]:
    """A folder is one run, unless its files state theirs, or their names tell several apart."""
    ladders = [path for path in paths if _is_ladder(path, lanes[path])]
    starts = sorted({_LANE_PART.sub("", path.stem) for path in ladders}, key=len, reverse=True)

    def ladder_start(path: Path) -> str:
        fits = (s for s in starts if re.match(f"{re.escape(s)}[{re.escape(_APART)}]", path.stem))
        return next(fits, "")

    def before_lane(path: Path) -> str:
        return _LANE_PART.sub("", path.stem) * bool(_LANE_PART.search(path.stem))

    for key in (lambda path: lanes[path].run, ladder_start, before_lane):
        runs = defaultdict(list)
        for path in paths:
            runs[key(path)].append(path)
        # Without its own ladder, a group of like names is only a kind of sample.
        whole = all(not ladders or set(files) & set(ladders) for files in runs.values())
        if "" not in runs and (whole or lanes[paths[0]].run) and len(runs) < len(paths):
            return list(runs.values())
    return [paths]


def _shared(files: Sequence[Path]) -> str:
    """What all their names start with, in whole words and short of any lane's label."""
    starts = [_LANE_PART.sub(lambda part: re.split(r"[^ _.-]", part[0])[0], p.stem) for p in files]
    return re.sub(r"[^ _.-]*$", "", os.path.commonprefix(starts))  # noqa: RUF071


def _is_ladder(path: Path, lane: TableLanes) -> bool:
    part = _LANE_PART.search(path.stem)
    return says_ladder(part[0] if part else path.stem) or says_ladder(lane.sample)


def _rank(path: Path, files: Sequence[Path], lane: TableLanes) -> tuple[bool, object]:
    """A ladder that has no number of its own comes first, as the instrument draws it."""
    part = path.stem.removeprefix(_shared(files))
    placed = _LANE_PART.search(part) and part[-1].isdigit()
    return bool(placed) or not _is_ladder(path, lane), natural_key(part)
