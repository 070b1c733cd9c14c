"""Take internal markers out of lanes, so that they count for nothing when lanes are compared."""

import numpy as np

from bandmark.data import Array
from bandmark.stages.cluster.lanes import spaced
from bandmark.stages.ladder.template import Template

# A tail is learnt from this many lanes, as this quantile of them: the others have a sample on it.
LANES, QUANTILE = 300, 0.25


def without_markers(traces: Array, template: Template) -> Array:
    """The compared bins of aligned `traces` (lanes, bins), less the markers' tails.

    In a dilute sample the tails are taller than its bands, and would make such lanes alike.
    """
    if not template.markers:
        return traces
    compared, some = template.compared, spaced(len(traces), LANES)
    floors = np.quantile(traces, 0.05, axis=1, keepdims=True)
    lanes = traces.compress(compared, axis=1)
    for position, _, _ in template.markers:
        top = round(position * (traces.shape[1] - 1))
        heights = (traces[:, [top]] - floors).clip(0)
        if len(seen := some[heights[some, 0] > 0]):
            shape = np.quantile((traces[seen] - floors[seen]) / heights[seen], QUANTILE, axis=0)
            # A tail only falls, so a band that all lanes share is no part of it.
            for side in (shape[top:], shape[top::-1]):
                np.minimum.accumulate(side, out=side)
            lanes -= heights * shape[compared].clip(0).astype(lanes.dtype)
    return lanes
