"""Workers on a Dask cluster."""

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

from bandmark.errors import InputError
from bandmark.version import __version__

CONNECT_SECONDS, WORKER_SECONDS = 3, 20


class _Opaque(Executor):
    """Hands Dask each call whole, so that it does not search the arguments for tasks of its own."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(functools.partial(fn, *args, **kwargs))


@contextmanager
def open_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler's workers, and how many threads they have."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("--scheduler needs Dask: install bandmark with its [dask] extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: the scheduler has no workers; start some with dask worker"
            ) from None
        # The function travels by value, so that it runs where bandmark is absent.
        versions = client.run(lambda: __import__("bandmark").__version__, on_error="return")
        if any(version != __version__ for version in versions.values()):
            raise InputError(f"--scheduler {address}: every worker needs bandmark {__version__}")
        try:
            yield _Opaque(client.get_executor(pure=False)), sum(client.nthreads().values())
        except Exception as error:
            lost = isinstance(error, KilledWorker | CommClosedError | CancelledError)
            if lost or client.status != "running":
                raise InputError(f"--scheduler {address}: the cluster failed: {error!r}") from None
            raise
