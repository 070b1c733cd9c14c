"""One subgroup where lanes differ by noise alone, and never where they differ by more."""

import numpy as np
import pytest

import bandmark
from bandmark import cluster

PLACES, HEIGHTS = np.arange(60, 500, 45), np.array([1, 0.4, 0.6, 0.3, 0.9] * 2)


def band(place, width=4):
    return np.exp(-0.5 * ((np.arange(600) - place) / width) ** 2)


def repeats(lanes, noise=0.005, loading=0.3, seed=0, heights=HEIGHTS):
    """One sample run many times: each band varies a little in place, width and height."""
    random = np.random.default_rng(seed)
    shape = lanes, len(PLACES), 1
    bands = band(PLACES[:, None] + random.normal(0, 0.7, shape), random.normal(4, 0.2, shape))
    traces = (bands * heights[:, None] * random.lognormal(0, 0.05, shape)).sum(axis=1)
    traces *= random.lognormal(0, loading, (lanes, 1))
    return traces + random.normal(0, noise, traces.shape) + random.normal(0, 1, (lanes, 1))


def labels(traces, **settings):
    return cluster(traces, bootstrap=0, threads=1, **settings).labels


@pytest.mark.parametrize("lanes", [2, 3, 6, 12, 96, 600])
@pytest.mark.parametrize(("noise", "loading"), [(0, 0), (0.005, 0.3), (0.005, 1), (0.05, 0.3)])
def test_one_sample_is_one_subgroup(lanes, noise, loading):
    for seed in range(3):
        assert labels(repeats(lanes, noise, loading, seed)).max() == 1


@pytest.mark.parametrize("distance", ["bands", "dice", "jaccard"])
@pytest.mark.parametrize("linkage", ["complete", "average"])
def test_so_it_is_by_any_distance(distance, linkage):
    assert labels(repeats(40), distance=distance, linkage=linkage).max() == 1


def test_two_loadings_are_no_subgroups():
    assert labels(np.vstack([repeats(20, 0.002, 0), repeats(20, 0.05, 0, seed=1)])).max() == 1


@pytest.mark.parametrize(
    ("lanes", "carriers", "height"),
    [(2, 1, 0.4), (4, 2, 0.4), (96, 1, 1), (96, 2, 1), (96, 5, 0.15), (96, 48, 0.08)],
)
def test_a_band_of_some_lanes_is_never_lost(lanes, carriers, height):
    traces = repeats(lanes, loading=0)
    traces[:carriers] += height * band(540)
    assert labels(traces).max() > 1


def test_a_missing_band_a_moved_one_and_another_ratio_are_real():
    moved = repeats(10, loading=0, heights=HEIGHTS * (PLACES != 60)) + band(72)
    missing = repeats(10, heights=HEIGHTS * (PLACES != 150))
    ratio = repeats(10, heights=HEIGHTS * np.where(PLACES == 240, 1.8, 1))
    for others in (moved, missing, ratio):
        assert labels(np.vstack([repeats(30, seed=1), others])).tolist() == [1] * 30 + [2] * 10


def test_a_blank_lane_stands_apart():
    blank = repeats(1, heights=0 * HEIGHTS)
    assert labels(np.vstack([repeats(30), blank])).tolist() == [1] * 30 + [2]


def test_lanes_that_each_have_a_band_of_their_own_are_not_alike():
    own = np.array([band(place) for place in np.r_[PLACES + 15, PLACES + 30]])
    assert labels(repeats(20, loading=0) + 0.6 * own).max() > 1


def test_many_small_differences_add_up():
    random = np.random.default_rng(0)
    kinds = 3 * random.normal(size=300) + random.normal(size=(2, 300))
    assert labels(kinds[np.arange(40) % 2] + random.normal(size=(40, 300))).tolist() == [1, 2] * 20


def test_a_speck_makes_no_subgroups_of_the_rest_but_is_named():
    traces = repeats(96, loading=0)
    traces[40, 550] += 0.3
    tree = cluster(traces, bootstrap=0)
    assert tree.clusters == 1
    assert [(each.code, "lane41" in each) for each in tree.warnings] == [("odd-lanes", True)]


def test_a_cut_that_is_asked_for_is_made():
    assert labels(repeats(20), clusters=3).max() == 3


def test_all_that_follows_copes_with_one_subgroup(tmp_path):
    cohort = bandmark.simulate(gels=3, lanes=10, subgroups=1, instrument="tape")
    plate = {"ladder": cohort.ladder, "markers": cohort.markers, "unit": cohort.unit}
    result = bandmark.run(cohort.gels[:2], quick=True, bootstrap=20, posterior_trees=5, **plate)
    assert result.subgroups[["cluster", "lanes", "au"]].to_numpy().tolist() == [[1, 18, 1]]
    assert result.bands.empty
    assert result.comparison.clusters[0] == 1
    result.save(tmp_path / "result")
    assert bandmark.add(bandmark.load(tmp_path / "result"), cohort.gels[2:]).tree.clusters == 1
