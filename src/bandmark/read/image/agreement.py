"""Gels of one study mostly share their layout, so the sure pictures settle the doubtful."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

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
    return [
        read_rows(path, settings, usual) if _doubted(rows) & usual.keys() else rows
        for path, settings, rows in read
    ]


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
