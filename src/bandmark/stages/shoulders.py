"""Bands that no clear valley parts from a neighbour, and that show as a bulge on its flank."""

from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.stages.maxima import around, merge_peaks, nearest_peak

# In half-widths: half the chord over which a bulge is measured, and how far it is from its peak.
# Nearer, it is the peak's own shape. Farther, it would have a valley if it were a band.
_CHORD, _NEAREST, _FARTHEST = 0.7, 1.2, 3.5
# A slope under this share of another is level beside it.
_LEVEL = 0.25
# A shoulder has at least this share of its peak's strength, as ringing and tails do not.
_FAINTEST = 0.05


class Bands(NamedTuple):
    """By lane, from the wells down. Each array is (bands,), and `centres` are in bins."""

    rows: Array
    bins: Array
    centres: Array
    strengths: Array

    def select(self, which: Array) -> "Bands":
        return Bands(*(values[which] for values in self))


def with_shoulders(
    traces: Array, peaks: Bands, min_elevation: float, half_width: int, first: float
) -> Bands:
    """The peaks, and the bulges from bin `first` on that rise `min_elevation` over a chord."""
    lag = max(round(_CHORD * half_width), 1)
    if not len(peaks.rows) or 2 * lag >= traces.shape[1]:
        return peaks
    bulge = np.zeros(traces.shape)
    bulge[:, lag:-lag] = traces[:, lag:-lag] - (traces[:, : -2 * lag] + traces[:, 2 * lag :]) / 2
    rows, bins = np.nonzero(bulge > min_elevation)
    beside, away = nearest_peak(peaks.rows, peaks.bins, rows, bins)
    near = (away >= _NEAREST * half_width) & (away <= _FARTHEST * half_width) & (bins >= first)
    rows, bins, beside = rows[near], bins[near], beside[near]
    top = around(bulge, rows, bins, half_width).argmax(axis=1) == half_width
    rows, bins, its_peak = rows[top], bins[top], peaks.select(beside[top])

    shoulders = _measure(traces, rows, bins, its_peak.centres, lag)
    real = shoulders.strengths > np.maximum(bulge[rows, bins], _FAINTEST * its_peak.strengths)
    real &= traces[rows, bins] <= traces[rows, its_peak.bins]
    real &= _is_ledge(traces, rows, bins, its_peak.bins, lag)
    return merge_peaks(peaks, shoulders.select(real))


def _measure(traces: Array, rows: Array, bins: Array, peak_centres: Array, lag: int) -> Bands:
    """What each flank has over the peak's other one. Its top is a little nearer than the bulge."""
    inward = np.sign(peak_centres - bins).astype(int)
    tried = bins[:, None] + inward[:, None] * np.arange(lag // 2 + 1)
    mirrored = np.rint(2 * peak_centres[:, None] - tried).astype(int).clip(0, traces.shape[1] - 1)
    excess = traces[rows[:, None], tried] - traces[rows[:, None], mirrored]
    tops = bins + inward * excess.argmax(axis=1)
    return Bands(rows, tops, tops.astype(float), excess.max(axis=1))


def _is_ledge(traces: Array, rows: Array, bins: Array, peak_bins: Array, lag: int) -> Array:
    """Whether the lane falls from the peak, all but levels off before the bin, and falls again."""
    outward = np.sign(bins - peak_bins)[:, None]

    def falls(at: Array) -> Array:
        return traces[rows[:, None], at] - traces[rows[:, None], at + outward]

    inner = falls(np.linspace(peak_bins, bins, 6 * lag, axis=1).round().astype(int))
    outer = falls(bins[:, None] + outward * np.arange(lag)).max(axis=1, keepdims=True)
    steepest = np.maximum.accumulate(inner, axis=1)
    level = inner < _LEVEL * np.minimum(steepest, outer)
    return (level & (steepest > _LEVEL * outer)).any(axis=1)
