"""Exact alignment: stretch each lane so that its peaks sit on their landmarks."""

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark_kernels.traces.stretch import stretch


def align(traces: ArrayLike, rows: ArrayLike, positions: ArrayLike, targets: ArrayLike) -> Array:
    """Stretch each lane piecewise linearly, its ends fixed, to move each peak to its target.

    Args:
        traces: (lanes, bins) ladder-aligned lanes.
        rows: (peaks,) the row of `traces` that each peak is in, from 0.
        positions: (peaks,) where each peak is, from 0 to 1.
        targets: (peaks,) where it belongs, from 0 to 1, in the same order along its lane.

    Returns:
        (lanes, bins) in single precision. A lane without peaks is unchanged.

    Example:
        >>> align([[0, 1, 0, 0, 0]], rows=[0], positions=[0.25], targets=[0.5])
        array([[0. , 0.5, 1. , 0. , 0. ]], dtype=float32)
    """
    try:
        lanes = np.require(traces, np.float32, ["C", "W", "E"])
        rows, sources, ends = (np.array(each, float) for each in (rows, positions, targets))
    except (TypeError, ValueError) as error:
        raise InputError(f"traces, rows, positions and targets must be numbers: {error}") from None
    if lanes.ndim != 2 or lanes.shape[1] < 2:
        raise InputError(f"traces must have the shape (lanes, bins), not {lanes.shape}")
    if rows.ndim != 1 or not rows.shape == sources.shape == ends.shape:
        raise InputError("rows, positions and targets must each have one value per peak")
    if not np.all((rows >= 0) & (rows < len(lanes)) & (rows == np.floor(rows))):
        raise InputError(f"rows must be whole numbers from 0 to {len(lanes) - 1}")
    if not np.all((sources >= 0) & (sources <= 1) & (ends >= 0) & (ends <= 1)):
        raise InputError("positions and targets must lie from 0 to 1")
    if np.any(np.diff(2 * rows + sources) <= 0):
        order = np.lexsort((ends, sources, rows))
        rows, sources, ends = rows[order], sources[order], ends[order]
    crossed = np.flatnonzero(np.diff(2 * rows + ends) < 0)
    if len(crossed):
        row = int(rows[crossed[0]])
        raise InputError(f"the targets of row {row} are not in the order of its peaks")
    aligned = np.empty_like(lanes)
    stretch(lanes, np.searchsorted(rows, np.arange(len(lanes) + 1)), sources, ends, aligned)
    return aligned
