"""From aligned lanes to a tree, its subgroups, and how far each clade can be trusted."""

from bandmark.stages.cluster.build import build_tree, cluster
from bandmark.stages.cluster.distance import OVERLAPS, profile_lanes
from bandmark.stages.cluster.lanes import flat_lanes
from bandmark.stages.cluster.markers import without_markers
from bandmark.stages.cluster.posterior import add_posterior
from bandmark.stages.cluster.replicates import check_replicates
from bandmark.stages.cluster.support import add_support
from bandmark.stages.cluster.tree import Tree

__all__ = [
    "OVERLAPS",
    "Tree",
    "add_posterior",
    "add_support",
    "build_tree",
    "check_replicates",
    "cluster",
    "flat_lanes",
    "profile_lanes",
    "without_markers",
]
