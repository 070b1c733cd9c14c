"""Where tasks run, and who hears how far they are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from bandmark.errors import InputError
from bandmark.messages import message

T = TypeVar("T")

Progress = Callable[[str, int, int], None]
"""Called in the caller's thread with the stage's name, the work done and the work planned."""


@dataclass(frozen=True)
class Workers:
    """An executor, and how many tasks to keep in it.

    A task is a module-level function of picklable arguments that changes none of them and takes
    well under a second. So it runs anywhere, may be run again if its worker dies, and Ctrl-C
    never waits long.
    """

    executor: Executor
    width: int
    progress: Progress | None = None

    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Yield `task(*each)` in order, with a bounded number of results in memory."""
        pending: deque[Future[T]] = deque()
        # With a limit of one, the caller must not work while a task does.
        ahead = 2 * self.width if self.width > 1 else 0
        try:
            for each in arguments:
                pending.append(self.executor.submit(task, *each))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def each(
        self, stage: str, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]]
    ) -> Iterator[T]:
        """`map`, reported as the progress of a stage."""
        for done, result in enumerate(self.map(task, arguments), 1):
            self.report(stage, done, len(arguments))
            yield result

    def prefixed(self, prefix: str) -> "Workers":
        """The same workers, whose stages are reported under longer names."""

        def progress(stage: str, done: int, planned: int) -> None:
            self.report(prefix + stage, done, planned)

        return Workers(self.executor, self.width, progress)

    def report(self, stage: str, done: int, planned: int) -> None:
        if self.progress is not None:
            self.progress(stage, done, planned)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_workers(
    threads: int | None = None, executor: Executor | None = None, progress: Progress | None = None
) -> Iterator[Workers]:
    """Workers on the caller's executor, which stays open, or else on threads of our own."""
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(message("`threads` must be a whole number from 1, not {n!r}", n=threads))
    width = threads or usable_cores()
    if executor is not None:
        yield Workers(executor, width, progress)
        return
    pool = ThreadPoolExecutor(width, thread_name_prefix="bandmark")
    try:
        yield Workers(pool, width, progress)
    except BaseException:
        # A thread may be deep in a first compile; Ctrl-C does not wait for it.
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()
