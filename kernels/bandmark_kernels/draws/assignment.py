"""From draws of each peak's landmark to probabilities, and to one best assignment."""

import numpy as np

from bandmark_kernels.jit import Array, kernel


@kernel
def tally(landmarks: Array, first: Array, by_peak: Array, by_draw: Array) -> None:
    """Count `landmarks` (draws, peaks) into `by_peak` (peaks, candidates), whose columns start at
    each peak's `first`, and into `by_draw` (draws, landmarks + 1)."""
    for draw in range(landmarks.shape[0]):
        for peak in range(landmarks.shape[1]):
            by_peak[peak, landmarks[draw, peak] - first[peak]] += 1
            by_draw[draw, landmarks[draw, peak]] += 1


@kernel
def best_ordered(counts: Array, first: Array, starts_lane: Array, best: Array) -> None:
    """Fill `best` (peaks,) with the landmarks, rising strictly along each lane, that have the
    greatest sum of `counts` (peaks, candidates). A landmark with no count is never chosen."""
    peaks, candidates = counts.shape
    score = np.empty((peaks, candidates))
    for peak in range(peaks):
        for k in range(candidates):
            before = 0.0 if starts_lane[peak] else -np.inf
            if not starts_lane[peak]:
                for earlier in range(min(first[peak] + k - first[peak - 1], candidates)):
                    before = max(before, score[peak - 1, earlier])
            score[peak, k] = before + counts[peak, k] if counts[peak, k] > 0 else -np.inf
    for peak in range(peaks - 1, -1, -1):
        room = candidates
        if peak + 1 < peaks and not starts_lane[peak + 1]:
            room = min(best[peak + 1] - first[peak], candidates)
        choice = 0
        for k in range(room):
            if score[peak, k] > score[peak, choice]:
                choice = k
        best[peak] = first[peak] + choice
