"""The result of dewarping, and its tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.dewarp.assignment import Counts, best_landmarks, count_landmarks
from bandmark.stages.dewarp.chains.diagnostics import Diagnostics
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.stages.ladder.template import Template

INTERVAL = (0.025, 0.975)
# Warps are summarised over about this many draws.
WARP_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Each peak's landmark and each gel's warp, with their uncertainty.

    Tables are in gel, lane, position order, and have a `size` column where sizes are known.

    Attributes:
        gels: The peaks that were fitted.
        grid: The landmarks and the warps' splines.
        posterior: The draws.
        diagnostics: How well the chains mixed.
        converged: Whether the probabilities can be relied on.
        settings: What the fit was made with.
        template: The ladder that gives sizes, if there is one.
        mode: The draws that decide near ties in `best`, counted over all chains.
        warnings: What is doubtful.

    Example:
        >>> from bandmark import dewarp, simulate
        >>> peaks = simulate(gels=2, traces=False).peaks
        >>> fit = dewarp(peaks, quick=True)
        >>> fit.signatures.shape, fit.converged
        ((38, 102), False)
    """

    gels: tuple[GelPeaks, ...]
    grid: Grid
    posterior: Posterior
    diagnostics: Diagnostics
    converged: bool
    settings: Settings
    template: Template | None = None
    mode: Array | None = None
    warnings: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        used = len(np.unique(self.best))
        return f"Fit({len(self.gels)} gels, {len(self.best)} peaks on {used} landmarks, {state})"

    @property
    def lanes(self) -> pd.DataFrame:
        """`gel, lane` of every sample lane, with or without peaks."""
        names = np.repeat([gel.name for gel in self.gels], [len(gel.samples) for gel in self.gels])
        return pd.DataFrame({"gel": names, "lane": np.concatenate([g.samples for g in self.gels])})

    @property
    def lane_names(self) -> list[str]:
        """The same lanes, each as `gel:lane`."""
        return [f"{gel.name}:{lane}" for gel in self.gels for lane in gel.samples]

    @cached_property
    def rows(self) -> Array:
        """(peaks,) the row of `lanes` that each peak is in."""
        starts = np.cumsum([0, *(len(gel.samples) for gel in self.gels)])
        pairs = zip(self.gels, starts, strict=False)
        return np.concatenate([np.searchsorted(g.samples, g.lanes) + start for g, start in pairs])

    @cached_property
    def positions(self) -> Array:
        """(peaks,) each peak's position before dewarping."""
        return np.concatenate([gel.positions for gel in self.gels])

    @cached_property
    def best(self) -> Array:
        """(peaks,) the ordered landmarks with the greatest sum of probabilities."""
        draws = self.posterior.landmark.reshape(-1, len(self.rows))
        mode = None if self.mode is None else draws[self.mode]
        return best_landmarks(self._counts, self.rows, mode)

    @property
    def targets(self) -> Array:
        """(peaks,) the position of each peak's best landmark, which `align` moves it to."""
        return self.best * self.grid.step

    @cached_property
    def _counts(self) -> Counts:
        return count_landmarks(self.posterior)

    @property
    def _probabilities(self) -> Array:
        return self._counts.by_chain.sum(axis=0) / self.posterior.log_density.size

    @property
    def peaks(self) -> pd.DataFrame:
        """`gel, lane, position, landmark, probability`: each peak's best landmark."""
        chances = self._probabilities[np.arange(len(self.best)), self.best - self._counts.first]
        table = self._peak_rows(np.arange(len(self.best)), self.best, chances)
        return self.with_sizes(table)

    @property
    def peak_probabilities(self) -> pd.DataFrame:
        """As `peaks`, with a row for every landmark that a peak took in any draw."""
        chances = self._probabilities
        peak, candidate = np.nonzero(chances)
        landmarks = self._counts.first[peak] + candidate
        return self._peak_rows(peak, landmarks, chances[peak, candidate])

    @property
    def signatures(self) -> pd.DataFrame:
        """`gel, lane`, then 0 or 1 under each landmark's number."""
        table = np.zeros((len(self.lanes), self.grid.landmarks), np.int8)
        table[self.rows, self.best - 1] = 1
        return self._by_landmark(table)

    @property
    def signature_probabilities(self) -> pd.DataFrame:
        """`gel, lane`, then the probability that the lane carries each landmark."""
        counts = self._counts.by_chain.sum(axis=0)
        peak, candidate = np.nonzero(counts)
        table = np.zeros((len(self.lanes), self.grid.landmarks))
        places = self.rows[peak], self._counts.first[peak] + candidate - 1
        np.add.at(table, places, counts[peak, candidate])
        return self._by_landmark(table / self.posterior.log_density.size)

    @property
    def landmarks(self) -> pd.DataFrame:
        """Each landmark's `position`, and two measures of how common it is, with 95% intervals.

        `prevalence` is the share of these lanes that carry it. `presence` is the paper's measure,
        1 − exp(−Λλ*) with Λ peaks per lane. `lanes` counts it in the best assignment.
        """
        lanes, count = len(self.lanes), self.grid.landmarks
        shares = self._counts.by_draw / lanes
        weights = np.exp(self.posterior.log_weight.reshape(-1, count), dtype=float)
        table = pd.DataFrame({"landmark": np.arange(1, count + 1), "position": self.grid.positions})
        table = self.with_sizes(table.assign(**_summary("prevalence", shares)))
        presence = _summary("presence", -np.expm1(-weights * len(self.best) / lanes))
        return table.assign(lanes=np.bincount(self.best - 1, minlength=count), **presence)

    def warp(self, gel: str, lanes: Array | None = None, every: int = 1) -> pd.DataFrame:
        """Where each landmark lies in each lane of a gel, with 95% intervals: S_g(ν, u).

        Args:
            gel: The gel's name.
            lanes: Lane numbers; by default its sample lanes.
            every: Take only every so many landmarks.

        Returns:
            `gel, lane, landmark, position, position_low, position_high`.
        """
        if gel not in self._gel_index:
            raise InputError(f"there is no gel named {gel!r}")
        index = self._gel_index[gel]
        lanes = self.gels[index].samples if lanes is None else np.asarray(lanes)
        landmarks = np.arange(min(every, self.grid.landmarks), self.grid.landmarks + 1, every)
        places = landmarks * self.grid.step
        stride = max(self.posterior.log_density.size // WARP_DRAWS, 1)
        draws = np.concatenate(self.posterior.warp[:, ::stride, index])
        across = self.gels[index].across(lanes, self.settings)
        by_lane = np.einsum("dts,ut->usd", draws, across)
        shifts = np.einsum("usd,ls->uld", by_lane, self.grid.basis(places))
        summary = _summary("position", (shifts + places[:, None]).reshape(-1, len(draws)).T)
        pairs = {"lane": np.repeat(lanes, len(places)), "landmark": np.tile(landmarks, len(lanes))}
        return pd.DataFrame({"gel": gel, **pairs, **summary})

    @cached_property
    def _gel_index(self) -> dict[str, int]:
        return {gel.name: index for index, gel in enumerate(self.gels)}

    def _peak_rows(self, peaks: Array, landmarks: Array, chances: Array) -> pd.DataFrame:
        table = self.lanes.iloc[self.rows[peaks]].reset_index(drop=True)
        return table.assign(position=self.positions[peaks], landmark=landmarks, probability=chances)

    def _by_landmark(self, values: Array) -> pd.DataFrame:
        columns = pd.DataFrame(values, columns=range(1, self.grid.landmarks + 1))
        return pd.concat([self.lanes, columns], axis=1)

    def with_sizes(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with each `landmark`'s size, if known. A position has the warp in it still."""
        if self.template is None or not self.template.sizes:
            return table
        return table.assign(size=self.template.size_at(table.landmark * self.grid.step))


def _summary(name: str, draws: Array) -> dict[str, Array]:
    """The mean of (draws, variables), and a central interval widened, if need be, to hold it."""
    mean, (low, high) = draws.mean(axis=0), np.quantile(draws, INTERVAL, axis=0)
    return {
        name: mean,
        f"{name}_low": np.minimum(low, mean),
        f"{name}_high": np.maximum(high, mean),
    }
