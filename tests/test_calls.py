"""One way to call: settings whole or as keywords, and each stage on what the last returns."""

import numpy as np
import pytest

import bandmark
from bandmark import Gel, InputError, Settings
from examples import QUICK, fingerprint, rows

FAST = {"quick": True, "bootstrap": 0, "posterior_trees": 0}


@pytest.fixture(scope="module")
def quick(cohort):
    return bandmark.run(cohort.gels, **FAST)


def test_settings_come_whole_or_as_keywords_and_the_keywords_win(cohort, quick):
    whole = bandmark.run(cohort.gels, settings=Settings(**FAST, seed=5), seed=0)
    assert whole.settings == quick.settings
    assert fingerprint(whole) == fingerprint(quick)


def test_every_stage_heeds_both_forms(cohort, quick, files):
    gel, standard = cohort.gels[0], bandmark.standardize(cohort.gels)
    path = files / "traces" / "gel1.csv"
    for call, given, chosen, look in [
        (bandmark.read_gel, path, {"wells": "end"}, lambda made: made.traces[0, 0]),
        (bandmark.standardize, gel, {"bins": 100}, lambda made: made.shape),
        (bandmark.standardize, gel, {"mask": "gel1:0-0.1"}, lambda made: np.isnan(made).sum()),
        (bandmark.align_ladders, standard, {"unit": "bp"}, lambda made: made.template.unit),
        (bandmark.find_peaks, standard[0].traces, {"min_elevation": 9}, len),
        (bandmark.cluster, quick.aligned[:6], {"bootstrap": 3}, lambda made: made.bootstrap),
    ]:
        whole = look(call(given, settings=Settings(**chosen)))
        assert whole == look(call(given, **chosen)) != look(call(given)), call
    assert bandmark.dewarp(quick.peaks, settings=Settings(quick=True)).settings.quick
    assert bandmark.simulate(gels=1, traces=False, settings=Settings(seed=4)).seed == 4


def test_add_keeps_the_stored_settings_that_were_not_given(cohort):
    stored = bandmark.run(cohort.gels[:2], **FAST, landmarks=90)
    grown = bandmark.add(stored, cohort.gels[2:], settings=Settings(clusters=2))
    assert (grown.settings.landmarks, grown.tree.clusters) == (90, 2)


def test_each_stage_takes_what_the_one_before_returns(cohort, quick):
    ladders = bandmark.align_ladders(bandmark.standardize(cohort.gels))
    fit = bandmark.dewarp(bandmark.find_peaks(ladders), quick=True)
    aligned = bandmark.align(ladders, fit)
    tree = bandmark.cluster(aligned, names=fit.lane_names, bootstrap=0)
    assert fit.peaks.equals(quick.fit.peaks)
    np.testing.assert_allclose(aligned, quick.aligned, atol=1e-5)
    assert (tree.names, tree.labels.tolist()) == (quick.tree.names, quick.tree.labels.tolist())


def test_the_ladder_stage_can_be_left_out(cohort):
    gel = bandmark.standardize(cohort.gels[0])
    assert isinstance(gel, Gel)
    np.testing.assert_array_equal(gel, bandmark.standardize(cohort.gels[0].traces))
    fit = bandmark.dewarp(bandmark.find_peaks(gel), quick=True)
    assert fit.lane_names == [f"gel1:{lane}" for lane in range(2, 11)]
    np.testing.assert_array_equal(bandmark.align(gel, fit), bandmark.align(gel.traces[1:], fit))


def test_a_results_peaks_can_be_fitted_again(quick):
    again = bandmark.dewarp(quick.peaks, quick=True)
    assert again.signature_probabilities.equals(quick.signature_probabilities)
    np.testing.assert_allclose(again.targets, quick.landmarks.position[quick.peaks.landmark - 1])


def test_what_does_not_go_together_is_refused(cohort, quick):
    lanes = quick.cohort.traces
    for call, words in [
        (lambda: bandmark.dewarp(bandmark.find_peaks(lanes)), "needs each peak's gel and lane"),
        (lambda: bandmark.dewarp(quick.lanes), "no column 'position'"),
        (lambda: bandmark.align(lanes, quick.fit), "27 sample lanes, but the traces have 30"),
        (lambda: bandmark.align({"gel1": lanes[:10]}, quick.fit), "the fit has gel2:10"),
        (lambda: bandmark.align_ladders(cohort.gels[:1] * 2), "2 gels are named 'gel1'"),
        (lambda: bandmark.standardize(lanes, settings={"bins": 50}), "must be a bandmark.Settings"),
    ]:
        with pytest.raises(InputError, match=words):
            call()


@pytest.mark.parametrize("options", [[], ["--ladder=none"]])
def test_ladder_lane_1_counts_when_it_is_given(cli, cohort, tmp_path, options):
    peaks = cohort.peaks.assign(lane=cohort.peaks.lane - 1)
    peaks[peaks.gel != "gel3"].to_csv(tmp_path / "old.csv", index=False)
    peaks[peaks.gel == "gel3"].to_csv(tmp_path / "new.csv", index=False)
    for given, sampled in (([], ["gel1", "gel2", "gel3"]), (["--ladder-lane=1"], [])):
        cli("dewarp", "old.csv", "--out=r", "--overwrite", *QUICK[:2], *options, *given)
        cli("add", "r", "new.csv", "--out=grown", "--overwrite", "--no-report")
        lanes = rows("grown/signatures.csv")[1:]
        assert [gel for gel, lane, *_ in lanes if lane == "1"] == sampled


def test_lane_1_is_no_sample_if_named_though_there_is_no_ladder(cohort):
    result = bandmark.run(cohort.gels[0], ladder="none", ladder_lane=1, **FAST)
    assert result.samples.lane.min() == 2
