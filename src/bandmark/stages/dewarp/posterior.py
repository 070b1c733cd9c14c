"""Posterior draws, in the model's own terms."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bandmark.data import Array


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws. Every array starts with the axes (chains, draws).

    Attributes:
        landmark: (..., peaks) Z, counted from 1.
        warp: (..., gels, bases across, free bases along) β − β^id, in lane lengths.
        log_weight: (..., landmarks) log λ*.
        precision: (..., gels, free bases along + 1) the published model's τ_gs for each s and then
            τ_g1, in its own units. The anchored model has none.
        log_density: The unnormalised log posterior, with Z summed out.
    """

    landmark: Array
    warp: Array
    log_weight: Array
    precision: Array
    log_density: Array

    def __repr__(self) -> str:
        return "Posterior({} chains of {} draws, {} peaks)".format(*self.landmark.shape)


def join_chains(parts: Sequence[Posterior]) -> Posterior:
    names = (each.name for each in fields(Posterior))
    return Posterior(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def join_gels(parts: Sequence[Posterior]) -> Posterior:
    """The draws of several sets of gels that were sampled given the first set's λ."""
    stacked = {
        each.name: [getattr(part, each.name) for part in parts] for each in fields(Posterior)
    }
    return Posterior(
        landmark=np.concatenate(stacked["landmark"], axis=2),
        warp=np.concatenate(stacked["warp"], axis=2),
        log_weight=parts[0].log_weight,
        precision=np.concatenate(stacked["precision"], axis=2),
        log_density=np.sum(stacked["log_density"], axis=0),
    )
