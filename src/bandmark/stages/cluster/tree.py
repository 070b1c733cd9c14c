"""The result of clustering."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.stages.cluster.linkage import Rule, cut_merges, to_merges
from bandmark.text import counted

if TYPE_CHECKING:
    import pandas as pd

# The members of all clades can run to lanes² / 2 names.
MOST_LANES_LISTED = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tree:
    """Lanes joined by their likeness, the most alike first. Each row of `linkage` is a clade.

    What was not computed is NaN.

    Attributes:
        names: The name of each lane.
        linkage: (lanes − 1, 4) as `scipy.cluster.hierarchy` reads it.
        labels: (lanes,) each lane's cluster at the chosen cut, from 1 in order of appearance.
        bp: (lanes − 1,) each clade's bootstrap probability.
        au: (lanes − 1,) its approximately unbiased p-value.
        frequency: (lanes − 1,) the share of posterior draws of the alignment that have it.
        cut_clusters: (cuts,) the number of clusters at each cut that was scored, ascending.
        silhouette: (cuts,) the average silhouette.
        rand_index: (cuts,) the adjusted Rand index against the true groups.
        silhouette_interval: (cuts, 2) the central 95% of the silhouette over posterior draws.
        rand_interval: (cuts, 2) the same for the index.
        bootstrap: Bootstrap trees per scale behind `bp` and `au`.
        draws: Posterior draws behind `frequency` and the intervals.
        distance, method: The settings `distance` and `linkage` that it was built with.
        representatives: 0 for the exact tree. Otherwise this is a stand-in: the exact tree of
            this many lanes, with every other lane beside the nearest of them.
        sampled: 0 if all lanes took part in the bootstrap. Otherwise this many did, from every
            subgroup, and only the subgroups and their unions have `bp` and `au`.
        warnings: What was left out or cut short, and why.

    Example:
        >>> from bandmark import cluster
        >>> tree = cluster([[0, 1, 2], [2, 1, 0], [0, 1, 3]], bootstrap=0)
        >>> tree.cut(2).tolist(), tree.clades.members.tolist()
        ([1, 2, 1], ['lane1;lane3', 'lane1;lane2;lane3'])
    """

    names: tuple[str, ...]
    linkage: Array
    labels: Array
    bp: Array
    au: Array
    frequency: Array
    cut_clusters: Array
    silhouette: Array
    rand_index: Array
    silhouette_interval: Array
    rand_interval: Array
    bootstrap: int = 0
    draws: int = 0
    warnings: tuple[Notice, ...] = ()
    distance: str = "correlation"
    method: str = "complete"
    representatives: int = 0
    sampled: int = 0

    def __repr__(self) -> str:
        support = f", {self.bootstrap} bootstrap trees per scale" if self.bootstrap else ""
        return f"Tree({len(self.names)} lanes in {counted(self.clusters, 'cluster')}{support})"

    @property
    def clusters(self) -> int:
        """The number of clusters at the chosen cut."""
        return int(self.labels.max())

    @property
    def rule(self) -> Rule:
        return Rule(self.distance, self.method)

    def members(self, row: int) -> tuple[str, ...]:
        """The names in the clade that a row of `linkage` forms, in the order of the lanes."""
        lanes = len(self.names)
        found, pending = [], [lanes + range(lanes - 1)[row]]
        while pending:
            node = pending.pop()
            if node < lanes:
                found.append(node)
            else:
                pending += map(int, self.linkage[node - lanes, :2])
        return tuple(self.names[lane] for lane in sorted(found))

    def cut(self, clusters: int) -> Array:
        """Labels (lanes,) for exactly this many clusters, from 1 in order of appearance."""
        return cut_linkage(self.linkage, clusters)

    @property
    def clades(self) -> "pd.DataFrame":
        """One row for each row of `linkage`: members, height, bp, au, frequency and size.

        Members are joined by ";". A name that holds ";", a double quote or a line break is quoted
        as in CSV, so `next(csv.reader([members], delimiter=";"))` gives the names back.

        Above 2,000 lanes, members are a clade's two children: each a lane's name, or an earlier
        row's entry in an added column, `clade`.
        """
        import pandas as pd

        lanes = len(self.names)
        names = [_quoted(name) for name in self.names]
        children = self.linkage[:, :2].astype(int).tolist()
        named = {}
        if lanes > MOST_LANES_LISTED:
            prefix = "#" * (1 + max(len(name) - len(name.lstrip("#")) for name in names))
            named["clade"] = [f"{prefix}{row}" for row in range(1, lanes)]
            names += named["clade"]
            members = children
        else:
            members = [[lane] for lane in range(lanes)]
            for left, right in children:
                members.append(sorted(members[left] + members[right]))
            del members[:lanes]
        return pd.DataFrame(
            {
                "members": [";".join([names[node] for node in nodes]) for nodes in members],
                "height": self.linkage[:, 2],
                "bp": self.bp,
                "au": self.au,
                "frequency": self.frequency,
                "size": self.linkage[:, 3].astype(int),
                **named,
            }
        )

    @property
    def cuts(self) -> "pd.DataFrame":
        """One row for each cut: its clusters, and both scores with their 95% intervals."""
        import pandas as pd

        return pd.DataFrame(
            {
                "clusters": self.cut_clusters,
                "silhouette": self.silhouette,
                "silhouette_low": self.silhouette_interval[:, 0],
                "silhouette_high": self.silhouette_interval[:, 1],
                "rand_index": self.rand_index,
                "rand_low": self.rand_interval[:, 0],
                "rand_high": self.rand_interval[:, 1],
            }
        )


def cut_linkage(linkage: Array, clusters: int) -> Array:
    lanes = len(linkage) + 1
    if not isinstance(clusters, Integral) or not 1 <= clusters <= lanes:
        raise InputError(f"{lanes} lanes can be cut into 1 to {lanes} clusters, not {clusters!r}")
    return cut_merges(to_merges(linkage), clusters) + 1


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if set(name) & set(';"\r\n') else name
