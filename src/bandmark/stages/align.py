"""Exact alignment: stretch each lane so that its peaks sit on their landmarks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.stages.dewarp import Fit
from bandmark.stages.ladder import LadderAlignment
from bandmark.stages.named_traces import NamedTraces, by_name, has_names
from bandmark.stages.standardize import as_traces, bridge
from bandmark_kernels.traces.stretch import stretch


def align(
    traces: ArrayLike | NamedTraces | LadderAlignment,
    rows: Fit | ArrayLike,
    positions: ArrayLike | None = None,
    targets: ArrayLike | None = None,
) -> Array:
    """Stretch each lane piecewise linearly, its ends fixed, to move each peak to its target.

    Call it as `align(ladders, fit)`, or with four arrays.

    Args:
        traces: (lanes, bins) ladder-aligned lanes. With a fit, they are those of `fit.lanes`, or
            whole gels as `find_peaks` took them.
        rows: A fit, which has all the rest. Or (peaks,) the row of `traces` that each peak is in,
            from 0.
        positions: (peaks,) where each peak is, from 0 to 1.
        targets: (peaks,) where it belongs, from 0 to 1, in the same order along its lane.

    Returns:
        (lanes, bins) in single precision. A lane without peaks is unchanged. With a fit, the
        rows are those of `fit.lanes`.

    Example:
        >>> align([[0, 1, 0, 0, 0]], rows=[0], positions=[0.25], targets=[0.5])
        array([[0. , 0.5, 1. , 0. , 0. ]], dtype=float32)
    """
    if isinstance(rows, Fit) and positions is None and targets is None:
        return _stretched(_fitted_lanes(traces, rows), rows.rows, rows.positions, rows.targets)
    if isinstance(rows, Fit) or positions is None or targets is None:
        raise InputError("align takes traces with a fit, or with rows, positions and targets")
    return _stretched(traces, rows, positions, targets)


def _fitted_lanes(traces: Any, fit: Fit) -> Array:
    if isinstance(traces, LadderAlignment):
        traces = traces.traces
    if has_names(traces):
        gels = {str(name): as_traces(each, name) for name, each in by_name(traces).items()}
        for gel in fit.gels:
            if len(gels.get(gel.name, ())) < gel.samples[-1]:
                raise InputError(f"the fit has {gel.name}:{gel.samples[-1]}, but the traces do not")
        traces = [gels[gel.name][lane - 1] for gel in fit.gels for lane in gel.samples]
    lanes, fitted = as_traces(traces), sum(len(gel.samples) for gel in fit.gels)
    if len(lanes) != fitted:
        raise InputError(
            f"the fit has {fitted} sample lanes, but the traces have {len(lanes)} rows; give those "
            "of fit.lanes, or whole gels by name"
        )
    return bridge(lanes)


def _stretched(traces: Any, rows: ArrayLike, positions: ArrayLike, targets: ArrayLike) -> Array:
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
