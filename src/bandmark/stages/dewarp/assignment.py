"""How often each peak took each landmark, and the one assignment to report."""

from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.posterior import Posterior
from bandmark_kernels.draws.assignment import best_ordered, tally

# Probabilities within one part in this many are tied: about two Monte Carlo errors.
TIE_PARTS = 20


class Counts(NamedTuple):
    first: Array  # (peaks,) the lowest landmark that each peak ever took
    by_chain: Array  # (chains, peaks, candidates) draws on that landmark and on the next ones
    by_draw: Array  # (chains * draws, landmarks) peaks, and so lanes, on each landmark


def count_landmarks(posterior: Posterior) -> Counts:
    draws = np.require(posterior.landmark, np.int16, ["C", "W"])
    chains, length, peaks = draws.shape
    first = draws.min(axis=(0, 1)).astype(np.int64)
    candidates = int((draws.max(axis=(0, 1)) - first).max(initial=0)) + 1
    landmarks = posterior.log_weight.shape[2] or int(draws.max(initial=0))
    by_chain = np.zeros((chains, peaks, candidates), np.int32)
    by_draw = np.zeros((chains, length, landmarks + 1), np.int32)
    for chain in range(chains):
        tally(draws[chain], first, by_chain[chain], by_draw[chain])
    return Counts(first, by_chain, by_draw[..., 1:].reshape(chains * length, landmarks))


def best_landmarks(counts: Counts, rows: Array, mode: Array | None = None) -> Array:
    """The ordered assignment with the greatest sum of marginal probabilities.

    `rows` (peaks,) tells the lanes apart. Each peak's own likeliest landmark could break the order.
    `mode` (draws, peaks) holds some of the counted draws, which decide near ties.
    """
    best = np.empty(len(rows), np.int64)
    votes = counts.by_chain.sum(axis=0, dtype=np.int64)
    if mode is not None:
        own = np.zeros(votes.shape, np.int32)
        by_draw = np.zeros((len(mode), counts.by_draw.shape[1] + 1), np.int32)
        tally(mode, counts.first, own, by_draw)
        votes = votes * len(mode) * TIE_PARTS + own.astype(np.int64) * len(counts.by_draw)
    best_ordered(votes, counts.first, np.diff(rows, prepend=-1) != 0, best)
    return best


def find_mode(posterior: Posterior, rows: Array) -> Array:
    """The numbers, over all chains, of the quarter of the draws most like the best assignment.

    Where two modes weigh the same, chance would put some peaks of a band on the landmark of each.
    """
    counts, draws = count_landmarks(posterior), posterior.landmark.reshape(-1, len(rows))
    mode = None
    for _ in range(3):
        best = best_landmarks(counts, rows, mode).astype(draws.dtype)
        misses = [np.count_nonzero(draw != best) for draw in draws]
        chosen = np.argsort(misses, kind="stable")[: -(-len(draws) // 4)]
        mode = draws[chosen]
    return chosen
