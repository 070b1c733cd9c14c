"""From a text file to a table: its lines, its delimiter and its quotes."""

import csv
import re
from pathlib import Path

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.read import limits
from bandmark.read.files import unreadable
from bandmark.read.table.cells import GEL, LANE, is_number, words
from bandmark.read.table.encoding import read_text
from bandmark.read.table.rows import HEAD, Form, Table, join, split, spread

_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\s;,]*', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:lane \d+|\S+)(?: [(\[][^()\[\]]{0,20}[)\]])?)', re.I)
_ONE_COMMA = re.compile(r"\s*-?[0-9]+(,[0-9]+([eE][+-]?[0-9]+)?)?\s*")
_GLIMPSE = 400


def read_delimited(path: Path, decimal: str, encoding: str | None) -> Table:
    decoded = read_text(path, encoding)
    guess, warnings, text = decoded.guess, decoded.warnings, decoded.text
    del decoded
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    limits.ROWS.check(text.count("\n"), path)
    lines = text.rstrip("\x1a").lstrip("\ufeff").replace("\0", "").split("\n")
    del text

    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _find_delimiter(lines, path, decimal)
    form: Form = "delimited"
    if delimiter == " ":
        _check_size([len(line.split(None, limits.COLUMNS.most)) for line in lines], path)
        lines, delimiter, form = [_with_tabs(line) for line in lines], "\t", "spaced"
    else:
        _check_size([line.count(delimiter) + 1 for line in lines], path)

    _join_quoted_lines(lines, delimiter, path)
    padding = delimiter + ' \t"\xa0'
    kept = [number for number, line in enumerate(lines, 1) if line.lstrip(padding)]
    if not kept:
        raise unreadable(path, "the file is empty")
    records = [lines[number - 1] for number in kept]
    return Table(str(path), records, kept, delimiter, form, guess, warnings)


def _check_size(widths: list[int], path: Path) -> None:
    limits.COLUMNS.check(max(widths), path)
    limits.CELLS.check(sum(widths), path)


def _with_tabs(line: str) -> str:
    return join([quoted or plain for quoted, plain in _SPACED_CELL.findall(line)])


def _find_delimiter(lines: list[str], path: Path, decimal: str) -> str:
    """The delimiter that sets "lane" or "gel" apart, or else the one that frees most numbers."""
    filled = [line for line in lines if line and not line.isspace()]
    for line in (line[:_GLIMPSE] for line in filled[:HEAD]):
        if "lane" in line.lower():
            for delimiter in _DELIMITERS:
                cells = split(line, delimiter)
                if len(cells) > 2 and any(words(cell) in LANE for cell in cells):
                    return delimiter
        if "gel" in line.lower():
            for delimiter in _DELIMITERS:
                cells = split(line, delimiter)
                # A title may name the gel too, but only a header is as wide as the last row.
                wide = 1 < len(cells) == len(split(filled[-1][:_GLIMPSE], delimiter))
                if wide and any(words(cell) in GEL for cell in cells):
                    return delimiter

    sample = [line[:_GLIMPSE] for line in spread(filled, 12)]
    shares = {
        delimiter: sum(_numeric_share(split(line, delimiter)) for line in sample)
        for delimiter in _DELIMITERS
        if any(delimiter in line for line in sample)
    }
    if sum("\t" in line for line in sample) <= len(sample) / 2:
        # Names hold blanks too, so blanks must win clearly.
        shares[" "] = 0.9 * sum(_numeric_share(line.split()) for line in sample)
    best = max(shares, key=shares.__getitem__)
    if not shares[best]:
        header = filled[0] if filled else ""
        return next((delimiter for delimiter in _DELIMITERS if delimiter in header), "\t")
    if best == "," and decimal != "point" and _may_be_one_column(filled):
        if decimal == "comma":
            return "\t"
        example = next(line for line in reversed(sample) if "," in line).strip()
        raise InputError(
            message(
                "{path}: {example!r} may be one number or two; "
                "give `decimal=comma` or `decimal=point`",
                path=path,
                example=example,
            )
        )
    return best


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells if cell][:6]
    return sum(map(is_number, filled)) / len(filled) if len(cells) > 1 and filled else 0.0


def _may_be_one_column(lines: list[str]) -> bool:
    return len(lines) > 3 and all("," not in line or _ONE_COMMA.fullmatch(line) for line in lines)


def _join_quoted_lines(lines: list[str], delimiter: str, path: Path) -> None:
    """Move the further lines of a quoted cell up to its first, leaving them blank."""
    for first, line in enumerate(lines):
        if '"' not in line:
            continue
        try:
            cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
            if not cells[-1].endswith("\n"):
                continue
            rest = (lines[index] + "\n" for index in range(first, len(lines)))
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
            next(reader)
        except csv.Error:
            raise unreadable(path, f"a quotation mark on line {first + 1} is not closed") from None
        stop = first + reader.line_num
        lines[first:stop] = ["\n".join(lines[first:stop])] + [""] * (reader.line_num - 1)
