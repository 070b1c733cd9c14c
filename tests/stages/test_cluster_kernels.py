"""Each tree kernel against a slow, obvious twin."""

from itertools import combinations

import numba
import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score, silhouette_score

from bandmark.stages.cluster.distance import as_points, distances_between
from bandmark.stages.cluster.lanes import unit_lanes
from bandmark.stages.cluster.linkage import (
    IN_PLACE,
    Rule,
    add_clades,
    clade_index,
    find_merges,
    to_linkage,
)
from bandmark.stages.cluster.resampling import bootstrap_panel, count_in_samples, scratch_for
from bandmark.stages.cluster.scores import score_cuts
from bandmark_kernels.trees.bootstrap import sample_distances
from bandmark_kernels.trees.linkage import link
from bandmark_kernels.trees.overlaps import sample_overlaps


def slow_link(distances):
    """Merge the nearest two clusters, the lowest pair on a tie, until one is left."""
    clusters = {lane: [lane] for lane in range(len(distances))}
    while len(clusters) > 1:
        height, kept, dropped = min(
            (distances[np.ix_(clusters[a], clusters[b])].max(), a, b)
            for a, b in combinations(clusters, 2)
        )
        clusters[kept] += clusters.pop(dropped)
        yield height, kept, dropped


def merges_of(traces, linkage="complete"):
    return find_merges(unit_lanes(traces), Rule(linkage=linkage), IN_PLACE)


def clades_of(linkage):
    members = [frozenset([lane]) for lane in range(len(linkage) + 1)]
    for left, right in linkage[:, :2].astype(int):
        members.append(members[left] | members[right])
    return members[len(linkage) + 1 :]


def simulated(lanes, bins, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(4, bins))[np.arange(lanes) % 4] + random.normal(size=(lanes, bins))


@pytest.mark.parametrize(("rows", "columns", "bins"), [(1, 1, 2), (5, 7, 33), (101, 50, 670)])
def test_distances_match_scipy(rows, columns, bins):
    first, second = simulated(rows, bins), simulated(columns, bins, 1)
    out = distances_between(unit_lanes(first), unit_lanes(second), "correlation")
    np.testing.assert_allclose(out, cdist(first, second, "correlation"), rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize("levels", [1, 2, 4, 10**6])
@pytest.mark.parametrize("step", [1, 100])
def test_the_chain_finds_the_greedy_tree_even_with_ties(levels, step):
    random = np.random.default_rng(levels)
    for lanes in (2, 3, 4, 7, 12, 19, 25):
        upper = np.triu(random.integers(levels, size=(lanes, lanes)), 1)
        padded = np.pad(upper + upper.T, (0, lanes % 3)).astype(np.int32)
        merges = np.empty((lanes - 1, 3), np.int32)
        chain, seen = np.empty(lanes + 1, np.int64), np.empty(lanes, np.int32)
        for start in range(0, lanes - 1, step):
            link(padded, merges, chain, seen, None, start, min(start + step, lanes - 1))
        assert sorted(map(tuple, merges[:, [2, 0, 1]])) == list(slow_link(upper + upper.T))


@pytest.mark.parametrize("levels", [2, 3, 10**6])
def test_average_linkage_always_joins_a_nearest_pair_even_with_ties(levels):
    random = np.random.default_rng(levels)
    for lanes in [*range(2, 20), 40]:
        upper = np.triu(random.integers(levels, size=(lanes, lanes)) / levels, 1)
        distances, sizes = upper + upper.T, random.integers(1, 4, lanes)
        merges = np.empty((lanes - 1, 3), np.int32)
        scratch = np.empty(lanes + 1, np.int64), np.empty(lanes, np.int32)
        square = np.pad(distances, (0, lanes % 3)).astype(np.float32).view(np.int32)
        link(square, merges, *scratch, Rule(linkage="average").weights(sizes), 0, lanes - 1)
        clusters = {lane: [lane] * size for lane, size in enumerate(sizes)}
        for kept, dropped, bits in merges[np.lexsort(merges.T[[1, 0, 2]])]:
            means = {
                (a, b): distances[np.ix_(clusters[a], clusters[b])].mean()
                for a, b in combinations(clusters, 2)
            }
            least = pytest.approx(min(means.values()), abs=1e-6)
            assert (means[kept, dropped], bits.view(np.float32)) == (least, least)
            clusters[kept] += clusters.pop(dropped)


@pytest.mark.parametrize("distance", ["dice", "jaccard"])
def test_overlaps_match_scipy(distance):
    carried = simulated(37, 20) > 0.5
    carried[:2] = False
    sample = np.random.default_rng(0).integers(20, size=25)
    expected = np.nan_to_num(cdist(carried[:, sample], carried[:, sample], distance))
    points = as_points(carried[:, sample], distance)
    np.testing.assert_allclose(distances_between(points, points, distance), expected, rtol=1e-7)
    times, out = np.bincount(sample, minlength=20).astype(np.float32), np.empty((37, 37), "f")
    by_band = carried.T.astype(np.float32, order="C")
    sample_overlaps(by_band, times, times @ by_band, distance == "jaccard", out)
    np.testing.assert_allclose(out, expected, rtol=1e-7)


@pytest.mark.parametrize("lanes", [2, 3, 5, 9, 40])
def test_clades_are_matched_as_sets_are(lanes):
    trees = [merges_of(simulated(lanes, 12, seed)) for seed in range(12)]
    for reference in trees:
        for other in trees:
            counts = np.zeros(lanes - 1, np.int64)
            add_clades(other, clade_index(reference), counts)
            found = clades_of(to_linkage(other))
            assert counts.tolist() == [clade in found for clade in clades_of(to_linkage(reference))]


@pytest.mark.parametrize("distance", ["correlation", "dice", "jaccard"])
def test_scores_match_scikit_learn(distance):
    traces, cuts = simulated(45, 30), np.array([2, 3, 4, 9, 30, 44])
    traces = traces if distance == "correlation" else traces > 0.5
    points = as_points(traces, distance)
    codes = np.random.default_rng(0).integers(-1, 4, 45)
    codes[:20] = np.arange(20) % 4
    merges = find_merges(points, Rule(distance), IN_PLACE)
    scores = score_cuts(points, distance, merges, cuts, codes, IN_PLACE)
    for clusters, (silhouette, index) in zip(cuts, scores.T, strict=True):
        labels = hierarchy.cut_tree(to_linkage(merges), clusters).ravel()
        assert silhouette == pytest.approx(silhouette_score(traces, labels, metric=distance), 1e-5)
        assert index == pytest.approx(adjusted_rand_score(codes[codes >= 0], labels[codes >= 0]))


def test_scores_do_not_depend_on_how_the_lanes_are_split(monkeypatch):
    unit = unit_lanes(simulated(45, 30))
    arguments = unit, "correlation", merges_of(unit), np.arange(1, 46), np.arange(45) % 4, IN_PLACE
    whole = score_cuts(*arguments)
    monkeypatch.setattr("bandmark.stages.cluster.scores.TASK_WORK", 1)
    np.testing.assert_allclose(score_cuts(*arguments), whole)


def with_spikes(traces):
    lanes = np.arange(len(traces))
    traces[lanes, lanes % 7] = 1e6
    return traces


HARD_FOR_FLOAT32 = {
    "plain": lambda traces: traces,
    "offset": lambda traces: traces + 1e9,
    "huge": lambda traces: traces * 1e150,
    "tiny": lambda traces: traces * 1e-150,
    "spikes": with_spikes,
    "nearly identical": lambda traces: traces * 1e-3 + np.sin(np.arange(traces.shape[1])),
}


@numba.njit
def call_distances(panel, lanes, sample, scratch, out):
    sample_distances(panel, lanes, sample, scratch, out)


def distances_in_sample(traces, sample):
    panel = bootstrap_panel(traces)
    out = np.empty((len(panel) * 16, len(panel), 16), np.float32)
    call_distances(panel, len(traces), sample.astype(np.uint32), scratch_for(panel), out)
    return out.reshape(len(out), -1)[: len(traces), : len(traces)]


@pytest.mark.parametrize("kind", HARD_FOR_FLOAT32)
@pytest.mark.parametrize("lanes", [3, 16, 17, 33, 48, 76, 131])
def test_sample_distances_match_double_precision(kind, lanes):
    traces = HARD_FOR_FLOAT32[kind](simulated(lanes, 300))
    sample = np.random.default_rng(1).integers(300, size=270)
    expected = cdist(traces[:, sample], traces[:, sample], "correlation")
    found = distances_in_sample(traces, sample)
    np.testing.assert_array_equal(found, found.T)
    apart = ~np.eye(lanes, dtype=bool)
    np.testing.assert_allclose(found[apart], expected[apart], rtol=2e-3, atol=1e-13)


def test_lanes_that_are_flat_in_a_sample_are_uncorrelated_with_all():
    traces = simulated(6, 100)
    traces[1, :30], traces[4, :30], traces[5, :80] = 0.7, 2.3, 0
    found = distances_in_sample(traces, np.random.default_rng(0).integers(30, size=90))
    for lane in (1, 4, 5):
        assert np.all(np.delete(found[lane], lane) == 1)
    assert np.isfinite(found).all()


@pytest.mark.parametrize("kind", HARD_FOR_FLOAT32)
@pytest.mark.parametrize("linkage", ["complete", "average"])
def test_bootstrap_counts_match_scipy_on_the_same_samples(kind, linkage):
    traces = HARD_FOR_FLOAT32[kind](simulated(21, 120))
    merges = merges_of(traces, linkage)
    samples = np.random.default_rng(2).integers(120, size=(200, 100), dtype=np.uint32)
    expected, clades = np.zeros(20), clades_of(to_linkage(merges))
    for sample in samples:
        found = clades_of(hierarchy.linkage(traces[:, sample], linkage, "correlation"))
        expected += [clade in found for clade in clades]
    weights = Rule(linkage=linkage).weights(np.ones(21))
    counts = count_in_samples(bootstrap_panel(traces), samples, clade_index(merges), weights)
    np.testing.assert_allclose(counts, expected, atol=1)
