"""The public names, on arrays and data frames."""

import pickle
import threading
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, is_valid_linkage
from sklearn.metrics import adjusted_rand_score

import bandmark
from examples import SHORT, fingerprint, snapshot


def test_public_names_resolve_and_are_documented():
    assert all(getattr(bandmark, name).__doc__ for name in bandmark.__all__)
    assert set(bandmark.__all__) <= set(dir(bandmark))
    assert not hasattr(bandmark, "absent")


def test_arrays_give_what_gels_give_in_silence(cohort, result, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arrays = {gel.name: gel.traces.copy() for gel in cohort.gels}
    sheet, heard = cohort.samples.copy(), []

    def progress(stage, done, planned):
        heard.append((stage, done, planned, threading.current_thread()))

    again = bandmark.run(arrays, samples=sheet, progress=progress, **SHORT)
    assert fingerprint(again) == fingerprint(result)
    assert capfd.readouterr() == ("", "")
    assert not snapshot(tmp_path)
    assert sheet.equals(cohort.samples)
    assert all(np.array_equal(arrays[gel.name], gel.traces) for gel in cohort.gels)
    assert {"peaks", "warm-up", "sampling", "bootstrap"} <= {each[0] for each in heard}
    assert all(0 <= done <= planned for _, done, planned, _ in heard)
    assert {each[3] for each in heard} == {threading.current_thread()}


def test_the_stages_alone_find_the_subgroups(cohort):
    gels = bandmark.align_ladders({g.name: bandmark.standardize(g.traces) for g in cohort.gels})
    lanes = np.concatenate([traces[1:] for traces in gels.traces.values()])
    peaks = bandmark.find_peaks(lanes)
    fit = bandmark.dewarp(peaks.rows // 9, peaks.rows % 9 + 2, peaks.positions, quick=True)
    aligned = bandmark.align(lanes, fit.rows, fit.positions, fit.best * fit.grid.step)
    tree = bandmark.cluster(aligned, bootstrap=10)
    truth = cohort.samples.query("role == 'sample'").group
    assert adjusted_rand_score(truth, tree.labels) == 1
    for each in (gels, peaks, fit, tree):
        assert len(repr(each)) < 100
        assert repr(pickle.loads(pickle.dumps(each))) == repr(each)


def test_result_is_frozen_and_pickles(result):
    assert repr(result) == "Result(3 gels, 27 lanes in 3 subgroups, not converged)"
    copy = pickle.loads(pickle.dumps(result))
    assert fingerprint(copy) == fingerprint(result)
    assert copy.bands.equals(result.bands)
    with pytest.raises(FrozenInstanceError):
        result.tree = None


def test_the_tree_is_a_scipy_linkage(result):
    assert is_valid_linkage(result.tree.linkage)
    theirs = fcluster(result.tree.linkage, 3, "maxclust")
    assert adjusted_rand_score(theirs, result.clusters.cluster) == 1


@pytest.mark.parametrize("clusters", [1, 3, 11, 27])
def test_subgroups_have_the_support_of_their_clades(cohort, clusters):
    result = bandmark.run(cohort.gels, clusters=clusters, **SHORT)
    support = result.tree.clades.set_index("members").au
    names = pd.Series(result.tree.names).groupby(result.tree.labels).agg(";".join)
    np.testing.assert_array_equal(result.subgroups.au, support.reindex(names))
    assert result.subgroups.lanes.sum() == 27
    assert result.bands.empty == (clusters == 1)


def test_bands_are_shares_of_lanes_inside_and_outside(result):
    signatures, labels = result.signatures, result.tree.labels
    assert set(result.bands.cluster) == {1, 2, 3}
    for band in result.bands.itertuples():
        carried = signatures[band.landmark]
        assert band.inside == pytest.approx(carried[labels == band.cluster].mean())
        assert band.outside == pytest.approx(carried[labels != band.cluster].mean())


def test_a_band_that_wavers_between_two_landmarks_is_listed_once_in_full(result):
    band, draws = result.bands.query("inside == 1").iloc[0], result.fit.posterior
    landmarks = np.broadcast_to(result.fit.best, draws.landmark.shape).copy()
    landmarks[:, ::3] += landmarks[:, ::3] == band.landmark
    wavering = replace(result.fit, posterior=replace(draws, landmark=landmarks))
    bands = replace(result, fit=wavering).bands
    near = bands[(bands.cluster == band.cluster) & ((bands.landmark - band.landmark).abs() <= 1)]
    assert near.inside.tolist() == [1]


def test_a_result_of_peaks_has_no_tree_but_can_be_searched(cohort):
    result = bandmark.run(peaks=cohort.peaks, samples=cohort.samples, **SHORT)
    with pytest.raises(bandmark.InputError, match="no tree"):
        _ = result.clusters
    assert not hasattr(result, "bands")
    groups = cohort.samples.set_index("sample").group
    assert (groups[result.search("serum1", top=4)["sample"]] == groups["serum1"]).all()


@pytest.mark.parametrize(("traces", "rows"), [([[1, 2], [1]], [0]), ([[1, 2]], ["a"])])
def test_align_refuses_what_is_not_numbers(traces, rows):
    with pytest.raises(bandmark.InputError, match="must be numbers"):
        bandmark.align(traces, rows, [0.5], [0.5])


def test_frames_as_pandas_reads_them(cohort):
    peaks = cohort.peaks.assign(gel=cohort.peaks.gel.str[3:].astype(float))
    sheet = pd.DataFrame({"gel": [1, 2], "lane": [2.0, 3.0], "group": [7, None]}, index=[5, 5])
    result = bandmark.run(peaks=peaks.sample(frac=1, random_state=0), samples=sheet, **SHORT)
    assert result.lanes.query("group != ''").to_numpy()[:, [0, 1, 3]].tolist() == [["1", 2, "7"]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "no gels"),
        ({"inputs": np.ones((5, 100))}, "mapping"),
        ({"inputs": 3}, "mapping"),
        ({"inputs": {"a": [["x"]]}}, "a"),
        ({"inputs": {"": np.eye(5, 100)}}, "name"),
        ({"peaks": pd.DataFrame({"gel": ["a"], "lane": [2]})}, "position"),
        ({"peaks": pd.DataFrame({"gel": [None], "lane": [2], "position": [0.5]})}, "no gel"),
        ({"peaks": pd.DataFrame({"gel": ["a"], "lane": 2, "position": 1, "height": "x"})}, "heig"),
        ({"peaks": {"gel": ["a"]}}, "data frame"),
        ({"inputs": [], "samples": ["a"]}, "data frame"),
        ({"inputs": [], "samples": pd.DataFrame({"gel": ["a"], "lane": [0]})}, "whole numbers"),
        ({"inputs": [], "threads": 0}, "`threads`"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(bandmark.InputError, match=cause):
        bandmark.run(**arguments)
