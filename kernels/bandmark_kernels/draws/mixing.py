"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021)."""

import math

import numpy as np

from bandmark_kernels.jit import Array, kernel, step


@step
def _normal_scores(values: Array, order: Array, table: Array, scores: Array) -> None:
    """`table[i + j]` is the score of the values tied from sorted place i to j."""
    start = 0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or values[order[stop]] != values[order[start]]:
            for place in range(start, stop):
                scores[order[place]] = table[start + stop - 1]
            start = stop


@step
def _fold(values: Array, order: Array, folded: Array, folded_order: Array) -> None:
    """Distances from the median, and their order by merging outwards from it."""
    size = len(order)
    median = (np.float64(values[order[size // 2 - 1]]) + np.float64(values[order[size // 2]])) / 2
    for i in range(size):
        folded[i] = abs(values[i] - median)
    below, above = size // 2 - 1, size // 2
    for place in range(size):
        if above == size or (below >= 0 and folded[order[below]] <= folded[order[above]]):
            folded_order[place] = order[below]
            below -= 1
        else:
            folded_order[place] = order[above]
            above += 1


@step
def _autocovariance(centred: Array, length: int, lag: int) -> float:
    total = 0.0
    for start in range(0, len(centred), length):
        early, late = centred[start : start + length - lag], centred[start + lag : start + length]
        for i in range(length - lag):
            total += early[i] * late[i]
    return total / len(centred)


@step
def _variances(scores: Array, length: int) -> tuple[float, float]:
    """Centre each half chain in place. Return the variance within them, and that over all."""
    halves = len(scores) // length
    means = squares = 0.0
    for start in range(0, len(scores), length):
        half = scores[start : start + length]
        mean = 0.0
        for i in range(length):
            mean += half[i] - half[0]  # so that a constant half comes to exactly zero
        mean = half[0] + mean / length
        for i in range(length):
            half[i] -= mean
        means += mean
        squares += mean * mean
    spread = _autocovariance(scores, length, 0)
    between = max(squares - means * means / halves, 0.0) / (halves - 1)
    return spread * length / (length - 1), spread + between


@step
def _effective_size(centred: Array, length: int, within: float, overall: float) -> float:
    """Geyer's initial monotone sequence, as Stan and ArviZ end it."""
    time, even, bound = -1.0, 1.0, np.inf
    lag = 0
    while True:
        if lag > 0:
            even = 1 - (within - _autocovariance(centred, length, lag)) / overall
        pair = even + 1 - (within - _autocovariance(centred, length, lag + 1)) / overall
        if pair <= 0 or lag + 4 >= length:
            break
        bound = min(bound, pair)
        time += 2 * bound
        lag += 2
    time += even if pair >= 0 else max(even, 0.0)
    return len(centred) / max(time, 1 / math.log10(len(centred)))


@kernel
def mixing(values: Array, order: Array, table: Array, length: int, out: Array) -> None:
    """Fill `out` (variables, 2) with R-hat and effective sample size.

    `values` (variables, draws) holds half chains of `length` draws end to end, and `order` sorts
    each row. A variable that never moves in any chain has R-hat 1; one that never moves within a
    chain but differs between them has an infinite R-hat.
    """
    size = values.shape[1]
    scores, folded, folded_order = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for variable in range(len(values)):
        row, rank = values[variable], order[variable]
        out[variable, 0], out[variable, 1] = 1.0, size
        if row[rank[0]] == row[rank[size - 1]]:
            continue
        _normal_scores(row, rank, table, scores)
        within, overall = _variances(scores, length)
        ratio = overall / within
        out[variable, 1] = _effective_size(scores, length, within, overall)
        _fold(row, rank, folded, folded_order)
        if folded[folded_order[0]] != folded[folded_order[size - 1]]:
            _normal_scores(folded, folded_order, table, scores)
            within, overall = _variances(scores, length)
            ratio = max(ratio, overall / within)
        out[variable, 0] = math.sqrt(ratio)
