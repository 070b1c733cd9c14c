"""How often each peak took each landmark."""

from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.draws.assignment import best_ordered, tally


class Counts(NamedTuple):
    first: Array  # (peaks,) the lowest landmark that each peak ever took
    by_chain: Array  # (chains, peaks, candidates) draws on that landmark and on the next ones
    by_draw: Array  # (chains * draws, landmarks) peaks, and so lanes, on each landmark


def count_landmarks(posterior: Posterior) -> Counts:
    draws = np.require(posterior.landmark, np.int16, ["C", "W"])
    chains, length, peaks = draws.shape
    first = draws.min(axis=(0, 1)).astype(np.int64)
    candidates = int((draws.max(axis=(0, 1)) - first).max(initial=0)) + 1
    by_chain = np.zeros((chains, peaks, candidates), np.int32)
    by_draw = np.zeros((chains, length, posterior.log_weight.shape[2] + 1), np.int32)
    for chain in range(chains):
        tally(draws[chain], first, by_chain[chain], by_draw[chain])
    return Counts(first, by_chain, by_draw[..., 1:].reshape(chains * length, -1))


def best_landmarks(counts: Counts, rows: Array) -> Array:
    """The ordered assignment with the greatest sum of marginal probabilities.

    `rows` (peaks,) tells the lanes apart. Each peak's own likeliest landmark could break the order.
    """
    best = np.empty(len(rows), np.int64)
    pooled = counts.by_chain.sum(axis=0, dtype=np.int64)
    best_ordered(pooled, counts.first, np.diff(rows, prepend=-1) != 0, best)
    return best
