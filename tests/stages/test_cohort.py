import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bandmark.data import Gel, Overlay
from bandmark.errors import InputError
from bandmark.read.gels import read_gel
from bandmark.settings import Settings
from bandmark.simulation import simulate
from bandmark.stages.cohort import prepare_cohort
from bandmark.stages.masks import Mask, parse_masks
from bandmark.stages.sheet import join_sheet, sample_names
from bandmark.workers import open_workers

GELS = [replace(gel, wells="guessed") for gel in simulate(gels=3, lanes=8).gels]


def prepare(gels, sheet=None, stored=None, **options):
    with open_workers(2) as workers:
        return prepare_cohort(gels, sheet, Settings(**options), workers, stored)


def changed(index, traces, **fields):
    return [*GELS[:index], replace(GELS[index], traces=traces, **fields), *GELS[index + 1 :]]


def sheet_of(*rows, column="role"):
    return pd.DataFrame(rows, columns=["gel", "lane", column])


def assert_same_peaks(ours, theirs):
    places = ["gel", "lane", "position", "raw_position"]
    pd.testing.assert_frame_equal(ours.peaks[places], theirs.peaks[places])


@pytest.fixture(scope="module")
def clean():
    return prepare(GELS)


def test_a_cohort_has_every_lane_and_the_peaks_of_its_samples(clean):
    cohort = pickle.loads(pickle.dumps(clean))
    assert cohort.lanes.role.tolist() == (["ladder"] + ["sample"] * 7) * 3
    assert cohort.traces.shape == cohort.unaligned.shape == (24, 670)
    assert cohort.traces.dtype == cohort.unaligned.dtype == np.float32
    assert set(cohort.peaks.lane) == set(range(2, 9))
    assert cohort.peaks.equals(cohort.peaks.sort_values(["gel", "lane", "position"]))
    assert cohort.warnings == ()


@pytest.mark.parametrize("name", ["mild", "strong", "replicates"])
def test_peaks_of_the_simulated_cohorts_are_their_proteins(shared, name):
    folder = shared / "simulated" / name
    gels = [read_gel(path) for path in sorted((folder / "traces").iterdir())]
    peaks, truth = prepare(gels).peaks, pd.read_csv(folder / "truth_peaks.csv")
    truth["gel"] = "gel" + truth.gel.astype(str)
    pairs = peaks.reset_index().merge(truth.reset_index(), on=["gel", "lane"])
    distances = (pairs.position_x - pairs.position_y).abs()
    assert distances.groupby(pairs.index_x).min().max() < 0.02
    # Bands nearer than about 0.025 run into one peak.
    gaps = truth.groupby(["gel", "lane"]).position.diff().fillna(1)
    apart = (gaps > 0.035) & (gaps.shift(-1, fill_value=1) > 0.035)
    assert (distances.groupby(pairs.index_y).min()[apart] < 0.02).mean() > 0.99


def test_gels_on_different_intensity_scales_give_the_same_peaks(clean):
    assert_same_peaks(prepare(changed(1, GELS[1].traces * 4000)), clean)


def test_progress_reaches_the_end_of_each_stage():
    heard = {}
    with open_workers(1, progress=lambda stage, *done: heard.update({stage: done})) as workers:
        prepare_cohort(GELS, None, Settings(), workers)
    assert heard == dict.fromkeys(["orient", "standardize", "ladder", "peaks"], (3, 3))


@pytest.mark.parametrize("backwards", [[1], [0, 1], [0, 1, 2]])
def test_the_ladder_turns_tables_round(clean, backwards):
    gels = [
        replace(gel, traces=gel.traces[:, ::-1]) if index in backwards else gel
        for index, gel in enumerate(GELS)
    ]
    cohort = prepare(gels)
    assert_same_peaks(cohort, clean)
    assert [index for index, gel in enumerate(cohort.gels) if gel.turned] == backwards
    assert [each[:21] for each in cohort.warnings] == [
        f"gel{index + 1} was turned round" for index in backwards
    ]


def test_without_sizes_the_odd_gel_is_turned(clean):
    assert_same_peaks(prepare(changed(0, GELS[0].traces[:, ::-1]), ladder="unknown"), clean)


def test_known_wells_are_not_overruled():
    with pytest.raises(InputError, match=r"b\.csv, lane 1: .*`wells`"):
        prepare(changed(1, GELS[1].traces[:, ::-1], wells="start", source="b.csv"))


def test_an_image_upside_down_is_numbered_from_its_other_side(clean):
    outlines = np.array([[[x, 0], [x + 1, 0], [x + 1, 9], [x, 9]] for x in range(8)])
    image = {"overlay": Overlay(b"", outlines), "guesses": {"wells": "top"}}
    cohort = prepare(changed(1, GELS[1].traces[::-1, ::-1], **image))
    assert_same_peaks(cohort, clean)
    record = cohort.gels[1]
    assert (record.turned, record.mirrored, record.guesses) == (True, True, {"wells": "bottom"})
    assert record.overlay.outlines[0, :2].tolist() == [[8, 9], [7, 9]]
    face_down = prepare(changed(1, GELS[1].traces[:, ::-1], **image))
    assert_same_peaks(face_down, clean)
    assert not face_down.gels[1].mirrored


def test_the_tapestation_ladder_is_matched_to_its_ten_sizes(shared):
    sizes = [1500, 1000, 700, 500, 400, 300, 200, 100, 50, 25]
    gel = read_gel(shared / "exports/tapestation_d1000.csv")
    cohort = prepare([gel], ladder=sizes, unit="bp", markers=[1500, 25])
    assert cohort.ladders.status.tolist() == ["found"] * 20
    assert cohort.ladders.lane.unique().tolist() == [1, 8]
    assert cohort.lanes["sample"][3] == "D1: 300bp fragment 5ng/µL"
    fragment = cohort.peaks[cohort.peaks.lane == 5].nlargest(1, "height").position
    assert cohort.template.size_at(fragment) == pytest.approx([300], rel=0.05)


def test_the_pulsed_field_images_align_by_their_four_ladders(shared):
    gels = [read_gel(shared / f"images/pfge_{number}.jpg") for number in (1, 2)]
    cohort = prepare(gels, ladder="unknown", ladder_lane=[2, 11])
    ladders = cohort.lanes.role == "ladder"
    assert ladders.sum() == 4
    after, before = (np.corrcoef(each[ladders]).min() for each in (cohort.traces, cohort.unaligned))
    assert after > before + 0.05


def test_a_later_gel_gets_what_it_would_have_got_from_the_start(clean):
    sheet = sheet_of(("gel1", 2, "empty"))
    later = prepare(GELS[2:], sheet, clean.template, mask="gel1:0.1-0.2")
    assert later.template is clean.template
    assert later.warnings == ()
    np.testing.assert_array_equal(later.traces, clean.traces[16:])
    assert later.peaks.equals(clean.peaks[clean.peaks.gel == "gel3"].reset_index(drop=True))


def test_standardized_gels_may_differ_in_their_bins(clean):
    lanes = np.split(clean.unaligned, 3)
    gels = [Gel("a", lanes[0]), Gel("b", lanes[1]), Gel("c", lanes[2][:, ::2])]
    cohort = prepare(gels, standardized=True)
    assert np.corrcoef(cohort.traces[-1], clean.traces[-1])[0, 1] > 0.99


def test_degenerate_lanes_are_reported_and_left_out():
    traces = GELS[0].traces.copy()
    traces[1], traces[2], traces[3] = 0.3, np.nan, 0
    traces[4] = np.random.default_rng(0).normal(0.1, 0.004, traces.shape[1])
    traces[5] = traces[4] + np.exp(-np.linspace(0, 4, traces.shape[1]))
    cohort = prepare(changed(0, traces))
    assert cohort.lanes.role[:7].tolist() == ["ladder"] + ["empty"] * 4 + ["sample"] * 2
    assert cohort.warnings[0].startswith("gel1:2, gel1:3, gel1:4, gel1:5: flat, empty or missing")
    assert cohort.warnings[1].startswith("gel1:6: no peak")
    assert np.isfinite([cohort.traces, cohort.unaligned]).all()


def test_a_masked_blot_leaves_no_trace():
    traces = GELS[1].traces.copy()
    traces[3, np.abs(np.linspace(0, 1, traces.shape[1]) - 0.6) < 0.03] = 50
    blotted, spotless = (prepare(g, mask="gel2:4:0.57-0.63") for g in (changed(1, traces), GELS))
    np.testing.assert_array_equal(blotted.traces, spotless.traces)
    assert_same_peaks(blotted, spotless)


def test_a_mask_on_every_gel_removes_the_peaks_under_it(clean):
    cohort = prepare(GELS, mask="0.5-0.64")
    assert clean.peaks.position.between(0.53, 0.66).any()
    assert not cohort.peaks.position.between(0.53, 0.66).any()


@pytest.mark.parametrize(
    ("text", "mask"),
    [
        (".1-1", Mask(None, None, 0.1, 1)),
        ("a-1:2:0.1-0.2", Mask("a-1:2", None, 0.1, 0.2)),
        ("a-1:3:0.1-0.2", Mask("a-1", 3, 0.1, 0.2)),
        ("a-1:2:3:0.1 - 0.2", Mask("a-1:2", 3, 0.1, 0.2)),
    ],
)
def test_masks_name_gels_with_colons_and_hyphens(text, mask):
    assert parse_masks([text], {"a-1": 5, "a-1:2": 5}) == [mask]


@pytest.mark.parametrize(
    "text", ["0.5", "0.6-0.5", "0-2", "b:0-1", "a:6:0-1", "a:0:0-1", "a:x:0-1"]
)
def test_bad_masks_are_refused(text):
    with pytest.raises(InputError, match="`mask="):
        parse_masks([text], {"a": 5})


def test_a_sheet_moves_one_gels_ladder(clean):
    sheet = sheet_of(("GEL2.csv", 8, "ladder"), ("3", 2, "empty"), ("gel9", 1, ""))
    cohort = prepare(changed(1, np.roll(GELS[1].traces, -1, axis=0)), sheet)
    assert cohort.lanes.role[[0, 8, 15, 17]].tolist() == ["ladder", "sample", "ladder", "empty"]
    np.testing.assert_array_equal(cohort.traces[8:15], clean.traces[9:16])
    assert cohort.warnings == ("the sample sheet's rows for gel9 match no gel and are not used",)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("gel1", 9, "")], "gel1:9, but gel1 has lanes 1 to 8"),
        ([("other", 1, "")], "only other gels"),
        ([("gel1", 2, "empty"), ("gel1", 2, "sample")], "disagree about gel1:2"),
        ([("gel1", 2, "blank")], "the role 'blank'"),
        ([("gel1", lane, "sample") for lane in range(1, 9)], "no lane with the role ladder"),
        ([("gel1", 1, "sample")], "lane 1 fits better"),
    ],
)
def test_a_sheet_that_does_not_fit_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        prepare(GELS, sheet_of(*rows))


def test_a_sheet_joins_a_peak_table():
    lanes = pd.DataFrame({"gel": ["1", "1"], "lane": [2, 3]})
    sheet = sheet_of(("gel1", 3, "x"), ("gel1", 4, "y"), column="group")
    joined, warnings = join_sheet(lanes, sheet, complete=False)
    assert joined[["lane", "group"]].to_numpy().tolist() == [[2, ""], [3, "x"], [4, "y"]]
    assert warnings == ()


@pytest.mark.parametrize("written", ["1.0", "01", "Gel 01"])
def test_a_gels_number_may_be_written_as_spreadsheets_do(written):
    lanes = pd.DataFrame({"gel": ["gel1", "gel10"], "lane": 1})
    assert join_sheet(lanes, sheet_of((written, 1, "empty")))[0].role[0] == "empty"


def test_without_a_ladder_lane_1_is_a_sample():
    cohort = prepare(GELS, ladder="none")
    assert set(cohort.lanes.role) == {"sample"}
    np.testing.assert_array_equal(cohort.traces, cohort.unaligned)


@pytest.mark.parametrize(
    ("headers", "names"),
    [
        (["lane1", "Lane 2"], ["", ""]),
        (["Y0", "Y1"], ["", ""]),
        (["P7", "P3"], ["P7", "P3"]),
        (["1041", "1042"], ["1041", "1042"]),
        (["Ladder", "lane2"], ["Ladder", ""]),
        ([], ["", ""]),
    ],
)
def test_only_informative_headers_name_samples(headers, names):
    assert sample_names(headers, 2) == names


def test_two_gels_of_one_name_are_refused():
    with pytest.raises(InputError, match="2 gels are named 'gel1'"):
        prepare([GELS[0], GELS[0]])


@settings(max_examples=100)
@given(
    st.lists(
        arrays(
            float,
            array_shapes(min_dims=2, max_dims=2, max_side=30),
            elements=st.floats(-1e30, 1e30) | st.sampled_from([np.nan, np.inf]),
        ),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from(["none", "unknown", (9, 5, 2)]),
    st.booleans(),
)
def test_any_traces_give_a_finite_cohort_or_our_own_error(tables, ladder, standardized):
    gels = [Gel(f"gel{number}", traces) for number, traces in enumerate(tables)]
    try:
        cohort = prepare(gels, ladder=ladder, standardized=standardized)
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite([cohort.traces, cohort.unaligned]).all()
        assert np.all(np.ptp(cohort.traces[cohort.lanes.role == "sample"], axis=1) > 0)
        return
    assert message.startswith("gel")


def test_a_dye_front_with_a_margin_below_it_gives_no_peaks(clean):
    gels = [replace(gel, traces=np.pad(gel.traces, ((0, 0), (0, 100)), "edge")) for gel in GELS]
    cohort = prepare(gels)
    assert [warning.split(":")[0] for warning in cohort.warnings] == ["gel1, gel2, gel3"]
    assert "dye front" in cohort.warnings[0]
    assert len(cohort.peaks) == pytest.approx(len(clean.peaks), abs=4)


def test_a_sample_named_as_a_ladder_is_reported():
    names = ("A1: P7", "bladder", "C1: ladder")
    warnings = prepare(changed(0, GELS[0].traces, lane_names=names)).warnings
    assert [warning.split(", but")[0] for warning in warnings] == ["gel1:3: named as a ladder"]
