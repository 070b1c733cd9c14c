"""Whether the lanes of one sample come together in the tree."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bandmark.stages.cluster.tree import Tree


class Replicates(NamedTuple):
    """Of the `samples` in several lanes: how many are a clade of their own, and which are split
    between subgroups."""

    samples: int
    own_clade: int
    split: list[str]


def check_replicates(tree: Tree, samples: Sequence[str]) -> Replicates:
    """`samples` name the sample in each lane, or are "" where it is not known."""
    repeated = {name: lanes for name, lanes in Counter(samples).items() if name and lanes > 1}
    # Each node's sample, if all its lanes have the same.
    pure, own_clade = list(samples), 0
    for left, right, _, lanes in tree.linkage.astype(int).tolist():
        pure.append(pure[left] if pure[left] == pure[right] else "")
        own_clade += repeated.get(pure[-1]) == lanes
    subgroups = Counter(name for name, _ in set(zip(samples, tree.labels.tolist(), strict=True)))
    return Replicates(len(repeated), own_clade, [name for name in repeated if subgroups[name] > 1])
