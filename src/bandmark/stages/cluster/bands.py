"""The bands of aligned lanes: their width, what lies under them, and which lanes have each."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.lanes import BLOCK, spaced, unit_lanes

# The background is what a window of this many band widths cannot reach into.
BACKGROUND = 3
# A band rises this many standard deviations of the lane's noise, and this share of its tallest.
NOISE_MULTIPLE, LEAST_SHARE = 6, 0.03


def band_width(traces: Array) -> int:
    """The usual width of a band at half its height, in bins. It is 1 where bins are unrelated.

    A band's rising flank is that far from its falling one, so there the slopes disagree most.

    Example:
        >>> band_width(np.exp(-0.5 * ((np.arange(400) - np.array([[90], [250]])) / 5) ** 2))
        12
    """
    unit = unit_lanes(traces[spaced(len(traces), 200)])
    bins = unit.shape[1]
    if bins < 24 or (unit[:, 1:] * unit[:, :-1]).sum() < 0.3 * len(unit):
        return 1
    power = (abs(np.fft.rfft(np.diff(unit), 2 * bins)) ** 2).sum(axis=0)
    # At a lag of 1 the noise disagrees with itself.
    return 2 + int(np.fft.irfft(power)[2 : bins // 8].argmin())


def highest_near(values: Array, reach: int) -> Array:
    """The largest value within `reach` bins, along the last axis."""
    margins = [(0, 0)] * (values.ndim - 1) + [(reach, reach)]
    highest, covered = np.pad(values, margins, mode="edge"), 1
    while covered <= 2 * reach:
        step = min(covered, 2 * reach + 1 - covered)
        highest, covered = np.maximum(highest[..., step:], highest[..., :-step]), covered + step
    return highest


def without_background(traces: Array) -> Array:
    """Each lane less its morphological opening, which holds its haze and its smears."""
    reach = BACKGROUND * band_width(traces) // 2
    bands = np.empty_like(traces)
    for start in range(0, len(traces), BLOCK):
        block = traces[start : start + BLOCK]
        bands[start : start + BLOCK] = block - _opening(block, reach)
    return bands


def is_signatures(traces: Array) -> bool:
    return bool(((traces == 0) | (traces == 1)).all())


def call_bands(traces: Array) -> Array:
    """(lanes, bands) whether each lane has each band. Bands are where the lanes' peaks gather."""
    width, bins = band_width(traces), traces.shape[1]
    rows, places = [], []
    for start in range(0, len(traces), BLOCK):
        found = np.nonzero(_summits(unit_lanes(traces[start : start + BLOCK]), width))
        rows.append(start + found[0])
        places.append(found[1])
    row, place = np.concatenate(rows), np.concatenate(places)

    # The most crowded place takes the peaks within half a width, and so on down.
    reach, left = width // 2, np.bincount(place, minlength=bins).astype(float)
    crowds, centres = _blurred(left, reach), []
    for centre in np.argsort(-crowds, kind="stable").tolist():
        if left[centre]:
            centres.append(centre)
            left[max(centre - reach, 0) : centre + reach + 1] = 0
    ordered = np.sort(centres)
    signatures = np.zeros((len(traces), len(ordered)), bool)
    signatures[row, np.searchsorted((ordered[1:] + ordered[:-1]) / 2, place)] = True
    return signatures


def _summits(lanes: Array, width: int) -> Array:
    reach = width // 3
    smooth = _blurred(lanes, reach)
    rise = smooth - _opening(smooth, width)
    # The quieter part of a lane has no bands to add to its roughness.
    noise = np.quantile(abs(lanes - smooth), 0.25, axis=1, keepdims=True) / 0.32
    least = np.maximum(NOISE_MULTIPLE * noise, LEAST_SHARE * rise.max(axis=1, keepdims=True))
    # At an end, a slope looks like half a band.
    rise[:, : width // 2] = rise[:, rise.shape[1] - width // 2 :] = 0
    return (smooth == highest_near(smooth, max(reach, 1))) & (rise > least)


def _opening(lanes: Array, reach: int) -> Array:
    return highest_near(-highest_near(-lanes, reach), reach)


def _blurred(values: Array, reach: int) -> Array:
    """A triangular average over `reach` bins on either side, along the last axis."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], mode="edge")
    total = np.zeros(values.shape)
    for shift in range(2 * reach + 1):
        total += (reach + 1 - abs(shift - reach)) * padded[..., shift : shift + values.shape[-1]]
    return total / (reach + 1) ** 2
