"""What of a lane is compared, and how far apart two lanes are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.stages.cluster.bands import call_bands, is_signatures, without_background
from bandmark.stages.cluster.lanes import named_lanes, refuse_flat, unit_lanes
from bandmark_kernels.trees.distances import ROUNDING, dot_products

# These count the bands that two lanes share. The others correlate intensities.
OVERLAPS = ("dice", "jaccard")


@dataclass(frozen=True, eq=False)
class Profiles:
    """Lanes, ready for a tree.

    Attributes:
        names: The name of each.
        traces: (lanes, bins) as given.
        values: (lanes, columns) what the distance compares, and the bootstrap resamples.
    """

    names: tuple[str, ...]
    traces: Array
    values: Array


def profile_lanes(
    traces: ArrayLike, names: Sequence[str] | None, distance: str, signatures: Array | None = None
) -> Profiles:
    """Check the lanes. A fit's `signatures` (lanes, bands) save calling bands from the traces."""
    checked, names = named_lanes(traces, names)
    if not (distance in OVERLAPS and is_signatures(checked)):
        refuse_flat(checked, names)
    given = checked if signatures is None or distance not in OVERLAPS else signatures
    return Profiles(names, checked, compared_values(given, distance))


def compared_values(traces: Array, distance: str) -> Array:
    """The traces, their bands without background or, for an overlap, the bands that any has."""
    if distance not in OVERLAPS:
        return without_background(traces) if distance == "bands" else traces
    signatures = traces.astype(bool) if is_signatures(traces) else call_bands(traces)
    used = signatures[:, signatures.any(axis=0)]
    return np.pad(used, ((0, 0), (0, max(2 - used.shape[1], 0))))


def as_points(values: Array, distance: str) -> Array:
    """Rows whose dot product is their correlation, or the number of bands that they share."""
    return np.array(values, float, order="C") if distance in OVERLAPS else unit_lanes(values)


def products_of(first: Array, second: Array) -> Array:
    products = np.empty((len(first), len(second)))
    strip = 48  # Rows of `first` that stay in the cache while `second` passes by.
    for start in range(0, len(first), strip):
        dot_products(first[start : start + strip], second, products[start : start + strip])
    return products


def distances_between(first: Array, second: Array, distance: str) -> Array:
    """(first, second) in single precision, between two sets of points."""
    products = products_of(first, second)
    if distance in OVERLAPS:
        both = first.sum(axis=1)[:, None] + second.sum(axis=1)
        apart = (both - 2 * products) / np.maximum(both - products * (distance == "jaccard"), 1)
        return apart.astype(np.float32)
    apart = np.subtract(1, products, out=products).astype(np.float32)
    apart[apart <= ROUNDING] = 0
    return apart
