"""pvclust's multiscale bootstrap, on one thread, with bandmark's distance, linkage and scales."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.stages.cluster import Tree

from .rscript import has_package, run_script


@dataclass(frozen=True, eq=False)
class PvclustRun:
    """The times leave out R's start-up and the reading of the lanes.

    Attributes:
        clades: `members` (a frozenset of lane indices), height, au, bp, se_au and se_bp.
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
    clades = tables["clades"].rename(columns={"se.au": "se_au", "se.bp": "se_bp"})
    members: list[frozenset[int]] = []
    for children in zip(clades.pop("left"), clades.pop("right"), strict=True):
        # R counts lanes down from −1 and clades up from 1.
        parts = ({-child - 1} if child < 0 else members[child - 1] for child in children)
        members.append(frozenset().union(*parts))
    clades.insert(0, "members", pd.Series(members))
    wall, cpu = tables["seconds"].iloc[0]
    return PvclustRun(wall, cpu, bootstrap, clades, tables["counts"].to_numpy().T / bootstrap)


def compare(tree: Tree, peer: PvclustRun) -> pd.DataFrame:
    """For each clade: our support, pvclust's, and their difference in standard errors.

    The errors are pvclust's own, widened for ours. The z columns are NaN where it fitted no curve.
    Raises KeyError if the trees differ.
    """
    lane = {name: index for index, name in enumerate(tree.names)}
    row = {members: index for index, members in enumerate(peer.clades["members"])}
    ours = (frozenset(lane[name] for name in tree.members(i)) for i in range(len(tree.linkage)))
    theirs = peer.clades.iloc[[row[members] for members in ours]].reset_index(drop=True)
    table = pd.DataFrame({"au": tree.au, "bp": tree.bp})
    for value in ("au", "bp"):
        error = theirs[f"se_{value}"] * np.sqrt(1 + peer.bootstrap / tree.bootstrap)
        table[f"pvclust_{value}"] = theirs[value]
        table[f"z_{value}"] = (table[value] - theirs[value]) / error.where(error > 0)
    return table
