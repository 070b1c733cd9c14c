"""One trace for each lane, and what the traces tell of saturation."""

import numpy as np

from bandmark.data import Array
from bandmark.read.image.decode import Picture
from bandmark.read.image.frame import Frame, centres
from bandmark.read.image.lanes import Lanes

# The share of a lane's width that is read: the ends of bands curl and fade.
CORE = 0.65
_MAX_SAMPLES = 40
_MAX_POINTS = 10_000


def take_traces(picture: Picture, frame: Frame, lanes: Lanes, polarity: str) -> Array:
    """(lanes, points) levels, bands high.

    Each is the mean of the middle quarter of the values across the lane, which ignores a speck.
    """
    count = int(np.clip(CORE * lanes.width * frame.width / picture.block, 1, _MAX_SAMPLES))
    offsets = (centres(count) - 0.5) * CORE * lanes.width
    points = round((lanes.stop - lanes.start) * frame.length) // picture.block
    along = lanes.along(centres(int(np.clip(points, 2, _MAX_POINTS))))
    middle = slice(int(0.375 * count), count - int(0.375 * count))
    traces = np.array([
        np.sort(frame.sample(picture, place + offsets, along))[:, middle].mean(axis=1, dtype=float)
        for place in lanes.at(along)[..., None]
    ])  # fmt: skip
    return traces if polarity == "light" else picture.white - traces


def saturated_lanes(traces: Array, bounded: bool) -> list[int]:
    """The lanes, from 1, that reach the format's limit or have a flat top near the highest."""
    # A margin that the lanes run into is no band.
    edge = traces.shape[1] // 30
    traces = traces[:, edge : traces.shape[1] - edge]
    tops, scale = traces.max(axis=1, keepdims=True), traces.max() - np.median(traces)
    flat = (traces > tops - 0.02 * scale).sum(axis=1)
    shoulders = (traces > tops - 0.15 * scale).sum(axis=1)
    # On a bell-shaped band, the first count is 0.37 of the second.
    clipped = (flat >= 4) & (flat > 0.55 * shoulders)
    clipped |= (traces > tops - 1e-4 * scale).mean(axis=1) > 0.03
    at_limit = bounded & ((1 - traces < 0.005 * (1 - np.median(traces))).sum(axis=1) >= 2)
    clipped &= tops[:, 0] > tops[~at_limit].max(initial=-np.inf) - 0.1 * scale
    clipped |= at_limit
    return [int(lane) + 1 for lane in np.flatnonzero(clipped)]
