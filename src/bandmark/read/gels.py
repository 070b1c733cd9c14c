"""From files and folders to gels, one for each file."""

import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bandmark.data import Gel
from bandmark.errors import InputError
from bandmark.messages import Message, message, parts_of
from bandmark.notices import Notice
from bandmark.read.files import (
    IMAGE_SUFFIXES,
    OtherContentError,
    PathLike,
    checksum,
    file_kind,
    reading,
)
from bandmark.read.table.container import read_table
from bandmark.read.table.rows import Table
from bandmark.read.table.traces import columns_from_table, gel_from_table
from bandmark.settings import Settings, chosen_settings
from bandmark.text import natural_key
from bandmark.workers import Progress


def read_gel(path: PathLike, settings: Settings | None = None, **changes: Any) -> Gel:
    """Read one image or table of traces, told apart by content. Lanes count as on the gel.

    Args:
        path: The file.
        settings, **changes: Any of `Settings`, such as `lanes`, `wells`, `crop` and `decimal`.

    Example:
        >>> read_gel("gel1.tif", lanes=20).traces.shape  # doctest: +SKIP
        (20, 1500)
    """
    return _read(Path(path), chosen_settings(settings, changes), in_folder=False)


def read_traces(path: PathLike, settings: Settings | None = None) -> Gel:
    """Read a table whose lanes need not be those of one gel, such as aligned traces.

    No lane is added, dropped or moved for its heading, and `lane_names` names each uniquely.
    """
    path, chosen = Path(path), settings or Settings()
    gel = read_table(path, chosen, lambda table: columns_from_table(table, chosen), "traces")
    return _from_file(gel, path)


def read_gels(
    inputs: PathLike | Iterable[PathLike],
    settings: Settings | None = None,
    *,
    skip: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> tuple[list[Gel], list[Notice]]:
    """Read files in the order given, and the files of a folder in natural order.

    Args:
        skip: Files and sub-folders to pass over in silence, such as the sample sheet.

    Returns:
        The gels, each with its own warnings, and a warning for each stray file in a folder.
    """
    settings = settings or Settings()
    given = [Path(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    skipped = {os.path.realpath(path) for path in skip}
    given = [path for path in given if os.path.realpath(path) not in skipped or path.is_dir()]
    if not given:
        raise InputError("no file or folder of gels was given")
    listings = [(path, _listing(path, skipped)) for path in given]
    planned = sum(1 if files is None else len(files) for _, files in listings)

    gels: dict[str, Gel] = {}
    warnings: list[Notice] = []
    done = 0
    for path, files in listings:
        found, strays = [], {}
        for file in [path] if files is None else files:
            try:
                gel = _read(file, settings, in_folder=files is not None)
            except OtherContentError as error:
                if files is None:
                    raise
                strays[file] = Message(parts_of(error))
            else:
                _add(gels, gel)
                found.append(file)
            done += 1
            if progress:
                progress("read", done, planned)
        _check_strays(path, found, strays)
        warnings += [
            Notice("file-skipped", message("skipped {reason}", reason=reason))
            for reason in strays.values()
        ]
    return list(gels.values()), warnings


def _listing(path: Path, skipped: set[str]) -> list[Path] | None:
    with reading(path):
        if not path.is_dir():
            return None
        files = [file for file in path.iterdir() if os.path.realpath(file) not in skipped]
    return sorted(files, key=lambda file: (natural_key(file.stem), file.suffix))


def _read(path: Path, settings: Settings, *, in_folder: bool) -> Gel:
    if in_folder:
        _check_may_be_gel(path)
    if file_kind(path) == "image":
        from bandmark.read.image import read_image

        return _from_file(read_image(path, settings), path)

    def parse(table: Table) -> Gel:
        among_sheets = table.source != str(path)
        return gel_from_table(table, settings, must_convince=in_folder or among_sheets)

    try:
        return _from_file(read_table(path, settings, parse, "traces"), path)
    except OtherContentError:
        if path.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError(f"{path}: not a TIFF, PNG or JPEG image, despite its name") from None
        raise


def _check_may_be_gel(path: Path) -> None:
    with reading(path):
        if path.name.startswith((".", "~$")):
            raise OtherContentError(f"{path}: a hidden or lock file")
        if path.name.endswith(".lanes.png"):
            raise OtherContentError(f"{path}: a picture of lanes that bandmark drew")
        if path.is_dir():
            raise OtherContentError(f"{path}: a folder inside the folder")
        if path.exists() and not path.is_file():
            raise OtherContentError(f"{path}: not an ordinary file")


def _from_file(gel: Gel, path: Path) -> Gel:
    # A stem that is not valid text could not be written to any result.
    stem = os.fsencode(path.stem).decode(errors="backslashreplace")
    name = unicodedata.normalize("NFC", stem)
    return replace(gel, name=name, source=str(path), checksum=checksum(path))


def _add(gels: dict[str, Gel], gel: Gel) -> None:
    first = gels.setdefault(gel.name, gel)
    if first is not gel:
        raise InputError(
            f"{first.source} and {gel.source} would both be the gel {gel.name!r}; "
            "rename one, or leave it out"
        )


def _check_strays(folder: Path, found: list[Path], strays: dict[Path, Message]) -> None:
    if not found:
        reasons = "".join(f"; {reason}" for reason in list(strays.values())[:3])
        raise InputError(f"{folder}: the folder holds no image or table of traces{reasons}")
    series = {_series(file) for file in found}
    for file, reason in strays.items():
        if _series(file) in series and file.is_file():
            raise InputError(f"{reason}, yet it is named like the gels beside it; mend or move it")


def _series(path: Path) -> str:
    return re.sub(r"\d+", "0", path.name.casefold())
