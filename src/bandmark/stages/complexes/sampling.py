"""Run the chains until they agree, and say which complexes their draws have in common."""

from dataclasses import dataclass, replace

import numpy as np

from bandmark.data import Array
from bandmark.stages.complexes.chains import Chains, Stretch, join_stretches
from bandmark.stages.complexes.evidence import BandEvidence
from bandmark.stages.complexes.fit import LIKELY
from bandmark.stages.complexes.matching import first_twins, match_complexes
from bandmark.stages.dewarp.chains.diagnostics import measure_mixing
from bandmark.workers import Workers

# Draws of each chain: to warm up, and in each round. More follow while the chains disagree.
CHAINS, WARMUP, ROUND, MORE_ROUNDS = 4, 40, 80, 3
# Together, those rounds see this many sera and a quarter of the cohort's: about half a fit's time.
SPARE_SERA = 1000
# The chains agree within these limits.
MOST_RHAT, LEAST_ESS = 1.1, 40
FEWEST_CARRIERS, FEWEST_DRAWS = 2, 8


@dataclass(frozen=True, eq=False)
class Sampled:
    """All chains' draws end to end.

    Attributes:
        labels: For each complex of each draw, the reported one that it is, from 0, or -1.
        probability: (complexes, sera) of the reported ones.
        support: (complexes,) the share of the draws that have each.
    """

    whole: Stretch
    labels: Array
    probability: Array
    support: Array
    rhat: dict[str, float]
    ess: dict[str, float]
    length: tuple[int, int]

    @property
    def converged(self) -> bool:
        worst, least = max(self.rhat.values(), default=np.inf), min(self.ess.values(), default=0)
        return self.length[0] > 1 and worst <= MOST_RHAT and least >= LEAST_ESS


def sample_complexes(
    evidence: BandEvidence,
    landmarks: Array,
    workers: Workers,
    *,
    quick: bool,
    draws: int | None,
    seed: int,
    cohort_sera: int,
) -> Sampled:
    """`draws` of each chain or, for None, as many as it takes, within limits."""
    chains = Chains(evidence, landmarks, 1 if quick else CHAINS, seed)
    warmup = max(min(WARMUP, draws), draws // 4) if draws else WARMUP
    chains.advance(warmup, workers, "complexes warm-up", warm=True)
    parts = chains.advance(draws or ROUND, workers, "complexes")
    # Without strengths, a complex of one band is just what a frequent band of the background is.
    fewest_bands = 1 if np.isfinite(evidence.values).any() else 2
    sampled = _summarise(parts, fewest_bands, workers)
    affordable = (SPARE_SERA + cohort_sera // 4) // len(evidence.sera)
    for _ in range(0 if quick or draws else min(MORE_ROUNDS, affordable)):
        if sampled.converged:
            break
        more = chains.advance(ROUND, workers, "complexes again")
        parts = [join_stretches(pair) for pair in zip(parts, more, strict=True)]
        sampled = _summarise(parts, fewest_bands, workers)
    return sampled


def _summarise(chains: list[Stretch], fewest_bands: int, workers: Workers) -> Sampled:
    whole, length = join_stretches(chains), (len(chains), len(chains[0].likelihood))
    draws, bands = len(whole.likelihood), np.isfinite(whole.draws.level)
    twins = first_twins(bands, whole.draws.draw)
    joined = whole.carriers & (bands.sum(axis=1) >= fewest_bands)[:, None]
    for row in np.flatnonzero(twins != np.arange(len(twins))):
        joined[twins[row]] |= joined[row]
        joined[row] = False
    labels = match_complexes(bands, joined, whole.draws.draw, draws)
    totals = [joined[labels == each].sum(axis=0) for each in range(labels.max(initial=-1) + 1)]
    probability = np.reshape(totals, (-1, whole.carriers.shape[1])) / draws
    carriers = (probability >= LIKELY).sum(axis=1)
    order = np.lexsort((-probability.sum(axis=1), -carriers))
    reported = order[carriers[order] >= FEWEST_CARRIERS]
    numbers = np.full(len(order) + 1, -1)
    numbers[reported] = np.arange(len(reported))

    support = np.bincount(labels + 1, minlength=len(numbers))[1:] / draws

    rhat, ess = {}, {}
    if length[1] >= FEWEST_DRAWS:
        for name, values in _label_free(replace(whole, carriers=joined)).items():
            each, sizes = measure_mixing(values.reshape(*length, -1), workers)
            rhat[name], ess[name] = float(each.max(initial=1)), float(sizes.min(initial=draws))
    return Sampled(
        whole, numbers[labels[twins]], probability[reported], support[reported], rhat, ess, length
    )


def _label_free(whole: Stretch) -> dict[str, Array]:
    """(draws, ...) quantities that are the same however a draw numbers its complexes."""
    draw, carriers = whole.draws.draw, whole.carriers.sum(axis=1)
    which, band = np.nonzero(np.isfinite(whole.draws.level))
    on_band = np.zeros(whole.draws.rate.shape)
    np.add.at(on_band, (draw[which], band), carriers[which])
    on_band = on_band[:, np.median(on_band, axis=0) >= FEWEST_CARRIERS]
    # Ranks would blow up a rare change of one serum, in a count that otherwise stands still.
    blur = np.random.default_rng(0).uniform(-1, 1, on_band.shape)
    return {
        "complexes": np.bincount(draw, carriers >= FEWEST_CARRIERS, len(on_band)),
        "band_carriers": on_band + blur,
        "log_likelihood": whole.likelihood,
    }
