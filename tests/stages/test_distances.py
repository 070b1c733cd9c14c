"""The tree's other distances and linkage."""

import json

import numpy as np
import pytest
from scipy import ndimage
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import bandmark
from bandmark import cluster
from bandmark.cli import main
from bandmark.stages.cluster import without_markers
from bandmark.stages.cluster.bands import band_width, call_bands, without_background
from bandmark.stages.ladder.template import Template

BINS = np.arange(500)
SHAPES = np.exp(-0.5 * ((BINS - np.arange(40, 480, 25)[:, None]) / 4) ** 2)


def hazy_lanes(signatures, haze):
    random = np.random.default_rng(0)
    traces = (signatures * random.uniform(0.5, 1, signatures.shape)) @ SHAPES
    return traces + haze[:, None] * np.exp(-BINS / 200) + random.normal(0, 0.01, traces.shape)


def test_the_background_is_scipys_opening():
    traces = hazy_lanes(np.eye(18), np.ones(18))
    assert band_width(traces) == 9
    expected = traces - ndimage.grey_opening(traces, (1, 27), mode="nearest")
    np.testing.assert_array_equal(without_background(traces), expected)


def test_bands_sees_through_the_haze_that_rules_correlation():
    kinds, hazy = np.arange(20) % 2, np.arange(20) // 10
    traces = hazy_lanes(np.eye(18)[kinds + 5], 4.0 * hazy)
    assert adjusted_rand_score(cluster(traces, bootstrap=0).cut(2), kinds) < 0.5
    assert cluster(traces, bootstrap=0, distance="bands").labels.tolist() == [1, 2] * 10


def test_the_tails_of_markers_do_not_make_dilute_lanes_alike():
    random, kinds, dilute = np.random.default_rng(0), np.arange(24) % 3, np.arange(24) >= 12
    tails = 1 / (1 + ((BINS - np.array([[20], [480]])) / 4) ** 2)
    bands = (SHAPES[4 * kinds + 3] + 0.3 * SHAPES[9]) * np.where(dilute, 0.01, 1)[:, None]
    traces = bands + random.uniform(0.5, 1.5, (24, 2)) @ tails + random.normal(0, 2e-4, (24, 500))
    markers = tuple((at / 499, (at - 12) / 499, (at + 12) / 499) for at in (20, 480))
    template = Template("a", 500, (0.2, 0.8), (), "bp", False, markers)
    assert (
        adjusted_rand_score(kinds, cluster(traces[:, template.compared], bootstrap=0).labels) < 0.5
    )
    lanes = without_markers(traces, template)
    assert adjusted_rand_score(kinds, cluster(lanes, bootstrap=0).labels) == 1
    np.testing.assert_allclose(lanes, bands[:, template.compared], atol=0.002)


def test_bands_are_called_from_aligned_traces():
    signatures = np.random.default_rng(1).random((30, 18)) < 0.3
    np.testing.assert_array_equal(call_bands(hazy_lanes(signatures, np.ones(30))), signatures)


def test_signatures_need_no_band_in_every_lane():
    tree = cluster([[0, 0, 0], [1, 1, 0], [0, 0, 0], [1, 1, 1]], distance="jaccard", bootstrap=0)
    np.testing.assert_allclose(tree.linkage[:, 2], [0, 1 / 3, 1])
    assert cluster(np.zeros((3, 4)), distance="dice").clusters == 1


def test_tied_overlaps_support_no_arbitrary_clade():
    tree = cluster(np.kron(np.eye(8), np.ones(6)), distance="dice", bootstrap=100)
    assert tree.bp[:-1].max() < 0.3


@pytest.mark.parametrize("distance", ["dice", "jaccard"])
@pytest.mark.parametrize("linkage", ["complete", "average"])
def test_support_for_an_overlap_is_that_of_a_plain_bootstrap(distance, linkage):
    random = np.random.default_rng(2)
    signatures = (random.random((3, 60)) < 0.5)[np.arange(9) % 3] ^ (random.random((9, 60)) < 0.25)
    signatures = signatures[[*range(9), 0, 0]][:, signatures.any(axis=0)]
    tree = cluster(signatures, distance=distance, linkage=linkage, scales=1, bootstrap=2000)
    clades, found = [frozenset(tree.members(row)) for row in range(10)], []
    for _ in range(600):
        order, bands = random.permutation(11), random.choice(signatures.T, len(signatures.T)).T
        members = [frozenset([tree.names[lane]]) for lane in order]
        for left, right in hierarchy.linkage(bands[order], linkage, distance)[:, :2].astype(int):
            members.append(members[left] | members[right])
        found.append([clade in members for clade in clades])
    np.testing.assert_allclose(tree.bp[1:], np.mean(found, axis=0)[1:], atol=0.09)


@pytest.mark.parametrize(
    ("distance", "linkage"),
    [
        ("correlation", "average"),
        ("bands", "complete"),
        ("dice", "average"),
        ("jaccard", "complete"),
    ],
)
def test_each_choice_finds_the_subgroups_with_all_its_scores(distance, linkage):
    cohort = bandmark.simulate(gels=3, lanes=10, subgroups=3)
    first = bandmark.run(
        cohort.gels[:2],
        quick=True,
        bootstrap=30,
        posterior_trees=8,
        distance=distance,
        linkage=linkage,
    )
    grown = bandmark.add(first, cohort.gels[2:])
    for tree in (first.tree, grown.tree):
        assert tree.rule == (distance, linkage)
        assert adjusted_rand_score(cohort.truth_lanes.subgroup[: len(tree.names)], tree.cut(3)) == 1
        assert np.isfinite([tree.au, tree.bp, tree.frequency]).all()
        assert np.isfinite(tree.silhouette_interval).all()
    if distance == "dice":
        signatures = first.signatures.iloc[:, 2:].to_numpy()
        same = cluster(signatures, distance=distance, linkage=linkage, bootstrap=0)
        np.testing.assert_array_equal(same.linkage, first.tree.linkage)


def test_the_command_takes_both(tmp_path):
    traces = hazy_lanes(np.eye(18)[np.arange(8) % 2 + 5], np.ones(8))
    path, out = tmp_path / "aligned.csv", tmp_path / "tree"
    np.savetxt(path, traces.T, delimiter=",", header="a,b,c,d,e,f,g,h", comments="")
    options = ["--distance", "dice", "--linkage", "average", "--quiet"]
    assert main(["cluster", str(path), "--out", str(out), *options]) == 0
    assert json.loads((out / "summary.json").read_text())["clusters"] == 2
    assert bandmark.load(out).tree.rule == ("dice", "average")
