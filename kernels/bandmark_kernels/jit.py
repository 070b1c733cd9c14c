"""The one decorator that compiles every kernel, and its cache on disk."""

import contextlib
import functools
import hashlib
import logging
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the flags that assume away NaN and infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

_PACKAGE = Path(__file__).resolve().parent
_IMPORTED = re.compile(rb"(?:from|import) bandmark_kernels(?:\.| import )(\w+)")


@functools.cache
def _digest(folder: Path) -> str:
    """A checksum of all the source that a kernel in `folder` can call."""
    sources: dict[Path, bytes] = {}
    waiting = [*_PACKAGE.glob("*.py"), *folder.glob("*.py")]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path] = path.read_bytes()
            for name in _IMPORTED.findall(sources[path]):
                waiting += (_PACKAGE / name.decode()).rglob("*.py")
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


class _Shelf:
    """One kernel's machine code on disk, a file for each signature.

    Numba's own cache keeps a stale caller when a callee in another file changes, and its index can
    come to point at other code. Here there is no index: each file starts with a checksum of its
    content and of all that it was compiled from, and is used only if that holds.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        # Private to Numba, so imported where a failure is caught.
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        theirs = FunctionCache(function)
        self._dumps, self._key, self._codec = dumps, theirs._index_key, theirs._impl
        self._folder = Path(theirs.cache_path)
        # Raises where the source is no plain file, as in an archive: it would have no checksum.
        source = Path(function.__code__.co_filename).resolve(strict=True)
        self._origin = f"{_digest(source.parent)} {numba.__version__} {np.__version__}"

    def load(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._key(signature, context.codegen())
        path = self._path(key)
        content = path.read_bytes()
        seal, body = content[:32], content[32:]
        if seal != self._seal(path, body):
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

    def _seal(self, path: Path, body: bytes) -> bytes:
        return hashlib.sha256(f"{self._origin} {path.name} ".encode() + body).digest()


@contextlib.contextmanager
def _forgiving(action: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logging.getLogger("bandmark.cache").debug("cannot %s the cache: %r", action, error)


class _Cache:
    """What Numba asks for machine code. Whatever fails in here costs a compile, not the run."""

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        self._idle = idle
        self._shelf: _Shelf | None = None
        with _forgiving("open"):
            self._shelf = _Shelf(function)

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


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=FAST_MATH, **options)(
        function
    )
    if hasattr(compiled, "_cache"):  # It has none where compiling is switched off.
        compiled._cache = _Cache(function, compiled._cache)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, cached on disk wherever a folder is writable."""
    return _compile(function)


def step(function: Function) -> Function:
    """A kernel that only other kernels call, and that allocates nothing.

    Without reference counts or a Python wrapper it is quicker both to compile and to call.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """A step small enough to be copied into its callers."""
    return _compile(
        function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
    )
