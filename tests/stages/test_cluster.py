import csv
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from functools import partial
from operator import getitem

import numpy as np
import pytest
from scipy import stats
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

from bandmark.errors import InputError
from bandmark.stages.cluster import add_posterior, cluster, linkage, posterior, resampling, support
from bandmark.workers import open_workers

GROUPS = ["a", "b", "c"] * 6


def simulated(lanes=18, bins=90, noise=1.0):
    random = np.random.default_rng(0)
    centres = random.normal(size=(3, bins))
    return centres[np.arange(lanes) % 3] + random.normal(0, noise, (lanes, bins))


def assert_same(first, second):
    for field in fields(first):
        np.testing.assert_array_equal(getattr(first, field.name), getattr(second, field.name))


@pytest.mark.parametrize("lanes", [2, 3, 18, 1100])
@pytest.mark.parametrize("method", ["complete", "average"])
def test_the_tree_is_scipys(lanes, method):
    traces = simulated(lanes)
    tree = cluster(traces, bootstrap=0, linkage=method)
    expected = hierarchy.linkage(traces, method, "correlation")
    np.testing.assert_allclose(tree.linkage, expected, rtol=1e-7 if method == "complete" else 1e-6)
    assert np.isnan(tree.au).all()


def test_the_tree_of_the_papers_lanes_is_scipys(shared):
    gels = sorted((shared / "scleroderma" / "traces").glob("*.csv"))
    traces = np.vstack([np.loadtxt(gel, delimiter=",", skiprows=1).T[2:] for gel in gels])
    expected = hierarchy.linkage(traces, "complete", "correlation")
    np.testing.assert_allclose(cluster(traces, bootstrap=0).linkage, expected, rtol=1e-7)


def test_the_best_silhouette_finds_the_groups():
    tree = cluster(simulated(), groups=[*GROUPS[:-2], "", None], bootstrap=100)
    assert tree.labels.tolist() == [1, 2, 3] * 6
    assert tree.cuts["clusters"].tolist() == list(range(2, 18))
    assert tree.rand_index[1] == 1
    assert tree.clades.query("size == 6")["au"].min() > 0.95
    assert repr(tree) == "Tree(18 lanes in 3 clusters, 100 bootstrap trees per scale)"
    assert_same(pickle.loads(pickle.dumps(tree)), tree)


def test_the_chosen_and_the_true_cut_are_scored_but_the_truth_does_not_choose():
    tree = cluster(simulated(), groups=GROUPS, clusters=7, max_clusters=2, bootstrap=0)
    assert tree.cut_clusters.tolist() == [2, 3, 7]
    assert tree.clusters == 7
    assert cluster(simulated(), groups=GROUPS, max_clusters=2, bootstrap=0).clusters == 2


def test_every_cut_is_scipys():
    tree = cluster(simulated(), bootstrap=0)
    for clusters in range(1, 19):
        expected = hierarchy.cut_tree(tree.linkage, clusters).ravel()
        assert adjusted_rand_score(tree.cut(clusters), expected) == 1
    with pytest.raises(InputError, match="1 to 18"):
        tree.cut(19)


@pytest.mark.parametrize(("scale", "offset"), [(1e300, 0), (1e-310, 0), (1, 1e9), (4000, -1e6)])
def test_units_change_nothing(scale, offset):
    plain, moved = (cluster(x, bootstrap=100) for x in (simulated(), simulated() * scale + offset))
    np.testing.assert_allclose(moved.linkage, plain.linkage, rtol=1e-6)
    np.testing.assert_allclose(moved.au, plain.au, atol=0.01)


def test_identical_lanes_have_full_support_and_change_no_other_clade():
    traces = simulated(8, noise=2)
    plain = cluster(traces, bootstrap=100)
    tree = cluster(np.vstack([traces, traces[2], 3 * traces[2] + 1]), bootstrap=100)
    assert [tree.members(0), tree.members(1)] == [("lane3", "lane9"), ("lane3", "lane9", "lane10")]
    assert tree.linkage[:2, 2].tolist() == [0, 0]
    assert tree.au.tolist() == [1, 1, *plain.au]


def test_lanes_that_are_all_identical_form_one_cluster():
    tree = cluster(np.tile(simulated(1), (5, 1)))
    assert tree.clusters == 1
    assert tree.au.tolist() == [1] * 4
    assert tree.silhouette[1:].tolist() == [0] * 3


def test_tied_lanes_join_in_order_and_flat_samples_make_no_nan():
    tree = cluster(np.eye(6, 40), bootstrap=50)
    assert tree.linkage[:, :2].tolist() == [[0, 1], [2, 6], [3, 7], [4, 8], [5, 9]]
    assert np.isfinite([tree.au, tree.bp]).all()


@pytest.mark.parametrize("lanes", [2, 3])
def test_the_smallest_cohorts(lanes):
    tree = cluster(simulated(lanes), groups=GROUPS[:lanes])
    assert tree.clusters == 2
    assert tree.au[-1] == tree.bp[-1] == tree.rand_index[-1] == 1


@pytest.mark.parametrize(
    ("traces", "options", "message"),
    [
        ([[1, 2, 3], [4, 4, 4]], {"names": ["a", "b"]}, "'b' is flat"),
        ([[0.3, 0.1 + 0.2, 0.3], [1, 2, 3]], {}, "'lane1' is flat"),
        ([[1, 2, 3], [4, np.nan, 5]], {}, "'lane2' has no finite value in bin 2"),
        ([[1, 2, -np.inf], [4, 6, 5]], {}, "'lane1' has no finite value in bin 3"),
        ([[1, 2, 3]], {}, "at least 2 lanes"),
        ([1, 2, 3], {}, "at least 2 lanes"),
        ([[1, 2, 3], [1, 2]], {}, "one length"),
        (np.eye(2), {"names": "ab"}, "names must have one entry"),
        (np.eye(2), {"names": ["a", "a"]}, "2 lanes are named 'a'"),
        (np.eye(2), {"groups": ["a"]}, "groups must have one entry"),
        (np.eye(2), {"clusters": 3}, "only 2 lanes"),
        (np.eye(2), {"bootstrap": -1}, "`bootstrap`"),
    ],
)
def test_bad_input_is_named(traces, options, message):
    with pytest.raises(InputError, match=message):
        cluster(traces, **options)


def test_a_cohort_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(linkage, "_memory", lambda: 1e8)
    with pytest.raises(InputError, match=r"10,000 lanes need 0\.4 GB"):
        cluster(simulated(10_000, 5))


def test_any_name_survives_the_clade_table():
    names = ["a;b", 'say "x"', "new\nline", "", " é,", '"']
    tree = cluster(simulated(6), names=names, bootstrap=0)
    for row, members in enumerate(tree.clades["members"]):
        assert tuple(next(csv.reader([members], delimiter=";"))) == tree.members(row)
    assert tree.members(-1) == tuple(names)


def test_a_large_tree_names_children():
    names = [f"#{lane}" for lane in range(2001)]
    tree = cluster(simulated(2001, 10), names=names, bootstrap=0)
    members = {name: {name} for name in names}
    for clade, children in tree.clades[["clade", "members"]].to_numpy():
        assert clade not in members
        left, right = children.split(";")
        members[clade] = members[left] | members[right]
    assert members[tree.clades["clade"][1990]] == set(tree.members(1990))


def test_the_fit_gives_pvclusts_check_value():
    bp, au = support.fit_support(np.linspace(0.6, 0.87, 10)[:, None], np.linspace(0.5, 1.4, 10))
    np.testing.assert_allclose([au[0], bp[0]], [0.9508936, 0.7655351], atol=1e-7)


def test_the_fit_uses_only_informative_scales():
    r = np.linspace(0.5, 1.4, 10)
    curve = stats.norm.cdf(0.9 * np.sqrt(r) - 0.2 / np.sqrt(r))
    curve[[0, 4, 9]] = 0.001, 1, 0.999
    nearly_always = np.array([0.9, 0.99] + [1] * 8)
    bp, au = support.fit_support(np.column_stack([curve, nearly_always, 1 - nearly_always]), r)
    np.testing.assert_allclose(bp, [stats.norm.cdf(0.7), 1, 0])
    np.testing.assert_allclose(au, [stats.norm.cdf(1.1), 1, 0])


def test_one_scale_gives_a_plain_frequency_and_no_au():
    plain = cluster(simulated(), scales=(1.0, 1.001))
    assert np.isnan(plain.au).all()
    assert "no AU" in plain.warnings[0]
    np.testing.assert_allclose(plain.bp, cluster(simulated()).bp, atol=4 * 0.5 / 1000**0.5)


def test_the_default_shrinks_aloud_and_a_number_is_obeyed(monkeypatch):
    for affordable, trees, words in [(250, 250, "cut to 250"), (99, 100, "Only the subgroups")]:
        monkeypatch.setattr(support, "BUDGET", affordable * 10 * linkage.tree_work(18, 90))
        tree = cluster(simulated())
        assert tree.bootstrap == trees
        assert words in tree.warnings[0]
    tree = cluster(simulated(), bootstrap=300)
    assert (tree.bootstrap, tree.warnings) == (300, ())


DRAWS = simulated() + np.random.default_rng(1).normal(size=(200, 18, 90))


def with_posterior(draws=30, seed=0, bootstrap=300, **where):
    tree = cluster(simulated(), groups=GROUPS, bootstrap=bootstrap, seed=seed, **where)
    with open_workers(**where) as workers:
        return add_posterior(
            tree, lambda rows: partial(getitem, DRAWS[:, rows]), draws, GROUPS, workers
        )


def test_posterior_summaries_are_those_of_the_draws_own_trees():
    tree = with_posterior()
    draws = [cluster(draw, groups=GROUPS, bootstrap=0) for draw in DRAWS[:30]]
    found = [members for draw in draws for members in draw.clades["members"]]
    assert tree.frequency.tolist() == [found.count(each) / 30 for each in tree.clades["members"]]
    for score, interval in [("silhouette", "silhouette_interval"), ("rand_index", "rand_interval")]:
        expected = np.percentile([getattr(draw, score) for draw in draws], [2.5, 97.5], axis=0)
        np.testing.assert_allclose(getattr(tree, interval), expected.T)


def test_a_large_cohort_uses_fewer_draws_and_says_so(monkeypatch):
    for affordable, draws, words in [(50, 50, "50 of 200"), (39, 40, "Only the subgroups")]:
        monkeypatch.setattr(posterior, "BUDGET", affordable * linkage.tree_work(18, 90))
        tree = with_posterior(200, bootstrap=0)
        assert tree.draws == draws
        assert words in tree.warnings[0]
        assert np.isnan(tree.frequency).any() == (affordable < 40)


def test_one_seed_gives_one_result_wherever_it_runs():
    expected = with_posterior(threads=1)
    assert_same(with_posterior(threads=2), expected)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_same(with_posterior(executor=executor), expected)
    assert not np.array_equal(with_posterior(seed=1).au, expected.au)


def test_trees_too_large_for_one_task_give_the_same_result(monkeypatch):
    expected = with_posterior(bootstrap=20)
    monkeypatch.setattr(resampling, "LARGE_TREE", 0)
    monkeypatch.setattr(posterior, "LARGE_TREE", 0)
    assert_same(with_posterior(bootstrap=20), expected)


def test_progress_runs_from_nothing_to_all():
    heard = {}
    with_posterior(progress=lambda stage, *work: heard.setdefault(stage, []).append(work))
    assert list(heard) == ["tree", "bootstrap", "posterior trees"]
    for reports in heard.values():
        assert reports == sorted(set(reports))
        assert reports[0][0] == 0
        assert reports[-1][0] == reports[-1][1]
