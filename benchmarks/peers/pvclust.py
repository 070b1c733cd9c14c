"""pvclust's multiscale bootstrap, on one thread, with bandmark's distance, linkage and scales."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.stages.cluster import cluster

from .rscript import has_package, run_script


@dataclass(frozen=True, eq=False)
class PvclustRun:
    """The times leave out R's start-up and the reading of the lanes.

    Attributes:
        clades: `members` (a frozenset of lane indices), height, au and bp.
        frequencies: (scales, clades) the share of the trees that have each clade.
    """

    seconds_per_tree: float
    cpu_seconds_per_tree: float
    bootstrap: int
    clades: pd.DataFrame
    frequencies: Array


def available() -> bool:
    return has_package("pvclust")


def run(traces: Array, *, bootstrap: int, seed: int = 1) -> PvclustRun:
    """Build `bootstrap` trees of `traces` (lanes, bins) at each of the ten scales."""
    lanes = pd.DataFrame(np.transpose(traces)).add_prefix("lane")
    tables = run_script("pvclust.R", lanes, bootstrap, seed)
    clades = tables["clades"]
    members: list[frozenset[int]] = []
    for children in zip(clades.pop("left"), clades.pop("right"), strict=True):
        # R counts lanes down from −1 and clades up from 1.
        parts = ({-child - 1} if child < 0 else members[child - 1] for child in children)
        members.append(frozenset().union(*parts))
    clades.insert(0, "members", pd.Series(members))
    wall, cpu = tables["seconds"].iloc[0]
    return PvclustRun(wall, cpu, bootstrap, clades, tables["counts"].to_numpy().T / bootstrap)


def errors_off(traces: Array, peer: PvclustRun, seeds: int = 100) -> pd.DataFrame:
    """pvclust's `au` and `bp` of each clade, less ours, in Monte Carlo errors.

    The errors are the spread of our values between seeds, with as many trees as pvclust built. A
    clade that never varies is NaN where the two agree. Raises KeyError if the trees differ.
    """
    trees = [cluster(traces, bootstrap=peer.bootstrap, seed=seed) for seed in range(seeds)]
    lane = {name: index for index, name in enumerate(trees[0].names)}
    row = {members: index for index, members in enumerate(peer.clades["members"])}
    ours = (frozenset(map(lane.get, trees[0].members(i))) for i in range(len(traces) - 1))
    theirs = peer.clades.iloc[[row[members] for members in ours]].reset_index(drop=True)
    errors = {}
    for name in ("au", "bp"):
        values = pd.DataFrame([getattr(tree, name) for tree in trees])
        errors[name] = (theirs[name] - values.mean()) / (values.std() * np.sqrt(1 + 1 / seeds))
    return pd.DataFrame(errors)
