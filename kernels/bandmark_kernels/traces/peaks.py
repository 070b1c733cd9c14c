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
def measure_maxima(
    traces: Array, reach: int, depths: Array, places: Array, prominences: Array, flanks: Array
) -> int:
    """List the local maxima of (lanes, bins) traces in order, and return how many there are.

    Each gets its lane and bin in `places` (room, 2), its prominence over bases within `reach` bins,
    and in `flanks` (room, depths, 2) where it has fallen by each share `depths` of that, under 1.
    A flat top counts once, at its middle. There must be room for every second bin.
    """
    lanes, bins = traces.shape
    count = 0
    for lane in range(lanes):
        trace = traces[lane]
        for first in range(1, bins - 1):
            top = trace[first]
            if top <= trace[first - 1]:
                continue
            last = first
            while last + 1 < bins and trace[last + 1] == top:
                last += 1
            if last + 1 == bins or trace[last + 1] > top:
                continue
            # Of two equal summits the first is the higher, so a rippled top is one band.
            left, left_base = first - 1, top
            while left >= max(first - reach, 0) and trace[left] < top:
                left_base = min(left_base, trace[left])
                left -= 1
            right, right_base = last + 1, top
            while right < min(last + reach + 1, bins) and trace[right] <= top:
                right_base = min(right_base, trace[right])
                right += 1
            prominence = top - max(left_base, right_base)
            places[count, 0], places[count, 1] = lane, (first + last) // 2
            prominences[count] = prominence
            for depth in range(len(depths)):
                left, right, level = first, last, top - prominence * depths[depth]
                while left > 0 and trace[left] > level:
                    left -= 1
                while right < bins - 1 and trace[right] > level:
                    right += 1
                before = (level - trace[left]) / (trace[left + 1] - trace[left])
                after = (level - trace[right]) / (trace[right - 1] - trace[right])
                flanks[count, depth, 0], flanks[count, depth, 1] = left + before, right - after
            count += 1
    return count
