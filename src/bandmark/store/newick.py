"""A tree as Newick text."""

import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bandmark.stages.cluster import Tree


def newick(tree: "Tree") -> str:
    """The tree on one line, with each clade's AU value, where it has one, as its label.

    A branch is as long as the difference of the heights at its ends. A name with anything but
    ASCII letters, digits and full stops is put in single quotes, with its own doubled.

    Example:
        >>> from bandmark.stages.cluster import cluster
        >>> newick(cluster([[0, 1, 2], [2, 1, 0]], names=["gel1:2", "B"]))
        "('gel1:2':2,B:2)1;\\n"
    """
    lanes = len(tree.names)
    children = tree.linkage[:, :2].astype(int).tolist()
    heights = [0.0] * lanes + tree.linkage[:, 2].tolist()
    parts: list[str] = []
    pending: list[int | str] = [";\n", 2 * lanes - 2]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            parts.append(node)
        elif node < lanes:
            parts.append(_label(tree.names[node]))
        else:
            left, right = children[node - lanes]
            au = float(tree.au[node - lanes])
            support = "" if math.isnan(au) else f"{round(au, 4):g}"
            pending += [f":{heights[node] - heights[right]:.9g}){support}", right]
            pending += [f":{heights[node] - heights[left]:.9g},", left, "("]
    return "".join(parts)


def _label(name: str) -> str:
    # Unquoted, an underscore would be read as a space.
    return name if re.fullmatch(r"[A-Za-z0-9.]+", name) else "'" + name.replace("'", "''") + "'"
