"""The kernels' machine code on disk."""

import contextlib
import functools
import hashlib
import logging
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

_PACKAGE = Path(__file__).resolve().parent
_IMPORTED = re.compile(rb"(?:from|import) bandmark_kernels(?:\.| import )(\w+)")


@functools.cache
def _digest(folder: Path) -> str:
    """A checksum of all the source that a kernel in `folder` can call."""
    sources: dict[Path, bytes] = {}
    waiting = [*folder.glob("*.py")]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path] = path.read_bytes()
            for name in _IMPORTED.findall(sources[path]):
                waiting += _PACKAGE.glob(f"{name.decode()}.py")
                waiting += _PACKAGE.glob(f"{name.decode()}/**/*.py")
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


class _Shelf:
    """One kernel's machine code on disk, a file for each signature.

    Numba's own cache keeps a stale caller when a callee in another file changes, and its index can
    come to point at other code. Here there is no index: each file starts with a checksum of its
    content and of all that it was compiled from, and is used only if that holds.
    """

    def __init__(self, function: Callable[..., Any], origin: str) -> None:
        # Private to Numba, so imported where a failure is caught.
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        theirs = FunctionCache(function)
        self._dumps, self._key, self._codec = dumps, theirs._index_key, theirs._impl
        self._folder, self._origin = Path(theirs.cache_path), origin

    def is_stocked(self) -> bool:
        return any(map(self._sealed, self._folder.glob(f"{self._codec.filename_base}.*.nbc")))

    def load(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        # Numba's own cache would import all that it can compile, which takes most of a second.
        rtsys.initialize(context)
        key = self._key(signature, context.codegen())
        if not (body := self._sealed(self._path(key))):
            return None
        stored_key, code = pickle.loads(body)
        # Two types may print alike, and so share a file.
        return self._codec.rebuild(context, code) if stored_key == key else None

    def save(self, signature: Any, compiled: Any) -> None:
        if not self._codec.check_cachable(compiled):
            return
        key = self._key(signature, compiled.codegen)
        path, body = self._path(key), self._dumps((key, self._codec.reduce(compiled)))
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial.write_bytes(self._seal(path, body) + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature_and_processor = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]
        return self._folder / f"{self._codec.filename_base}.{signature_and_processor}.nbc"

    def _sealed(self, path: Path) -> bytes | None:
        content = path.read_bytes()
        return content[32:] if content[:32] == self._seal(path, content[32:]) else None

    def _seal(self, path: Path, body: bytes) -> bytes:
        return hashlib.sha256(f"{self._origin} {path.name} ".encode() + body).digest()


@contextlib.contextmanager
def _forgiving(action: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logging.getLogger("bandmark.cache").debug("cannot %s the cache: %r", action, error)


class KernelCache:
    """What Numba asks for machine code. Whatever fails in here costs a compile, not the run."""

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        self._function, self._idle = function, idle
        self._origin: str | None = None
        # Read now, while the source on disk is what was imported.
        with _forgiving("open"):
            # Raises where the source is no plain file, as in an archive: it has no checksum.
            source = Path(function.__code__.co_filename).resolve(strict=True)
            self._origin = f"{_digest(source.parent)} {numba.__version__} {np.__version__}"

    @functools.cached_property
    def _shelf(self) -> _Shelf | None:
        with _forgiving("open"):
            return _Shelf(self._function, self._origin) if self._origin else None
        return None

    def is_empty(self) -> bool:
        """Whether there is a cache, and it has nothing that was compiled from this source."""
        with _forgiving("read"):
            return bool(self._shelf and not self._shelf.is_stocked())
        return False

    def load_overload(self, *request: Any) -> Any:
        with _forgiving("read"):
            if self._shelf and (compiled := self._shelf.load(*request)) is not None:
                return compiled
        logging.getLogger("bandmark.compile").info("compiling a kernel")
        return None

    def save_overload(self, *entry: Any) -> None:
        with _forgiving("write"):
            if self._shelf:
                self._shelf.save(*entry)

    def __getattr__(self, name: str) -> Any:
        """All else is left to the cache that does nothing, which Numba had put in this place."""
        return getattr(object.__getattribute__(self, "_idle"), name)
