import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandmark.errors import InputError
from bandmark.simulation import simulate
from bandmark.stages.ladder import Template, align_ladders
from bandmark.stages.standardize import standardize

GRID = np.linspace(0, 1, 670)
LADDER = np.array([0.075, 0.17, 0.22, 0.33, 0.49, 0.72, 0.92])


def lane(positions, heights=0.25):
    bands = np.exp(-0.5 * ((GRID[:, None] - positions) / 0.007) ** 2)
    return 0.1 + (heights * bands).sum(axis=1)


def read_cohort(folder):
    return {path.stem: pd.read_csv(path).to_numpy()[:, 1:].T for path in sorted(folder.iterdir())}


@pytest.fixture(scope="module")
def cohort():
    return {gel.name: standardize(gel.traces) for gel in simulate(lanes=6).gels}


@pytest.fixture(scope="module", params=["simulated", "mild"])
def either_cohort(request, cohort):
    if request.param == "simulated":
        return cohort
    gels = read_cohort(request.getfixturevalue("shared") / "simulated/mild/traces")
    return {name: standardize(traces[:6]) for name, traces in gels.items()}


def with_ladder(gels, name, ladder):
    return gels | {name: np.vstack([ladder, gels[name][1:]])}


def bands_of(aligned, name):
    ladders = aligned.ladders
    return ladders[(ladders.gel == name) & (ladders.status != "extra")].position.to_numpy()


def test_the_papers_ladders_and_alignment(shared):
    folder = shared / "scleroderma"
    aligned = align_ladders(read_cohort(folder / "traces"), template="gel4")
    published = pd.read_csv(folder / "published_ladder_bins.csv")
    np.testing.assert_allclose(aligned.ladders.position * 669, published.bin)
    assert aligned.ladders["size"].tolist() == published.kda.tolist()
    assert aligned.warnings == ()
    expected = pd.read_csv(folder / "published_gel1_aligned_to_gel4.csv").to_numpy()[:, 1:].T
    for ours, theirs in zip(aligned.traces["gel1"], expected, strict=True):
        assert np.corrcoef(ours, theirs)[0, 1] >= 0.99


@pytest.mark.parametrize("name", ["gel1", "gel2", "gel3", "gel4"])
def test_an_erased_band_shifts_no_other_even_on_the_template(either_cohort, name):
    clean = align_ladders(either_cohort, template=name)
    positions = bands_of(clean, name)
    for band, position in enumerate(positions):
        nearest = np.abs(GRID[:, None] - positions).argmin(axis=1) == band
        ladder = np.where(nearest & (np.abs(GRID - position) < 0.03), 0.1, either_cohort[name][0])
        aligned = align_ladders(with_ladder(either_cohort, name, ladder), template=name)
        expected = np.where(np.arange(7) == band, np.nan, positions)
        np.testing.assert_array_equal(bands_of(aligned, name), expected)
        size = aligned.template.sizes[band]
        assert aligned.warnings == (f"{name}, ladder in lane 1: the {size:g} kDa band is missing",)
        np.testing.assert_allclose(aligned.template.pattern, clean.template.pattern, atol=0.02)


@pytest.mark.parametrize(("name", "height"), [("gel1", 0.08), ("gel2", 0.25), ("gel3", 2)])
def test_a_false_band_shifts_no_other(either_cohort, name, height):
    positions = bands_of(align_ladders(either_cohort), name)
    for false in np.arange(0.02, 0.99, 0.04):
        if np.abs(positions - false).min() < 0.03:
            continue
        ladder = either_cohort[name][0] + lane([false], height)
        aligned = align_ladders(with_ladder(either_cohort, name, ladder))
        np.testing.assert_allclose(bands_of(aligned, name), positions, atol=0.002)
        assert [warning.split(" at ")[0] for warning in aligned.warnings] == [
            f"{name}, ladder in lane 1: an extra band"
        ]


def test_merged_bands_are_not_aligned_by():
    merged = np.append(np.delete(LADDER, [1, 2]), 0.195)
    gels = {"a": [lane(LADDER)], "b": [lane(LADDER)], "c": [lane(merged)]}
    aligned = align_ladders(gels)
    assert aligned.ladders.status.tolist()[14:] == ["found", "merged", "merged"] + ["found"] * 4
    assert aligned.warnings[0].startswith("c, ladder in lane 1: the 116 kDa band is merged")
    np.testing.assert_allclose(aligned.traces["c"], gels["c"])


def test_a_band_widened_by_a_false_one_is_reported():
    gels = {"a": [lane(LADDER)], "b": [lane(LADDER)], "c": [lane([*LADDER, 0.503])]}
    assert align_ladders(gels).warnings == (
        "c, ladder in lane 1: the 45 kDa band is merged with another",
    )


@pytest.mark.parametrize(("offset", "height"), [(0, 0.2), (0.008, 0.25), (-0.017, 0.06)])
def test_a_false_band_hidden_in_a_true_one_is_reported_where_ladders_are_alike(offset, height):
    gels = {"a": [lane(LADDER)], "b": [lane(LADDER, 0.4)], "c": [lane(LADDER)]}
    aligned = align_ladders(gels | {"d": [lane(LADDER) + lane([LADDER[4] + offset], height)]})
    assert aligned.warnings == ("d, ladder in lane 1: the 45 kDa band is merged with another",)


def test_ladders_that_only_vary_are_not_reported():
    gels = simulate(gels=30, lanes=2, seed=3).gels
    warnings = align_ladders({gel.name: standardize(gel.traces) for gel in gels}).warnings
    assert not [warning for warning in warnings if "merged" in warning]


@pytest.mark.parametrize(("erased", "template"), [([3], "b"), ([3, 5], "a")])
def test_the_template_outlasts_the_loss_of_one_band(erased, template):
    gels = {"a": [lane(LADDER * 0.99)], "c": [lane(LADDER * 1.02)]}
    assert align_ladders(gels | {"b": [lane(np.delete(LADDER, erased))]}).template.gel == template


@pytest.mark.parametrize("step", [1, -1])
def test_a_crowded_ladder_on_a_clean_baseline_is_not_taken_for_noise(shared, step):
    table = pd.read_csv(shared / "exports/tapestation_d1000.csv", encoding="latin1")
    ladder = standardize(table.to_numpy()[::step, 0])
    assert len(align_ladders({"a": ladder}, ladder="unknown").ladders) == 10


def test_a_marker_of_nominal_size_shifts_no_band(shared):
    table = pd.read_csv(shared / "exports/fragment_analyzer.csv")
    sizes = [200000, 48500, 15000, 10000, 6000, 4000, 3000, 2000, 1500, 1000, 700, 400, 200, 75, 1]
    aligned = align_ladders({"a": standardize(table.to_numpy()[::-1, -1])}, ladder=sizes)
    assert aligned.ladders.status.tolist() == ["found"] * 15
    assert aligned.warnings == ()


def test_a_band_that_ran_off_every_gel_keeps_the_sizes_of_the_rest():
    aligned = align_ladders({"a": [lane(LADDER[:-1])], "b": [lane(LADDER[:-1] * 1.01)]})
    assert aligned.template.positions[-1] is None
    assert aligned.template.size_at(LADDER[5]) == pytest.approx(31, rel=0.02)
    assert "sizes may be wrong" in aligned.warnings[0]


@pytest.mark.parametrize(("top", "bottom"), [(0.03, 1), (0.12, 1), (0, 0.85), (-0.3, 1.4)])
def test_gels_cropped_differently_align(top, bottom):
    proteins = np.array([0.2, 0.4, 0.8] + [0.04] * (top <= 0) + [0.97] * (bottom >= 1))
    whole = [lane(LADDER), lane(proteins)]
    cropped = [np.interp(np.linspace(top, bottom, 670), GRID, each) for each in whole]
    aligned = align_ladders({"a": whole, "b": whole, "c": cropped})
    assert np.corrcoef(aligned.traces["c"][1], whole[1])[0, 1] > 0.99
    assert "c is cropped differently from a" in aligned.warnings[-1]


def test_lanes_between_two_ladders_follow_both():
    speeds = np.linspace(0.97, 1.03, 5)
    tilted = [lane((LADDER if k in (0, 4) else np.array([0.6])) * speeds[k]) for k in range(5)]
    aligned = align_ladders({"a": tilted}, ladder_lane=[1, 5])
    np.testing.assert_allclose(GRID[aligned.traces["a"][1:4].argmax(axis=1)], 0.6, atol=0.002)


def test_one_bad_ladder_of_two_is_passed_over():
    aligned = align_ladders({"a": [lane([]), lane(LADDER)]}, ladder_lane={"a": [1, 2]})
    assert aligned.warnings[0].startswith("a:1 does not match the ladder")
    np.testing.assert_allclose(aligned.template.pattern, LADDER, atol=0.001)


def test_unknown_sizes_align_as_known_ones_do(cohort):
    known, unknown = align_ladders(cohort), align_ladders(cohort, ladder="unknown")
    np.testing.assert_array_equal(unknown.traces["gel3"], known.traces["gel3"])
    assert np.isnan(unknown.template.size_at([0.5])).all()
    skipped = align_ladders(cohort, ladder="none")
    np.testing.assert_array_equal(skipped.traces["gel3"], cohort["gel3"])
    assert skipped.ladders.empty


@pytest.mark.parametrize("factor", [1e-3, 4000])
def test_a_ladder_may_be_far_fainter_or_stronger_than_the_samples(cohort, factor):
    scaled = with_ladder(cohort, "gel2", cohort["gel2"][0] * factor)
    pd.testing.assert_frame_equal(align_ladders(scaled).ladders, align_ladders(cohort).ladders)


@pytest.mark.parametrize("gels", [1, 4])
@pytest.mark.parametrize("shift", range(1, 6))
def test_a_sample_given_as_the_ladder_is_refused(cohort, gels, shift):
    some = dict(list(cohort.items())[:gels]) | {"gel1": np.roll(cohort["gel1"], shift, axis=0)}
    with pytest.raises(InputError, match=rf"gel1, lane 1: .*\(lane {shift + 1} fits better\)"):
        align_ladders(some)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ladder_lane": 7}, "gel1 has 6 lanes and no lane 7.*`ladder_lane`"),
        ({"template": "gel9"}, "`template='gel9'` names no gel"),
        ({"ladder": [50, 50, 20]}, "all different"),
        ({"ladder": [100, 50, 20]}, "7 clear bands, not a fit for the 3 sizes"),
        ({"ladder": range(1500, 0, -100)}, "7 clear bands, not a fit for the 15 sizes"),
    ],
)
def test_options_that_do_not_fit_the_gels_are_refused(cohort, options, message):
    with pytest.raises(InputError, match=message):
        align_ladders(cohort, **options)


@pytest.mark.parametrize("ladder", [(100, 50, 20), "unknown"])
@pytest.mark.parametrize("blank", [0.0, np.nan, np.random.default_rng(0).normal(size=670)])
def test_a_ladder_lane_without_bands_is_refused(ladder, blank):
    with pytest.raises(InputError, match=r"a, lane 1: .* no bands.*`ladder='none'`"):
        align_ladders({"a": [np.zeros(670) + blank]}, ladder=ladder)


def test_a_stored_template_puts_a_later_gel_where_it_would_have_been(cohort):
    together = align_ladders(cohort, template="gel1")
    stored = Template.from_dict(json.loads(json.dumps(together.template.to_dict())))
    later = align_ladders({"gel4": cohort["gel4"]}, template=stored)
    assert later.template == together.template
    np.testing.assert_array_equal(later.traces["gel4"], together.traces["gel4"])


@pytest.mark.parametrize("damage", [{"bins": "x"}, {"positions": [0.6, 0.2]}, {"sizes": [1]}])
def test_a_damaged_template_is_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        Template.from_dict(Template("a", 670, (0.2, 0.6), (9.0, 3.0)).to_dict() | damage)


def test_sizes_are_piecewise_linear_in_their_logarithm():
    template = Template("a", 670, (0.2, 0.4, None, 0.8), (400.0, 100.0, 50.0, 25.0))
    np.testing.assert_allclose(template.size_at([0.1, 0.3, 0.6, 1]), [800, 200, 50, 12.5])


BANDS = st.lists(st.tuples(st.floats(0, 1), st.floats(0.001, 3)), max_size=14)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.sets(st.integers(0, 6), max_size=7), BANDS), min_size=1, max_size=4),
    st.sampled_from(["unknown", (200, 116, 97, 66, 45, 31, 21.5), (9, 3), (1e9, 5, 4, 1e-3)]),
)
def test_any_ladders_give_an_ordered_match_or_our_own_error(faults, ladder):
    gels = {
        f"gel{number}": [
            lane(np.delete(LADDER, list(erased))) + lane(*np.reshape(false, (-1, 2)).T)
        ]
        for number, (erased, false) in enumerate(faults)
    }
    try:
        aligned = align_ladders(gels, ladder=ladder)
    except InputError as error:
        message = str(error)
    else:
        assert Template.from_dict(aligned.template.to_dict()) == aligned.template
        for name in gels:
            positions = bands_of(aligned, name)
            assert np.all(np.diff(positions[~np.isnan(positions)]) > 0)
            assert np.isfinite(aligned.traces[name]).all()
        return
    assert "lane 1: the ladder cannot be matched" in message
