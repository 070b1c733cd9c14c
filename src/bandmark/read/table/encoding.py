"""From the bytes of a text file to its text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.read import limits
from bandmark.read.files import unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# These signs have the same byte in every Windows code page for an alphabet.
_PAGE_DEPENDENT = re.compile(r"[^\x00-\x7f\xa0µ°±§©®–—‘’“”]")
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0À-ÿŒœŠšŽžµ°±§©®–—‘’“”„…€£²ºª«»]"
    r"|[À-ÿ]{3}|[ÂÃ][^\x00-\x7fÀ-ÿ]|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])"
)


@dataclass(frozen=True)
class Decoded:
    """A file's text.

    Attributes:
        guess: The code page, where nothing in the file or the settings named one.
        warnings: Shows a word that another code page would spell otherwise.
    """

    text: str
    guess: str = ""
    warnings: tuple[Notice, ...] = ()


def read_text(path: Path, encoding: str | None) -> Decoded:
    """Decode a file. `encoding` serves for files that are not recognisably Unicode."""
    _check_name(encoding)
    with path.open("rb") as file:
        start = file.read(4096)
    unicode = _unicode_form(start)
    glimpse = start.decode(unicode or "latin-1", "replace")
    if len(_CONTROL.findall(glimpse)) > 2 + len(glimpse) // 20:
        raise unreadable(path, "not a text table, an xlsx workbook or a TIFF, PNG or JPEG image")
    limits.TEXT_BYTES.check(path.stat().st_size, path)
    data = path.read_bytes()
    if unicode:
        return Decoded(_decode(data, unicode, path))
    try:
        return Decoded(data.decode())
    except UnicodeDecodeError:
        return Decoded(_decode(data, encoding, path)) if encoding else _western(data, path)


def is_garbled(text: str) -> bool:
    """Whether text read as cp1252 was evidently written in something else."""
    return bool(_NOT_WESTERN.search(text))


def _check_name(encoding: str | None) -> None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, ValueError):
        raise InputError(
            message(
                "`encoding` must name a text encoding, such as cp1250, not {name!r}", name=encoding
            )
        ) from None


def _unicode_form(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # A table is mostly ASCII, so in unmarked UTF-16 every other byte is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            message(
                "{path}, line {line}: the text is not valid {encoding}; "
                "check `encoding`, or save the file again as UTF-8",
                path=path,
                line=line,
                encoding=encoding,
            )
        ) from None


def _western(data: bytes, path: Path) -> Decoded:
    text = data.decode("cp1252", "replace")
    found = _PAGE_DEPENDENT.search(text)
    if not found:
        return Decoded(text, "cp1252")
    before = re.split(r"[\s,;]", text[max(found.start() - 20, 0) : found.start()])[-1]
    after = re.split(r"[\s,;]", text[found.start() : found.start() + 20])[0]
    warning = message(
        "{path}: not UTF-8, so read as Western European (cp1252); "
        "if {word!r} is misspelt, give `encoding`",
        path=path,
        word=before + after,
    )
    return Decoded(text, "cp1252", (Notice("encoding-guessed", warning),))
