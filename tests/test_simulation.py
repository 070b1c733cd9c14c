import numpy as np
import pandas as pd
import pytest

from bandmark.errors import InputError
from bandmark.read.gels import read_gel
from bandmark.settings import Settings
from bandmark.simulation import simulate
from bandmark.stages.cohort import prepare_cohort
from bandmark.workers import open_workers


def spread(simulation):
    peaks = simulation.peaks
    return (peaks.position - peaks.groupby("protein").position.transform("mean")).std()


@pytest.mark.parametrize("replicates", [False, True])
def test_the_first_gels_do_not_depend_on_the_rest(replicates):
    few, many = (simulate(gels=gels, replicates=replicates) for gels in (3, 6))
    assert few.peaks.equals(many.peaks[: len(few.peaks)])
    assert few.samples.equals(many.samples[: len(few.samples)])
    np.testing.assert_array_equal(few.gels[2].traces, many.gels[2].traces)
    assert simulate(gels=3, replicates=replicates, traces=False).peaks.equals(few.peaks)
    assert not simulate(gels=3, replicates=replicates, seed=1).peaks.equals(few.peaks)


def test_warp_scatters_the_peaks_of_a_protein():
    none, usual, most = (spread(simulate(gels=20, warp=warp, traces=False)) for warp in (0, 1, 3))
    assert none < 0.004 < usual < 0.01 < most


def test_proteins_keep_their_order_inside_the_lane_under_any_warp():
    peaks = simulate(gels=200, warp=3, traces=False).peaks
    assert peaks.position.between(0, 1, inclusive="neither").all()
    assert (peaks.groupby(["gel", "lane"]).protein.diff().dropna() > 0).all()


def test_replicates_put_each_serum_on_two_gels():
    sera = simulate(replicates=True, traces=False).samples.query("role == 'sample'")
    counts = sera.groupby("sample")[["gel", "group"]].nunique()
    assert counts.to_numpy().tolist() == [[2, 1]] * 38
    assert sera.group.nunique() == 8


def test_the_traces_show_the_true_peaks():
    simulation = simulate()
    with open_workers(1) as workers:
        cohort = prepare_cohort(simulation.gels, simulation.samples, Settings(), workers)
    pairs = cohort.peaks.reset_index().merge(simulation.peaks, on=["gel", "lane"])
    errors = (pairs.position_x - pairs.position_y).abs().groupby(pairs["index"]).min()
    assert errors.max() < 0.02
    assert len(errors) > 0.85 * len(simulation.peaks)
    assert cohort.warnings == ()


def test_saved_files_read_back(tmp_path):
    simulation = simulate(gels=1, lanes=6)
    simulation.save(tmp_path)
    gel = read_gel(tmp_path / "traces/gel1.csv")
    np.testing.assert_allclose(gel.traces, simulation.gels[0].traces, atol=1e-4)
    assert {path.stem: ",".join(pd.read_csv(path)) for path in tmp_path.glob("*.csv")} == {
        "peaks": "gel,lane,position",
        "samples": "gel,lane,sample,group,role",
        "truth_peaks": "gel,lane,position,protein",
        "truth_lanes": "gel,lane,serum,subgroup",
    }
    simulation.save(tmp_path, images=True)
    assert len(read_gel(tmp_path / "images/gel1.png").traces) == 6


@pytest.mark.parametrize(
    "options", [{"gels": 0}, {"lanes": 1}, {"proteins": 7}, {"warp": np.nan}, {"seed": -1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"`{next(iter(options))}"):
        simulate(**options)


def test_the_smallest_cohort():
    assert len(simulate(gels=1, lanes=2, subgroups=1, proteins=1).peaks) == 1
