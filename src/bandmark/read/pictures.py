"""Read pictures on threads, each as the gel sheet says."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from bandmark.data import Gel
from bandmark.errors import InputError
from bandmark.read.files import gel_name
from bandmark.read.gel_sheet import GelSheet
from bandmark.read.image import read_image
from bandmark.settings import Settings
from bandmark.workers import open_workers


def read_pictures(
    paths: Sequence[Path],
    settings: Settings,
    sheet: GelSheet,
    threads: int,
    done: Callable[[], None],
) -> dict[Path, list[Gel] | InputError]:
    """The rows of wells of each picture, or why it has none."""
    own = {path: replace(settings, **sheet.reading(gel_name(path.stem))) for path in paths}
    read = {}
    # Never the caller's executor, whose workers may not have the files.
    with open_workers(threads) as workers:
        tasks = [(path, own[path]) for path in paths]
        for path, rows in zip(paths, workers.map(_try, tasks), strict=True):
            read[path] = rows
            done()
    return read


def _try(path: Path, settings: Settings) -> list[Gel] | InputError:
    try:
        return [read_image(path, settings)]
    except InputError as error:
        return error
