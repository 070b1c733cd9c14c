"""The local-difference score, the peaks that it marks, and the prominence of local maxima."""

from bandmark_kernels.jit import Array, kernel


@kernel
def _sign(difference: float, tie: float) -> int:
    return int(difference > tie) - int(difference < -tie)


@kernel
def local_difference(
    traces: Array, half_width: int, min_elevation: float, ties: Array, scores: Array
) -> None:
    """Fill `scores` (lanes, bins) with equation 2.1 of the paper, from -3 to 3.

    A difference within the lane's entry of `ties` (lanes,) has sign 0.
    """
    lanes, bins = traces.shape
    for lane in range(lanes):
        trace, tie = traces[lane], ties[lane]
        for here in range(bins):
            left, right = max(here - half_width, 0), min(here + half_width, bins - 1)
            window = trace[left : right + 1]
            lowest = trace[here]
            for other in range(len(window)):
                lowest = min(lowest, window[other])
            scores[lane, here] = (
                _sign(trace[here] - trace[left], tie)
                + _sign(trace[here] - trace[right], tie)
                + _sign(trace[here] - lowest - min_elevation, tie)
            )


@kernel
def mark_summits(
    traces: Array, candidates: Array, max_gap: int, min_run: int, ties: Array, summits: Array
) -> None:
    """Set `summits` at the highest bin of each joined run of `candidates`, all (lanes, bins)."""
    lanes, bins = traces.shape
    for lane in range(lanes):
        first = 0
        while first < bins:
            if not candidates[lane, first]:
                first += 1
                continue
            last, ahead = first, first + 1
            while ahead < bins and ahead - last <= max(max_gap, 1):
                if candidates[lane, ahead]:
                    last = ahead
                ahead += 1
            if last - first + 1 >= min_run:
                highest = first
                for here in range(first + 1, last + 1):
                    if traces[lane, here] > traces[lane, highest] + ties[lane]:
                        highest = here
                summits[lane, highest] = True
            first = last + 1


@kernel
def measure_maxima(trace: Array, depths: Array, prominences: Array, widths: Array) -> None:
    """Fill in the prominence of each local maximum, and its width at each share `depths` of that.

    `prominences` is (bins,) and `widths` (bins, depths); other entries are left alone. Depths are
    under 1. A flat top counts once, at its middle.
    """
    bins = len(trace)
    for first in range(1, bins - 1):
        top = trace[first]
        if top <= trace[first - 1]:
            continue
        last = first
        while last + 1 < bins and trace[last + 1] == top:
            last += 1
        # Of two equal summits the first is the higher, so a rippled top is one band.
        left, left_base = first - 1, top
        while left >= 0 and trace[left] < top:
            left_base = min(left_base, trace[left])
            left -= 1
        right, right_base = last + 1, top
        while right < bins and trace[right] <= top:
            right_base = min(right_base, trace[right])
            right += 1
        prominence = top - max(left_base, right_base)
        if prominence <= 0:
            continue
        prominences[(first + last) // 2] = prominence
        for depth in range(len(depths)):
            left, right, level = first, last, top - prominence * depths[depth]
            while left > 0 and trace[left] > level:
                left -= 1
            while right < bins - 1 and trace[right] > level:
                right += 1
            start = left + (level - trace[left]) / (trace[left + 1] - trace[left])
            end = right - (level - trace[right]) / (trace[right - 1] - trace[right])
            widths[(first + last) // 2, depth] = end - start
