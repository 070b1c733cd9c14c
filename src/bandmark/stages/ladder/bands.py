"""The bands of a ladder lane, found on the lane's own scale."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.stages.peaks import TIE, measure_noise
from bandmark.stages.standardize import bridge
from bandmark_kernels.traces.peaks import measure_maxima

# A maximum is as likely a band as not at this share of the prominence of the lane's third tallest,
# which a blot or two cannot inflate, or else where it just clears the noise.
_DOUBTFUL = 0.05
_LEAST_EVIDENCE = -1.0
_MOST_EVIDENCE = 3.0
_MOST_BANDS = 36
# The evidence from which a band that matches nothing deserves a warning.
_CLEAR = 0.5
# How far down a band its widths are taken. A faint neighbour shows only at the foot.
_DEPTHS = np.array([0.5, 0.85])


@dataclass(frozen=True, eq=False)
class LadderBands:
    """What may be bands, from the wells down. Each array is (bands,).

    Attributes:
        positions: From 0 to 1.
        evidence: The log odds, from its prominence alone, that each is a band of the ladder.
        heights: Its prominence, as a share of the greatest.
        widths: (bands, 2) at half height and at the foot, in bins.
    """

    positions: Array
    evidence: Array
    heights: Array
    widths: Array

    @property
    def clear(self) -> Array:
        return self.evidence > _CLEAR

    def select(self, which: Array) -> "LadderBands":
        return LadderBands(*(values[which] for values in vars(self).values()))


def find_bands(gapped: Array) -> LadderBands:
    """The prominent maxima of one standardized lane, (bins,).

    Prominence, unlike the local-difference score, tells apart bands that crowd together, and
    needs no threshold shared with the samples, which may be far stronger or fainter.
    """
    trace = bridge(gapped[None])[0]
    # Rounding makes a flat top flat, and the choice among its bins the same on any scale.
    levels = np.round(trace / (TIE * np.abs(trace).max() or 1.0) + 0.1234)
    prominences, widths = np.zeros(len(trace)), np.zeros((len(trace), len(_DEPTHS)))
    measure_maxima(levels, _DEPTHS, prominences, widths)
    # A maximum at the edge of a gap is only the flank of what the gap hides.
    prominences[np.convolve(np.isnan(gapped), np.ones(3))[1:-1] > 0] = 0
    bins = np.argsort(-prominences, kind="stable")[:_MOST_BANDS]
    bins = bins[prominences[bins] > 2]
    tallest = prominences.max()
    typical = max(prominences[bins[:3]].min(initial=tallest), 2 * _DOUBTFUL * tallest)
    noise = measure_noise(np.where(np.isnan(gapped), np.nan, levels)[None])
    doubtful = max(_DOUBTFUL * typical, noise.bar(typical / 2))
    bins = np.sort(bins)
    evidence = np.minimum(1.5 * np.log(prominences[bins] / doubtful), _MOST_EVIDENCE)
    bands = LadderBands(
        bins / (len(trace) - 1), evidence, prominences[bins] / tallest, widths[bins]
    )
    return bands.select(evidence > _LEAST_EVIDENCE)
