"""How large an input may be. Each limit is checked before the memory is taken."""

from dataclasses import dataclass

from bandmark.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def check(self, count: float, place: object) -> None:
        if count > self.most:
            raise InputError(f"{place}: past the limit of {self.most:,} {self.what}")


FILE_BYTES = Limit(1_000_000_000, "bytes in a file")
TEXT_BYTES = Limit(400_000_000, "bytes in a text table")
WORKBOOK_BYTES = Limit(200_000_000, "bytes in an unpacked workbook")
WORKBOOK_PART_BYTES = Limit(20_000_000, "bytes in a workbook's styles or shared text")
ROWS = Limit(2_000_000, "rows in a table")
COLUMNS = Limit(100_000, "columns in a table")
CELLS = Limit(50_000_000, "cells in a table")
LANES = Limit(50_000, "lanes in a file")
POINTS = Limit(1_000_000, "points in a lane")


def check_traces(lanes: int, points: float, place: object) -> None:
    LANES.check(lanes, place)
    POINTS.check(points, place)
    CELLS.check(lanes * points, place)
