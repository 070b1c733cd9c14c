"""The paper's dewarping model on JAGS: one chain, on one thread."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bandmark.data import Array

from .rscript import HERE, has_package, run_script


@dataclass(frozen=True, eq=False)
class JagsRun:
    """The times leave out R's start-up, compilation and adaptation.

    Attributes:
        landmarks: (sweeps, peaks) draws, counted from 1, with the peaks in the order given.
    """

    seconds_per_sweep: float
    cpu_seconds_per_sweep: float
    landmarks: Array

    @property
    def modes(self) -> Array:
        """Each peak's most frequent landmark."""
        return np.array([np.bincount(draws).argmax() for draws in self.landmarks.T])


def available() -> bool:
    return has_package("rjags")


def run(
    peaks: pd.DataFrame, *, sweeps: int, adapt: int = 100, seed: int = 1, landmarks: int = 100
) -> JagsRun:
    """Sample after `adapt` sweeps of tuning. `peaks` has the columns gel, lane and position."""
    table = pd.DataFrame(peaks)[["gel", "lane", "position"]].reset_index(drop=True)
    table["gel"] = pd.factorize(table["gel"])[0] + 1
    table = table.sort_values(["gel", "lane", "position"])
    tables = run_script("jags.R", table, HERE / "dewarp.jags", adapt, sweeps, seed, landmarks)
    wall, cpu = tables["seconds"].iloc[0]
    return JagsRun(wall, cpu, tables["landmarks"].to_numpy()[:, np.argsort(table.index)])
