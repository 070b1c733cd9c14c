"""The files that some inputs stand for, and which of a folder's are plainly no gels."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bandmark.errors import InputError
from bandmark.read.files import OtherContentError, PathLike, reading
from bandmark.text import natural_key


class Listed(NamedTuple):
    """A file, and the folder that was given in its place, if any."""

    path: Path
    folder: Path | None


def list_inputs(inputs: PathLike | Iterable[PathLike], skip: Iterable[PathLike]) -> list[Listed]:
    """Files in the order given, and the files of a folder in natural order."""
    given = [Path(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    skipped = {os.path.realpath(path) for path in skip}
    listed = []
    for path in given:
        with reading(path):
            path.stat()
            inside = path.is_dir()
            files = list(path.iterdir()) if inside else [path]
        files = [file for file in files if os.path.realpath(file) not in skipped]
        if inside and not files:
            raise no_gels(path, [])
        files.sort(key=lambda file: (natural_key(file.stem), file.suffix))
        listed += [Listed(file, path if inside else None) for file in files]
    if not listed:
        raise InputError("no file or folder of gels was given")
    return listed


def check_may_be_gel(path: Path) -> None:
    with reading(path):
        if path.name.startswith((".", "~$")):
            raise OtherContentError(f"{path}: a hidden or lock file")
        if path.name.endswith(".lanes.png"):
            raise OtherContentError(f"{path}: a picture of lanes that bandmark drew")
        if path.is_dir():
            raise OtherContentError(f"{path}: a folder inside the folder")
        if path.exists() and not path.is_file():
            raise OtherContentError(f"{path}: not an ordinary file")


def no_gels(folder: Path, reasons: list[InputError]) -> InputError:
    listed = "".join(f"; {reason}" for reason in reasons[:3])
    return InputError(f"{folder}: the folder holds no image or table of traces{listed}")


def series(path: Path) -> tuple[Path, str]:
    """What files share that differ only in their numbers."""
    return path.parent, re.sub(r"\d+", "0", path.name.casefold())
