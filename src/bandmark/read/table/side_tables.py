"""Tables that instruments write beside their traces: calibrations, and results for each sample."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bandmark.read.files import OtherContentError
from bandmark.read.table.cells import heading_key, is_number, mentioned
from bandmark.read.table.columns import FEW_POINTS
from bandmark.read.table.numbers import Numbers
from bandmark.read.table.records import possible_headers
from bandmark.read.table.rows import Table, brief

# What is measured of a whole peak, region or sample, and never point by point.
_QUANTITY = re.compile(
    r"((total|corr|corrected|calibrated|assigned|integrated|peak|region|adj|raw|cal|rel|abs|band"
    r"|percent|of|time) )*"
    r"(conc|concentration|molarity|area|volume|purity|quant|amount|width|fwhm|total|percent"
    r"|[np]g [uμ]l|[np]mole? l|ti[cm]|rine?|rqn|[dg]qn|din|dv200|28s 18s|cv|(avg|average) size)"
)
_SUBJECT = re.compile(r"(well|sample|peak|band|region)( (id|name|label|description|no|number))?")


class SideTableError(OtherContentError):
    """A table is about a run, and plainly not its traces."""


def quantities(headings: Iterable[str]) -> list[int]:
    """The columns that measure a peak, a region or a sample."""
    return [at for at, name in enumerate(headings) if _QUANTITY.fullmatch(heading_key(name))]


def refuse_results(source: str, headings: Sequence[str]) -> None:
    measured = {heading_key(headings[at]) for at in quantities(headings)}
    subjects = any(_SUBJECT.fullmatch(heading_key(name)) for name in headings)
    if len(measured) + subjects > 1:
        raise SideTableError(
            f"{source}: a table of results, not of traces "
            f"(its columns are {brief(', '.join(filter(None, headings)))})"
        )


def refuse_results_within(table: Table) -> None:
    """The same for headings anywhere near the top, where the table cannot be read as traces."""
    for row, _ in possible_headers(table):
        headings = table.cells(row)
        below = range(row + 1, len(table))[:FEW_POINTS]
        measures = (table.cell(each, at) for at in quantities(headings) for each in below)
        if not any(map(is_number, headings)) and any(map(is_number, measures)):
            refuse_results(table.source, headings)


def refuse_calibration(numbers: Numbers, columns: Sequence[int]) -> None:
    """A trace rises and falls. Where no column does, the table maps one scale to another."""
    names, values = numbers.block.names, numbers.values
    sized = any(mentioned(names[column]) == "size" for column in columns)
    if len(columns) < 2 or len(values) < (3 if sized else FEW_POINTS):
        return
    for column in columns:
        steps = np.diff(values[~np.isnan(values[:, column]), column])
        if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
            return
    raise SideTableError(
        f"{numbers.block.table.source}: every column runs one way, as in a size calibration, "
        "so none is a lane"
    )
