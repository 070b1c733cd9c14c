"""Dice and Jaccard distances between lanes whose bands were resampled."""

from bandmark_kernels.jit import Array, kernel


@kernel
def sample_overlaps(carried: Array, times: Array, totals: Array, jaccard: bool, out: Array) -> None:
    """Fill float32 `out` (lanes, lanes). Two lanes without a band are alike.

    Args:
        carried: (bands, lanes) float32, 0 or 1.
        times: (bands,) float32, how often each was drawn.
        totals: (lanes,) float32, the bands drawn in each lane.
        jaccard: Otherwise Dice.
        out: Symmetric, once filled.
    """
    bands, lanes = carried.shape
    for lane in range(lanes):
        row = out[lane]
        for other in range(lanes):
            row[other] = 0
        for band in range(bands):
            drawn = times[band] * carried[band, lane]
            if drawn > 0:
                for other in range(lanes):
                    row[other] += drawn * carried[band, other]
        for other in range(lanes):
            shared, both = row[other], totals[lane] + totals[other]
            row[other] = (both - shared - shared) / max(both - shared * jaccard, 1.0)
