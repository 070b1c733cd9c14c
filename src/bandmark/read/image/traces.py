"""One trace for each lane, and what the traces tell of the wells and of saturation."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame, centres
from bandmark.read.image.lanes import Lanes
from bandmark.read.image.sketch import noise_level

# The share of a lane's width that is read: the ends of bands curl and fade.
CORE = 0.65
_MAX_SAMPLES = 64
_MAX_POINTS = 10_000


def take_traces(picture: Picture, frame: Frame, lanes: Lanes, polarity: str) -> Array:
    """(lanes, points) levels, bands high.

    Each is the mean of the middle quarter of the values across the lane, which ignores a speck.
    """
    count = int(np.clip(CORE * lanes.width * frame.width / picture.block, 1, _MAX_SAMPLES))
    offsets = (centres(count) - 0.5) * CORE * lanes.width
    along = centres(int(np.clip(frame.length // picture.block, 2, _MAX_POINTS)))
    middle = slice(int(0.375 * count), count - int(0.375 * count))
    traces = np.array([
        np.sort(frame.sample(picture, place + offsets, along))[:, middle].mean(axis=1, dtype=float)
        for place in lanes.at(along)[..., None]
    ])  # fmt: skip
    return traces if polarity == "light" else picture.white - traces


def saturated_lanes(traces: Array, bounded: bool) -> list[int]:
    """The lanes, from 1, that reach the format's limit or have a flat top at the gel's highest."""
    top, scale = traces.max(), traces.max() - np.median(traces)
    flat = (traces > top - 0.015 * scale).sum(axis=1)
    shoulders = (traces > top - 0.15 * scale).sum(axis=1)
    # On a bell-shaped band, the first count is 0.3 of the second.
    clipped = (flat >= 4) & (flat > 0.55 * shoulders)
    clipped |= (traces > top - 1e-4 * scale).mean(axis=1) > 0.03
    if bounded:
        clipped |= (1 - traces < 0.005 * (1 - np.median(traces))).sum(axis=1) >= 2
    return [int(lane) + 1 for lane in np.flatnonzero(clipped)]


def wells_first_evidence(traces: Array) -> float:
    """Positive where the wells seem to be at the start; beyond 1 either way is clear.

    Towards the wells, bands are sharper and closer together and the lanes' haze is denser.
    """
    points = traces.shape[1]
    smooth = ndimage.gaussian_filter1d(traces, max(points / 700, 0.5), axis=1, mode="nearest")
    relief = smooth - ndimage.grey_opening(smooth, (1, points // 12 + 1), mode="nearest")
    least = max(
        8 * noise_level(smooth.T, max(points // 200, 1)), 0.06 * np.median(relief.max(axis=1))
    )
    bands = [_bands(lane, least) for lane in relief]
    widening = _trend([(places, widths) for places, widths in bands])
    spreading = _trend([((p[1:] + p[:-1]) / 2, np.diff(p)) for p, _ in bands])
    places = np.concatenate([places for places, _ in bands]).astype(int)
    if places.size < 2:
        return 0.0
    # Judged between the outermost bands, so that it does not depend on the crop.
    banded = smooth[:, places.min() : places.max() + 1]
    mass = (banded - banded.min(axis=1, keepdims=True)).sum(axis=0)
    leaning = 0.5 - np.average(centres(len(mass)), weights=mass + 1e-300)
    return float(2 * widening + spreading + np.clip(8 * leaning, -1, 1))


def _bands(relief: Array, least: float) -> tuple[Array, Array]:
    """The places of a lane's bands, and their widths at half height."""
    window = max(len(relief) // 100, 1) * 2 + 1
    tops = (relief == ndimage.maximum_filter1d(relief, window)) & (relief > least)
    places, widths = [], []
    for top in np.flatnonzero(tops & ~np.roll(tops, 1)):
        low = np.r_[True, relief < relief[top] / 2, True]
        left, right = np.argmax(low[top + 1 :: -1]), np.argmax(low[top + 1 :])
        if relief[top - left + 1 : top + right].max() <= relief[top]:
            places.append(top)
            widths.append(left + right - 1)
    return np.array(places), np.array(widths)


def _trend(series: list[tuple[Array, Array]]) -> float:
    """Kendall's correlation within lanes, pooled, and shrunk where there are few pairs."""
    agreement, pairs = 0.0, 0
    for places, values in series:
        agreement += (np.sign(places[:, None] - places) * np.sign(values[:, None] - values)).sum()
        pairs += len(places) * (len(places) - 1)
    return agreement / (pairs + 20)
