"""What the model of complexes sees of a cohort: which bands, and how strong on one scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.stages.dewarp import Fit
from bandmark_kernels.complexes.layout import BandPeaks

# A band in more than half of the lanes is common, unless it is strong or goes with another band.
# In more than ALWAYS_COMMON of them, it is common whatever it does.
ALWAYS_COMMON, STRONG, PARTNERS = 0.8, 1.0, 0.7
# A band that fewer lanes have, on average over the draws, can show nothing going together.
FEWEST_LANES = 0.25
# Log strengths count as no farther than this from the cohort's median.
FARTHEST = 8.0
# Noise rules the faintest peaks, so this share of the median strength is added before the log.
FLOOR = 0.5


@dataclass(frozen=True, eq=False)
class BandEvidence:
    """A cohort's aligned peaks.

    Attributes:
        rows: (peaks,) each one's lane, from 0.
        best: (peaks,) its reported landmark.
        draws: (draws, peaks) its landmark in some draws of the alignment.
        values: (peaks,) its log strength, or NaN.
        gels: (lanes,) a number for each lane's gel.
        sera: (lanes,) a number for its serum.
    """

    rows: Array
    best: Array
    draws: Array
    values: Array
    gels: Array
    sera: Array

    def of_sera(self, sera: Array) -> "BandEvidence":
        """The lanes of these sera alone, in the order of the sera's numbers."""
        lanes = np.flatnonzero(np.isin(self.sera, sera))
        lanes = lanes[np.argsort(self.sera[lanes], kind="stable")]
        place = np.full(len(self.sera), -1)
        place[lanes] = np.arange(len(lanes))
        kept = place[self.rows] >= 0
        peaks = place[self.rows[kept]], self.best[kept], self.draws[:, kept], self.values[kept]
        return BandEvidence(*peaks, self.gels[lanes], self.sera[lanes])

    def packed(self, draw: int, landmarks: Array) -> BandPeaks:
        """One alignment's peaks on these increasing landmarks. `sera` must be in order."""
        on = self.draws[draw]
        kept = np.flatnonzero(np.isin(on, landmarks))
        cells = np.searchsorted(landmarks, on[kept]) * len(self.sera) + self.rows[kept]
        cells, first = np.unique(cells, return_index=True)
        band, lane = np.divmod(cells, len(self.sera))
        _, serum, repeats = np.unique(self.sera, return_inverse=True, return_counts=True)
        return BandPeaks(
            starts=np.searchsorted(band, np.arange(len(landmarks) + 1)),
            band=band,
            lane=lane,
            value=self.values[kept[first]],
            serum=serum,
            first_lane=np.concatenate([[0], np.cumsum(repeats)]),
            repeats=np.column_stack(np.unique(repeats, return_counts=True)),
        )


@dataclass(frozen=True, eq=False)
class Yardstick:
    """How a cohort's strengths were put on one scale, so that later gels can be too.

    Attributes:
        levels: (landmarks + 1,) each landmark's median log strength, or NaN.
        common: The landmarks that belong to no complex.
        noise: The variance of one common band about its lane's loading, over that of the loadings.
    """

    levels: Array
    common: Array
    noise: float

    def applied(self, evidence: BandEvidence) -> BandEvidence:
        """The evidence with each gel's exposure and each lane's loading taken out."""
        values = evidence.values - _exposures(evidence, self.levels)
        lanes = len(evidence.sera)
        shown = np.isin(evidence.best, self.common) & np.isfinite(values)
        rows, excess = evidence.rows[shown], values[shown] - self.levels[evidence.best[shown]]
        # A serum's own antibody may lie on a common band, and says nothing of loading.
        total = np.bincount(rows, excess.clip(-1.5, 1.5), lanes)
        loading = total / (np.bincount(rows, minlength=lanes) + self.noise)
        strengths = np.exp((values - loading[evidence.rows]).clip(None, FARTHEST))
        return replace(evidence, values=np.log((strengths + FLOOR) / (1 + FLOOR)))


def gather_evidence(
    fit: Fit, strengths: Array, markers: Array, sera: Array, alignments: int
) -> BandEvidence:
    """The fit's peaks but for the (peaks,) internal `markers`, in so many draws at most."""
    chains, length = fit.posterior.landmark.shape[:2]
    chain, draw = np.divmod(spread(chains * length, alignments), length)
    kept = np.flatnonzero(~markers)
    draws = fit.posterior.landmark[chain, draw][:, kept]
    gels = pd.factorize(fit.lanes.gel)[0]
    values = _log_strengths(strengths[kept])
    return BandEvidence(fit.rows[kept], fit.best[kept].astype(int), draws, values, gels, sera)


def spread(count: int, most: int) -> Array:
    """At most so many of the numbers below `count`, evenly spaced."""
    return np.arange(min(count, most)) * count // min(count, most)


def _log_strengths(strengths: Array) -> Array:
    """A peak that does not rise above its background is as faint as the faintest that do."""
    positive = strengths[np.isfinite(strengths) & (strengths > 0)]
    if not len(positive) or positive.min() == positive.max():
        return np.full(len(strengths), np.nan)
    known = np.where(np.isfinite(strengths), strengths, np.nan)
    return np.log(np.where(known > 0, known, known * 0 + positive.min()))


def measure_yardstick(evidence: BandEvidence, landmarks: int) -> Yardstick:
    """Median polish of the log strengths, by gel and by band."""
    levels = np.zeros(landmarks + 1)
    for _ in range(4):
        values = evidence.values - _exposures(evidence, levels)
        medians = pd.Series(values).groupby(evidence.best).median()
        levels = medians.reindex(range(landmarks + 1)).to_numpy()
    common = _common_bands(evidence, values, levels)
    shown = np.isin(evidence.best, common) & np.isfinite(values)
    excess = (values[shown] - levels[evidence.best[shown]]).clip(-1.5, 1.5)
    return Yardstick(levels, common, _noise_ratio(evidence.rows[shown], excess))


def candidate_bands(evidence: BandEvidence, common: Array) -> Array:
    """The landmarks that may belong to a complex. The sampler needs one, even if it is empty."""
    lanes = np.bincount(evidence.draws.ravel()) / len(evidence.draws)
    found = np.setdiff1d(np.flatnonzero(lanes >= FEWEST_LANES), [0, *common])
    return found if len(found) else np.array([-1])


def affinity(evidence: BandEvidence, landmarks: Array) -> Array:
    """(bands, bands) how often to try each band with each other: more where they go together."""
    together = _correlations(evidence, landmarks).clip(0) ** 2 + 1e-9
    np.fill_diagonal(together, 1e-9)
    together /= together.sum(axis=1, keepdims=True)
    return np.asarray(0.65 * together + 0.15 * np.eye(len(landmarks)) + 0.2 / len(landmarks))


def _exposures(evidence: BandEvidence, levels: Array) -> Array:
    """(peaks,) how far each peak's gel lies above the bands' levels."""
    excess, gels = pd.Series(evidence.values - levels[evidence.best]), evidence.gels[evidence.rows]
    # A gel with no band that has a level is centred by its own peaks.
    own = pd.Series(evidence.values).groupby(gels).transform("median")
    return np.asarray(excess.groupby(gels).transform("median").fillna(own))


def _common_bands(evidence: BandEvidence, values: Array, levels: Array) -> Array:
    shares = np.bincount(evidence.best) / len(evidence.sera)
    frequent = np.flatnonzero(shares > 0.5)
    doubtful = frequent[shares[frequent] <= ALWAYS_COMMON]
    partners = _correlations(evidence, doubtful) - np.eye(len(doubtful))
    marks_sera = partners.max(axis=1, initial=0) > PARTNERS
    for at, band in enumerate(doubtful):
        others = values[(evidence.best != band) & np.isfinite(values)]
        marks_sera[at] |= len(others) > 0 and levels[band] > np.median(others) + STRONG
    return np.setdiff1d(frequent, doubtful[marks_sera])


def _correlations(evidence: BandEvidence, landmarks: Array) -> Array:
    """(bands, bands) between the bands' presences in the lanes."""
    kept, lanes = np.isin(evidence.best, landmarks), len(evidence.sera)
    cells = evidence.rows[kept], np.searchsorted(landmarks, evidence.best[kept])
    present = np.zeros((lanes, len(landmarks)))
    present[cells] = 1
    shares = present.sum(axis=0) / lanes
    sd = np.sqrt((shares * (1 - shares)).clip(1e-12))
    both = present.T @ present / lanes
    return np.asarray((both - np.outer(shares, shares)) / np.outer(sd, sd))


def _noise_ratio(rows: Array, excess: Array) -> float:
    """From the covariance of two common bands in one lane. Infinite if there is none."""
    counts, sums = np.bincount(rows), np.bincount(rows, excess)
    pairs, squares = (counts * (counts - 1)).sum(), np.square(excess).sum()
    between = (np.square(sums).sum() - squares) / max(pairs, 1)
    if not pairs or between <= 1e-9:
        return np.inf
    return float(max(squares / len(excess) / between - 1, 0.05))
