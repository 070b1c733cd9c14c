"""Gels of one study mostly share their layout, so the sure pictures settle the doubtful."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bandmark.data import Gel
from bandmark.read.image.choices import DOUBTS, Usual
from bandmark.read.image.reader import read_rows
from bandmark.settings import Settings

# It takes this many sure readings to make a value usual, and this share of all that are sure.
_LEAST_SURE, _MAJORITY = 2, 2 / 3


def settle_by_cohort(read: Sequence[tuple[Path, Settings, list[Gel]]]) -> list[list[Gel]]:
    """Read the doubtful pictures again, with what the sure ones agree on.

    The cohort only chooses among the readings that a picture leaves open, and a
    `settled-by-cohort` notice says when it did.

    Args:
        read: For each picture, its path, its settings, and what `read_rows` made of them.

    Returns:
        The rows of each picture, in the same order.
    """
    usual = _usual([(settings, rows) for _, settings, rows in read])
    shapes = [_slenderness(rows) for *_, rows in read if "rows" not in _doubted(rows)]
    return [_settled(*picture, usual, shapes) for picture in read]


def _settled(
    path: Path, settings: Settings, rows: list[Gel], usual: Usual, shapes: list[float]
) -> list[Gel]:
    if not _doubted(rows) & usual.keys():
        return rows
    again = read_rows(path, settings, usual)
    if len(again) == len(rows) or not shapes:
        return again
    # Two of the cohort's gels on one picture have its lanes, though not its number of rows.
    before, after = (abs(_slenderness(each) - np.median(shapes)) for each in (rows, again))
    return read_rows(path, settings, {**usual, "rows": len(rows)}) if before < after else again


def _slenderness(rows: Sequence[Gel]) -> float:
    """The log of the lanes' length over their width."""
    outlines = np.concatenate([row.overlay.outlines for row in rows if row.overlay])
    sides = np.linalg.norm(np.diff(outlines, axis=1), axis=2)
    return float(np.log(np.median(sides.sum(axis=1) / (sides[:, 0] + 1e-9)) + 1e-9))


def _doubted(rows: Sequence[Gel]) -> set[str]:
    codes = {notice.code for row in rows for notice in row.warnings}
    return {name for name, code in DOUBTS.items() if code in codes}


def _usual(pictures: Sequence[tuple[Settings, list[Gel]]]) -> Usual:
    votes: dict[str, Counter[str | int]] = {name: Counter() for name in DOUBTS}
    for settings, rows in pictures:
        doubted = _doubted(rows)
        for name in {"polarity", "wells"} - doubted:
            votes[name][rows[0].guesses.get(name, getattr(settings, name))] += 1
        if "rows" not in doubted and settings.crop is None:
            votes["rows"][len(rows)] += 1
        votes["lanes"].update(len(row.traces) for row in rows if "lanes" not in _doubted([row]))
    return {
        name: value
        for name, tally in votes.items()
        for value, count in tally.most_common(1)
        if count >= max(_LEAST_SURE, _MAJORITY * tally.total())
    }
