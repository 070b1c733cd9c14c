"""The scores of a tree's cuts, with alignment and without."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.findings import Findings

_TITLES = {"silhouette": "Average silhouette", "rand_index": "Adjusted Rand index"}


@dataclass(frozen=True, eq=False)
class Score:
    """One score at each number of `clusters`, with its 95% interval. What is unknown is NaN."""

    title: str
    clusters: Array
    aligned: Array
    low: Array
    high: Array
    unaligned: Array


def cut_scores(result: Findings) -> dict[str, Score]:
    """`silhouette` and `rand_index`, as far as they are known."""
    cuts, scores = result.comparison, {}
    for name, title in _TITLES.items():
        stem = name.removesuffix("_index")
        columns = ["clusters", name, f"{stem}_low", f"{stem}_high", f"unaligned_{name}"]
        score = Score(title, *cuts.reindex(columns=columns).to_numpy(float).T)
        if np.isfinite(score.aligned).any():
            scores[name] = score
    return scores
