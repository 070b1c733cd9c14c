"""Two threads against one, and against two processes, which share nothing but the machine."""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

import bandmark

from .cohorts import columns


def chains(peaks, tiny, threads):
    bandmark.dewarp(*columns(peaks), draws=10 if tiny else 500, thin=4, threads=threads)


def bootstrap(lanes, tiny, threads):
    bandmark.cluster(lanes, bootstrap=10 if tiny else 2000, threads=threads)


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


@pytest.mark.parametrize(("work", "data"), [(chains, "peaks"), (bootstrap, "lanes")])
def test_two_threads(timed, request, note, tiny, work, data):
    given, gains = (request.getfixturevalue(data), tiny), []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def twice():
            for task in [pool.submit(work, *given, 1) for _ in range(2)]:
                task.result()

        def in_turn():
            one = seconds(lambda: work(*given, 1))
            gains.append((one / seconds(lambda: work(*given, 2)), 2 * one / seconds(twice)))

        twice()
        timed(in_turn, 5)
    threads, processes = map(statistics.median, zip(*gains, strict=True))
    figures = f"two threads {threads:.2f}×", f"two processes {processes:.2f}×"
    note("gain over one thread", work.__name__, *figures)
