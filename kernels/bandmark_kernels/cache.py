"""The kernels' machine code on disk.

Numba's own cache keeps a stale caller when a callee in another file changes, and its index can
come to point at other code. Here there is no index: each file starts with a checksum of its
content and of all that it was compiled from, and is used only if that holds.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = Path(__file__).resolve().parent
_IMPORTED = re.compile(rb"(?:from|import) bandmark_kernels(?:\.| import )(\w+)")
# Numba's other variables can change the code.
_HARMLESS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER"}


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


@functools.cache
def _digest(folder: Path) -> str:
    """A checksum of all the source that a kernel in `folder` can call."""
    sources: dict[Path, bytes] = {}
    waiting = [*folder.glob("*.py")]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path] = path.read_bytes()
            for name in set(_IMPORTED.findall(sources[path])):
                waiting += _modules(name.decode())
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


def _modules(name: str) -> list[Path]:
    module = _PACKAGE / f"{name}.py"
    return [module] if module.is_file() else [*(_PACKAGE / name).rglob("*.py")]


@functools.cache
def _toolchain() -> str:
    """A name for the compiler, its options and this processor."""
    import llvmlite
    from llvmlite import binding

    from bandmark_kernels.linker import numba_folder

    numba = (numba_folder() / "_version.py").read_bytes()
    versions = numba, llvmlite.__version__, np.__version__, sys.version
    processor = binding.get_process_triple(), binding.get_host_cpu_name()
    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system.
        features = binding.get_host_cpu_features().flatten()
    names = sorted(name for name in os.environ.keys() - _HARMLESS if name.startswith("NUMBA_"))
    return _short(repr((versions, processor, features, [(n, os.environ[n]) for n in names])))


def _folders(source: Path) -> list[Path]:
    """Where the kernels of a folder may be kept, the best place first."""
    own = f"{source.name}_{_short(str(source))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    folders = [source / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # Not every user has a home.
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folders.append(Path(users or Path.home() / ".cache", "bandmark", own))
    return folders


def _is_writable(folder: Path) -> bool:
    folder = folder.absolute()
    nearest = next(each for each in (folder, *folder.parents) if os.access(each, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


class Shelf:
    """The files of one kernel: one for each kind of arguments, compiler and processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if function.__closure__:
            raise ValueError("what a closure holds is in no checksum")
        # Raises where the source is no plain file, as in an archive: it would have no checksum.
        source = Path(function.__code__.co_filename).resolve(strict=True)
        self._source, self._digest = source.parent, _digest(source.parent)
        self._name = re.sub(r"[<>]", "", f"{source.stem}.{function.__qualname__}")
        if "<" in function.__qualname__:
            self._name += str(function.__code__.co_firstlineno)

    def awaits_code(self) -> bool:
        """Whether it has nothing that was compiled from this source, and could take it."""
        folders, pattern = _folders(self._source), f"{self._name}.{_toolchain()}.*.nbc"
        stocked = any(self._read(path) for each in folders for path in each.glob(pattern))
        return not stocked and any(map(_is_writable, folders))

    def load(self, kinds: str) -> Any:
        """What was saved for such arguments, or None."""
        for folder in _folders(self._source):
            if body := self._read(folder / self._file(kinds)):
                return pickle.loads(body)
        return None

    def save(self, kinds: str, code: Any) -> None:
        folder = next(filter(_is_writable, _folders(self._source)))
        path, body = folder / self._file(kinds), pickle.dumps(code)
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"{os.urandom(16).hex()}.tmp"
        try:
            partial.write_bytes(self._seal(path, body) + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _file(self, kinds: str) -> str:
        return f"{self._name}.{_toolchain()}.{_short(kinds)}.nbc"

    def _read(self, path: Path) -> bytes | None:
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            if content[:32] == self._seal(path, content[32:]):
                return content[32:]
        return None

    def _seal(self, path: Path, body: bytes) -> bytes:
        return hashlib.sha256(f"{self._digest} {path.name} ".encode() + body).digest()
