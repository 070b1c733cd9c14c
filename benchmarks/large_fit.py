"""How a large default fit spreads over workers, and how a fit grows with the peaks in a lane.

python -m benchmarks.large_fit [gels] [gels to compare executors on]
"""

import heapq
import pickle
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import bandmark

from .cohorts import columns
from .tables import header, row

WORKERS, BYTES_PER_SECOND = 64, 125e6


class Metered(ThreadPoolExecutor):
    """Notes each task's processor time and bytes. A *round* ends whenever none is under way."""

    def __init__(self) -> None:
        super().__init__(2)
        self.rounds: dict[int, list[tuple[float, int]]] = defaultdict(list)
        self._round, self._open, self._lock = 0, 0, threading.Lock()

    def submit(self, task, /, *arguments):
        with self._lock:
            self._round += not self._open
            self._open += 1
        return super().submit(self._run, self._round, task, arguments)

    def _run(self, number, task, arguments):
        start = time.thread_time()
        result = task(*arguments)
        seconds = time.thread_time() - start
        self.rounds[number].append((seconds, len(pickle.dumps((task, arguments, result), 5))))
        with self._lock:
            self._open -= 1
        return result


def span_of(tasks: list[float], workers: int) -> float:
    ends = [0.0] * workers
    for seconds in tasks:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def estimate(gels: int) -> None:
    peaks = bandmark.simulate(gels=gels, traces=False).peaks
    with Metered() as pool:
        start = time.thread_time()
        bandmark.dewarp(*columns(peaks), executor=pool, threads=WORKERS)
        serial = time.thread_time() - start
    rounds = [[seconds for seconds, _ in tasks] for tasks in pool.rounds.values()]
    sent = sum(size for tasks in pool.rounds.values() for _, size in tasks)
    total = serial + sum(map(sum, rounds))
    wide = sum(sum(tasks) for tasks in rounds if len(tasks) >= WORKERS)
    best = serial + sum(span_of(tasks, WORKERS) for tasks in rounds) + sent / BYTES_PER_SECOND
    header(f"{gels:,} gels", "")
    row("Processor time", f"{total:.0f} s")
    row("In the caller's thread", f"{serial / total:.1%}")
    row(f"In rounds of {WORKERS} tasks or more", f"{wide / total:.0%}")
    row("Sent to and from tasks", f"{sent / 1e9:.2f} GB")
    row(f"Estimate for {WORKERS} workers at 1 Gbit/s", f"{best:.0f} s, {total / best:.1f}×")


def executors(gels: int) -> None:
    from distributed import Client

    peaks, made = bandmark.simulate(gels=gels, traces=False).peaks, []
    header(f"{gels} gels", "Time", "Gain", "The same draws")
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        dask = {"executor": client.get_executor(pure=False), "threads": 2}
        bandmark.dewarp(*columns(peaks[:300]), draws=8, **dask)
        ways = {"One thread": {"threads": 1}, "Two threads": {"threads": 2}, "Dask, two": dask}
        for name, way in ways.items():
            start = time.perf_counter()
            draws = bandmark.dewarp(*columns(peaks), **way).posterior.landmark
            made.append((seconds := time.perf_counter() - start, draws))
            same = "yes" if np.array_equal(draws, made[0][1]) else "**no**"
            row(name, f"{seconds:.0f} s", f"{made[0][0] / seconds:.2f}×", same)


def fingerprints(peaks: int, rng: np.random.Generator) -> pd.DataFrame:
    """Four simulated gels of 19 lanes, each with about half of twice as many bands."""
    spacing = 0.9 / (2 * peaks)
    places = 0.05 + spacing * (np.arange(2 * peaks) + rng.uniform(-0.2, 0.2, 2 * peaks))
    gel, lane, band = np.nonzero(rng.random((4, 19, 2 * peaks)) < rng.beta(1, 1, 2 * peaks))
    smile = rng.normal(0, 0.003, 4)[gel] * (lane + 1) / 19 * np.sin(np.pi * places[band])
    seen = places[band] + smile + rng.normal(0, spacing / 10, len(band))
    return pd.DataFrame({"gel": gel.astype(str), "lane": lane + 2, "position": seen, "band": band})


def dense() -> None:
    from sklearn.metrics import adjusted_rand_score

    header("Peaks in a lane", "`--quick`", "Its index", "Default", "Its index", "Converged")
    for count in (25, 50, 100, 200):
        peaks, cells = fingerprints(count, np.random.default_rng(count)), []
        for quick in (True, False):
            start = time.perf_counter()
            fit = bandmark.dewarp(*columns(peaks), quick=quick, threads=2)
            seconds, index = time.perf_counter() - start, adjusted_rand_score(peaks.band, fit.best)
            cells += [f"{seconds:.1f} s", f"{index:.3f}"]
        row(count, *cells, "yes" if fit.converged else "no")


def main(gels: int = 1000, compared: int = 200) -> None:
    bandmark.dewarp(["a"], [2], [0.5], quick=True)
    dense()
    executors(compared)
    estimate(gels)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
