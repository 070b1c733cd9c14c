"""Hidden folders to build in, and the clearing away of those that a killed process left.

A builder locks its folder, and the system lifts the lock when the builder dies. So one
that can be locked is abandoned. Locks may not reach other machines, so each clears only its own.
"""

import contextlib
import glob
import os
import platform
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path


def _stem(path: Path) -> str:
    return f".{path.name[:50]}.{zlib.crc32(os.fsencode(platform.node())):08x}"


def hidden_beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{_stem(path)}{secrets.token_hex(4)}.{ending}")


@contextlib.contextmanager
def partial_beside(path: Path) -> Iterator[Path]:
    """A new, empty folder beside `path`. Whatever has its name afterwards is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned(path)
    partial = hidden_beside(path, "partial")
    try:
        partial.mkdir()
        with _locked(partial):
            yield partial
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def clear_abandoned(path: Path) -> None:
    for partial in path.parent.glob(glob.escape(_stem(path)) + "[0-9a-f]" * 8 + ".partial"):
        with contextlib.suppress(OSError):
            # An empty one may be so new that its builder has yet to lock it.
            if any(partial.iterdir()):
                with _locked(partial) as abandoned:
                    if abandoned:
                        shutil.rmtree(partial, ignore_errors=True)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Whether the lock was had. It is not where another holds it, or the system has no locks."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    descriptor, had = os.open(path, os.O_RDONLY), False
    try:
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            had = True
        yield had
    finally:
        os.close(descriptor)
