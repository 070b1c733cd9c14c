"""The decorators of every kernel. Numba is imported only when something must be compiled."""

import contextlib
import functools
import inspect
import logging
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from bandmark_kernels.cache import Shelf

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Two threads that import Numba at once can each see half of it.
_PREPARING = threading.RLock()
_PLAIN = {
    bool: np.dtype(bool),
    float: np.dtype(float),
    type(None): "None",
    np.random.Generator: "Generator",
}


def _kind(value: Any) -> Hashable:
    """Equal for two arguments just if Numba gives them one type."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        order = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, order, flags.writeable
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", ()), *map(_kind, value)
    if isinstance(value, np.generic):
        return value.dtype
    if type(value) in _PLAIN:
        return _PLAIN[type(value)]
    if isinstance(value, int | float):
        return np.asarray(value).dtype
    raise TypeError(f"a kernel takes arrays, numbers and tuples of them, not {type(value)}")


@contextlib.contextmanager
def _forgiving(action: str) -> Iterator[None]:
    """Whatever fails in the cache costs a compile, not the run."""
    try:
        yield
    except Exception as error:
        logging.getLogger("bandmark.cache").debug("cannot %s the cache: %r", action, error)


class _Step:
    """A function that compiled code can call. Called from Python, it runs as Python."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = function, options
        self._made: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @property
    def _dispatcher(self) -> Any:
        if self._made is None:
            from bandmark_kernels.compiler import make_dispatcher

            self._made = make_dispatcher(self.py_func, self._options)
        return self._made

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_


class _Kernel(_Step):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._entries: dict[Hashable, Callable[..., Any]] = {}
        self.shelf: Shelf | None = None
        # Now, while the source on disk is what was imported.
        with _forgiving("open"):
            self.shelf = Shelf(function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self.py_func.__code__.co_argcount:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        kinds = tuple(map(_kind, arguments))
        if kinds not in self._entries:
            with _PREPARING:
                if kinds not in self._entries:
                    key = repr(kinds)
                    self._entries[kinds] = self._load(key) or self._compile(key, arguments)
        return self._entries[kinds](*arguments)

    def _load(self, key: str) -> Callable[..., Any] | None:
        with _forgiving("read"):
            if self.shelf and (code := self.shelf.load(key)):
                from bandmark_kernels.linker import link

                module = sys.modules.get(self.py_func.__module__, sys.modules[__name__])
                return link(code, module, self.py_func.__name__)
        return None

    def _compile(self, key: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        from bandmark_kernels.compiler import compile_for, machine_code

        logging.getLogger("bandmark.compile").info("compiling %s", self.py_func.__name__)
        if (compiled := compile_for(self._dispatcher, arguments)) is None:
            return self.py_func
        with _forgiving("write"):
            if self.shelf:
                self.shelf.save(key, machine_code(compiled))
        return compiled.entry_point


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, cached on disk wherever a folder is writable."""
    return cast(Function, _Kernel(function))


def step(function: Function) -> Function:
    """A function that only kernels call, and that allocates nothing.

    It has no reference counts and no Python wrapper, and is machine code only inside a kernel.
    """
    return cast(Function, _Step(function, _nrt=False, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """A step small enough to be copied into its callers."""
    return cast(Function, _Step(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def awaits_compile(function: Callable[..., Any]) -> bool:
    """Whether a kernel is missing from the cache, where another process could put it."""
    shelf = cast(_Kernel, function).shelf
    with _forgiving("read"):
        return shelf is not None and shelf.awaits_code()
    return False
