"""Piecewise linear stretching of lanes."""

from bandmark_kernels.jit import Array, kernel


@kernel
def stretch(traces: Array, starts: Array, sources: Array, targets: Array, out: Array) -> None:
    """Fill `out` with `traces` (lanes, bins), stretched so that each source lies on its target.

    Lane i has the knots `starts[i]` to `starts[i + 1]` of `sources` and `targets`, which are in
    order and in 0..1. The ends are fixed, unless a knot has its target there.
    """
    lanes, bins = traces.shape
    end = bins - 1
    for lane in range(lanes):
        trace, row = traces[lane], out[lane]
        source, target, done = 0.0, 0.0, 0
        for knot in range(starts[lane], starts[lane + 1] + 1):
            inner = knot < starts[lane + 1]
            next_source = sources[knot] * end if inner else float(end)
            next_target = targets[knot] * end if inner else float(end)
            stop = min(int(next_target), end) + 1
            slope = (next_source - source) / (next_target - target) if next_target > target else 0.0
            for here in range(done, stop):
                place = min(max(next_source + (here - next_target) * slope, 0.0), end)
                below = min(int(place), end - 1)
                row[here] = trace[below] + (place - below) * (trace[below + 1] - trace[below])
            source, target, done = next_source, next_target, max(done, stop)
