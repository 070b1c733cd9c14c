"""Gels drawn each alone, given the draws of what all gels share.

Given those the gels are independent. So they spread over any number of workers, and the time for
one does not depend on how many others there are.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np

from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import (
    OF_GELS,
    OF_PEAKS,
    Diagnostics,
    Mixing,
    join_mixing,
)
from bandmark.stages.dewarp.gel_peaks import GelPeaks, gel_of_peaks
from bandmark.stages.dewarp.posterior import Posterior, join_gels
from bandmark.workers import Workers

# Each try at a gel that is in doubt, as a multiple of the first effort.
EFFORTS = (3, 10, 30, 90)
# A task has at most this many gels, so that the shared draws are not sent with each one.
BATCH = 4


class Followed(NamedTuple):
    posterior: Posterior
    mixing: Mixing
    sweeps: int


class Leader(Protocol):
    """The shared draws of a fit, ready for a gel to follow."""

    def follow(
        self, gel: GelPeaks, seed: np.random.SeedSequence, effort: int
    ) -> tuple[Posterior, Mixing, int]: ...


def follow_gels(
    gels: Sequence[GelPeaks], leader: Leader, seed: int, workers: Workers, effort: int = 1
) -> list[Followed]:
    size = BATCH if effort == 1 and len(gels) > 16 * BATCH else 1
    tasks = ((gels[i : i + size], leader, seed, effort) for i in range(0, len(gels), size))
    stage, followed = "gels" if effort == 1 else "gels in doubt", list[Followed]()
    workers.report(stage, 0, len(gels))
    for batch in workers.map(_follow_batch, tasks):
        followed += batch
        workers.report(stage, len(followed), len(gels))
    return followed


def _follow_batch(
    gels: Sequence[GelPeaks], leader: Leader, seed: int, effort: int
) -> list[Followed]:
    followed = []
    for gel in gels:
        own = np.random.SeedSequence([seed, 2, gel.seed, effort])
        posterior, mixing, sweeps = leader.follow(gel, own, effort)
        followed.append(Followed(posterior.without_shared(), mixing, sweeps))
    return followed


def gather(
    parts: Sequence[Followed], shared: Posterior, diagnostics: Diagnostics
) -> tuple[Posterior, Diagnostics]:
    """The `parts` as one fit, whose shared draws and their diagnostics are given."""
    mixing = join_mixing([part.mixing for part in parts], diagnostics)
    sweeps = sum(part.sweeps for part in parts)
    posterior = join_gels([part.posterior for part in parts], shared)
    return posterior, replace(diagnostics, **mixing._asdict(), sweeps=sweeps)


def settle_gels(
    gels: Sequence[GelPeaks],
    leader: Leader,
    posterior: Posterior,
    diagnostics: Diagnostics,
    settings: Settings,
    workers: Workers,
) -> Diagnostics:
    """Draw the doubtful gels again, with more effort each time. The log density stays.

    Their draws in `posterior` and their entries in `diagnostics` are replaced in place.
    """
    gel_of_peak, sweeps = gel_of_peaks(gels), diagnostics.sweeps
    gel_of_lane = np.repeat(np.arange(len(gels)), [len(gel.samples) for gel in gels])
    for effort in EFFORTS:
        doubtful = diagnostics.doubtful_gels(gel_of_peak)
        if not doubtful.any() or 500 * effort > settings.max_sweeps:
            break
        parts = follow_gels(list(compress(gels, doubtful)), leader, settings.seed, workers, effort)
        again, found = gather(parts, posterior, diagnostics)
        peaks, sweeps = doubtful[gel_of_peak], sweeps + found.sweeps
        owners = {"landmark": peaks, "warp": doubtful}
        if posterior.free_bands:
            owners |= {"warp_ends": doubtful, "lane_warp": doubtful[gel_of_lane]}
        for name, own in owners.items():
            getattr(posterior, name)[:, :, own] = getattr(again, name)
        for name in {*OF_PEAKS, *OF_GELS} & diagnostics.rhat.keys():
            own = peaks if name in OF_PEAKS else doubtful
            diagnostics.rhat[name][own], diagnostics.ess[name][own] = (
                found.rhat[name],
                found.ess[name],
            )
        diagnostics.variation[peaks] = found.variation
    return replace(diagnostics, sweeps=sweeps)
