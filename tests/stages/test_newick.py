from dataclasses import replace

import numpy as np
import pytest

from bandmark.stages.cluster import cluster
from bandmark.store.newick import newick

NAMES = ["gel1:2", "a,b", "O'Brien", '"x"', "(a)[b]", "a b", "a_b", "Zoë;", "=1+1", "'", "12", "p"]


def test_a_real_parser_reads_back_names_heights_and_support():
    dendropy = pytest.importorskip("dendropy")
    traces = np.random.default_rng(0).normal(size=(len(NAMES), 50))
    tree = cluster(traces, names=NAMES, bootstrap=100)
    nodes = dendropy.Tree.get(data=newick(tree), schema="newick").internal_nodes()
    clades = {frozenset(leaf.taxon.label for leaf in node.leaf_iter()): node for node in nodes}
    assert len(clades) == len(tree.linkage)
    for row, height in enumerate(tree.linkage[:, 2]):
        node = clades[frozenset(tree.members(row))]
        assert node.distance_from_tip() == pytest.approx(height)
        assert float(node.label) == pytest.approx(tree.au[row], abs=5e-5)


def test_without_support_clades_have_no_label():
    tree = cluster([[0, 1, 2], [2, 1, 0], [0, 2, 4]], names=["a", "it's", "c_d"], bootstrap=0)
    assert newick(tree) == "('it''s':2,(a:0,'c_d':0):2);\n"


def test_a_tree_deeper_than_the_recursion_limit():
    tree = cluster(np.tile([0, 1, 2], (1500, 1)), bootstrap=0)
    text = newick(replace(tree, names=("x",) * 1500))
    assert text == "(x:0," * 1499 + "x:0" + "):0" * 1498 + ");\n"
    assert len(tree.members(-1)) == 1500
