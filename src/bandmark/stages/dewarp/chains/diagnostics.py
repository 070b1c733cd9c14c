"""Whether the chains agree, and where they do not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bandmark.data import Array
from bandmark.stages.dewarp.assignment import count_landmarks
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import Workers
from bandmark_kernels.draws.mixing import mixing

# A fit has converged within these limits.
MOST_RHAT, LEAST_ESS, MOST_VARIATION = 1.05, 100, 0.25

FEWEST_DRAWS = 8
# Stands for the infinite R-hat of chains that each sit still, in different places.
STUCK = 999.0
VALUES_PER_TASK = 400_000


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How well the chains mixed.

    Attributes:
        rhat, ess: Rank-normalised split R-hat and bulk effective sample size of each `landmark`,
            `log_weight`, `warp` and the `log_density`, shaped as one draw. Empty under 8 draws.
        variation: (peaks,) the largest total variation between two chains' probabilities.
        levels: (chains, levels) each tempering level's σ, in landmark steps.
        swap_rates: (chains, levels − 1) the chance of a swap with the level above.
        round_trips: (chains,) journeys from the coldest level to the hottest and back.
        band_move_rates: (chains,) the share of band moves that changed a replica.
        thin: Sweeps for each kept draw.
        sweeps: Sweeps in all, over all chains and levels, warm-up included.
    """

    rhat: dict[str, Array]
    ess: dict[str, Array]
    variation: Array
    levels: Array
    swap_rates: Array
    round_trips: Array
    band_move_rates: Array
    thin: int
    sweeps: int

    @property
    def max_rhat(self) -> float:
        return max((float(each.max(initial=0)) for each in self.rhat.values()), default=math.nan)

    @property
    def min_ess(self) -> float:
        least = (float(each.min(initial=np.inf)) for each in self.ess.values())
        return min(least, default=math.nan)

    @property
    def max_variation(self) -> float:
        return float(self.variation.max(initial=0))

    @property
    def shared_converged(self) -> bool:
        """Whether what belongs to no single gel is within the limits."""
        shared = ("log_weight", "log_density")
        return bool(self.rhat) and not any(self.doubtful(name).any() for name in shared)

    def meets(self, rhat: float = MOST_RHAT, ess: float = LEAST_ESS) -> bool:
        agree = self.max_variation <= MOST_VARIATION
        return agree and self.max_rhat <= rhat and self.min_ess >= ess

    def doubtful(self, name: str) -> Array:
        """Which variables of this name are outside the limits."""
        outside = (self.rhat[name] > MOST_RHAT) | (self.ess[name] < LEAST_ESS)
        return outside | (self.variation > MOST_VARIATION) if name == "landmark" else outside

    def doubtful_gels(self, gel_of_peak: Array) -> Array:
        """(gels,) which have a peak or a warp outside the limits."""
        gels = np.array(self.doubtful("warp").any(axis=(1, 2)))
        gels[gel_of_peak[self.doubtful("landmark")]] = True
        return gels

    def __repr__(self) -> str:
        return f"Diagnostics(R-hat ≤ {self.max_rhat:.3f}, ESS ≥ {self.min_ess:.0f})"


def measure_mixing(draws: Array, workers: Workers) -> tuple[Array, Array]:
    """R-hat and effective sample size of `draws` (chains, draws, ...), each shaped (...)."""
    chains, length = draws.shape[0], draws.shape[1] // 2
    flat = draws.reshape(chains, draws.shape[1], -1)
    size = 2 * chains * length
    table = ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    step = max(VALUES_PER_TASK // size, 1)
    blocks = ((flat[..., i : i + step], table) for i in range(0, flat.shape[2], step))
    both = np.concatenate([np.empty((0, 2)), *workers.map(_measure_block, blocks)])
    return np.minimum(both[:, 0], STUCK).reshape(draws.shape[2:]), both[:, 1].reshape(
        draws.shape[2:]
    )


def _measure_block(draws: Array, table: Array) -> Array:
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    values = np.ascontiguousarray(halves.reshape(-1, draws.shape[2]).T)
    order = np.argsort(values, axis=1, kind="stable" if values.dtype.kind == "i" else None)
    out = np.empty((len(values), 2))
    mixing(values.astype(float), order, np.array(table), length, out)
    return out


def measure_posterior(
    posterior: Posterior, workers: Workers
) -> tuple[dict[str, Array], dict[str, Array], Array]:
    """The `rhat`, `ess` and `variation` of `Diagnostics`."""
    rhat, ess = {}, {}
    if posterior.landmark.shape[1] >= FEWEST_DRAWS:
        for name in ("landmark", "log_weight", "warp", "log_density"):
            rhat[name], ess[name] = measure_mixing(getattr(posterior, name), workers)
    return rhat, ess, total_variation(posterior)


def total_variation(posterior: Posterior) -> Array:
    counts = count_landmarks(posterior).by_chain
    largest = np.zeros(counts.shape[1])
    for chain in range(1, len(counts)):
        largest = np.maximum(
            largest, np.abs(counts[:chain] - counts[chain]).sum(axis=2).max(axis=0)
        )
    return largest / (2 * posterior.landmark.shape[1])
