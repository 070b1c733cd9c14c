"""Find the bands of standardized lanes by the local-difference score."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.standardize import bridge
from bandmark_kernels.traces.peaks import local_difference, mark_summits

# Differences below this share of a lane's largest value are rounding, and count as ties.
TIE = 1e-6
# A band must rise this many standard deviations of the noise, and this share of the typical
# lane's tallest band.
_NOISE_MULTIPLE = 7.0
_LEAST_SHARE = 0.01
# Crowded bands can pass for noise, but may raise the bar only to this share of the tallest.
_CROWDED_SHARE = 0.12
# A stretch with under this share of the usual variance has none of the noise in it. Among crowded
# bands the usual stretch is a band, beside which a clean baseline is quiet but not silent.
_SILENT = 1e-6
# A maximum this many bins from a gap may be only the flank of what the gap hides.
_GAP_MARGIN = 4


@dataclass(frozen=True, eq=False, repr=False)
class Peaks:
    """Peaks in the order of their lanes and positions. Each array is (peaks,).

    Attributes:
        rows: The row of the traces that each is in, from 0.
        bins: Its bin, from 0.
        positions: The same from 0 (the first bin) to 1 (the last).
        heights: The trace's value there.
        min_elevation: The C0 that was used, in the data's units.
    """

    rows: Array
    bins: Array
    positions: Array
    heights: Array
    min_elevation: float

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Peaks({len(self)} peaks, min_elevation={self.min_elevation:.3g})"


def call_peaks(gapped: Array, min_elevation: float, settings: Settings) -> Peaks:
    traces = bridge(gapped)
    ties = TIE * np.abs(traces).max(axis=1)
    scores = np.empty(traces.shape, np.int8)
    candidates, summits = np.zeros((2, *traces.shape), bool)
    for half_width in settings.half_width:
        local_difference(traces, half_width, min_elevation, ties, scores)
        candidates |= scores == 3
    mark_summits(traces, candidates, settings.max_gap, settings.min_run, ties, summits)
    rows, bins = np.nonzero(summits)
    clear = ~np.isnan(_around(gapped, rows, bins, _GAP_MARGIN)).any(axis=1)
    rows, bins = rows[clear], bins[clear]
    return Peaks(rows, bins, bins / (traces.shape[1] - 1), traces[rows, bins], min_elevation)


def auto_elevation(gapped: Array, settings: Settings) -> float:
    """A C0 above the noise and the ripples of the background, in proportion to the intensities."""
    noise = measure_noise(gapped)
    peaks = call_peaks(gapped, noise.bar(np.inf), settings)
    peaks = peaks or call_peaks(gapped, noise.bar(0), settings)
    if not len(peaks):
        return noise.bar(np.inf)
    reach = min(max(settings.half_width), gapped.shape[1])
    rises = peaks.heights - np.nanmin(_around(gapped, peaks.rows, peaks.bins, reach), axis=1)
    firsts = np.flatnonzero(np.diff(peaks.rows, prepend=-1))
    tallest = float(np.median(np.maximum.reduceat(rises, firsts)))
    return max(noise.bar(tallest), _LEAST_SHARE * tallest)


class Noise(NamedTuple):
    """Two estimates of the noise's standard deviation, from the quietest stretches of the lanes.

    `ripple` is taken at the width of a band. It sees all that could pass for a band, and so also
    real bands where they leave no stretch quiet. `grain` is taken from bin to bin. It is blind to
    bands, and so also to mottle.
    """

    ripple: float
    grain: float

    def bar(self, tallest: float) -> float:
        """How far a band must rise to be told from noise, beside bands as tall as given."""
        crowded = max(_NOISE_MULTIPLE * self.grain, _CROWDED_SHARE * tallest)
        return min(_NOISE_MULTIPLE * self.ripple, crowded)


def measure_noise(gapped: Array) -> Noise:
    lag = max(gapped.shape[1] // 64, 1)
    bends = gapped[:, 2 * lag :] - 2 * gapped[:, lag:-lag] + gapped[:, : -2 * lag]
    # The divisors are what white noise gives, once smoothed as by default.
    ripple = _quiet(bends, 4 * lag, _rounding_step(gapped)) / 1.4
    return Noise(ripple, _quiet(np.diff(gapped, 4), 4 * lag) / 0.065)


def _rounding_step(gapped: Array) -> float:
    """The step of values that are rounded to between 3 and 10 bits, or else 0."""
    changes = np.abs(np.diff(gapped))
    changes = changes[changes > 0]
    if not len(changes):
        return 0.0
    step = float(changes.min())
    return step if 8 * step < np.nanmax(gapped) - np.nanmin(gapped) < 1024 * step else 0.0


def _quiet(differences: Array, length: int, step: float = 0) -> float:
    """The lowest decile of the root mean square over stretches of this length."""
    whole = differences[:, : differences.shape[1] // length * length]
    squares = np.square(whole).reshape(-1, length).mean(axis=1)
    squares = np.sort(squares[~np.isnan(squares)])
    if not len(squares):
        return 0.0
    # Rounding silences a quiet baseline, but for a flicker of one step.
    squares = squares.clip((0.4 * step) ** 2)
    # A few silent stretches are padding or saturation; many are a baseline with no noise.
    heard = squares[squares >= _SILENT * squares[len(squares) * 2 // 5]]
    return float(np.sqrt(heard[len(heard) // 10]))


def _around(traces: Array, rows: Array, bins: Array, reach: int) -> Array:
    near = np.clip(bins[:, None] + np.arange(-reach, reach + 1), 0, traces.shape[1] - 1)
    return traces[rows[:, None], near]
