"""Ladder lanes that are found, dye fronts, and gels that are set aside."""

import numpy as np
import pytest

from bandmark import Gel, InputError
from bandmark.errors import GelError
from bandmark.stages.ladder.lookalikes import ladder_lookalikes
from instruments import CAPILLARY, LADDER, SLAB, TAPE, codes, prepare

SAMPLES = [[150, 66], [97, 45, 31], [66], [180, 116, 50, 25], [45], [130, 40]]


def slab(contents=(LADDER, *SAMPLES), seed=0):
    return SLAB.run(contents, seed=seed)


def everywhere(position, height):
    along = np.linspace(0, 1, SLAB.points)
    return height * np.exp(-0.5 * ((along - position) / 0.008) ** 2)


def ladder_lanes(cohort):
    return cohort.lanes[cohort.lanes.role == "ladder"].groupby("gel").lane.agg(list).tolist()


@pytest.mark.parametrize("ladder", [SLAB.sizes, "unknown"])
def test_ladders_are_found_wherever_they_are_and_named(ladder):
    layouts = [
        [LADDER, *SAMPLES, LADDER],
        [*SAMPLES, LADDER],
        [*SAMPLES[:3], LADDER, *SAMPLES[3:]],
        [LADDER, *SAMPLES],
    ]
    cohort = SLAB.prepare(*map(slab, layouts, range(4)), ladder=ladder)
    assert ladder_lanes(cohort) == [[1, 8], [7], [4], [1]]
    assert codes(cohort) == ["ladder-lanes-found"]
    assert "lanes 1, 8 of gel1; lane 7 of gel2; lane 4 of gel3;" in cohort.warnings[0]


def test_named_ladder_lanes_are_obeyed():
    gels = [Gel(name, slab([LADDER, *SAMPLES, LADDER])) for name in "ab"]
    assert ladder_lanes(prepare(gels, ladder_lane=1)) == [[1], [1]]
    assert ladder_lanes(prepare(gels, extra={"ladder_lanes": {"b": [8]}})) == [[1, 8], [8]]


def test_crowded_saturated_ladders_match_on_small_pictures_of_any_crop():
    rungs = np.array([0, 5, 9, 12, 15.5, 19.5, 25, 32, 44, 52, 64, 69, 75, 82, 89, 96]) / 100
    rng, gels = np.random.default_rng(0), []
    for top, points in [(0.33, 300), (0.05, 220), (0.34, 280)]:
        along = (np.linspace(0, 1, points) - top) / (0.92 - top)
        bands = np.exp(-0.5 * ((along - rungs[:, None]) / (0.009 + 0.008 * rungs[:, None])) ** 2)
        heights = [rng.uniform(1.5, 2, 16), *np.eye(16)[[6, 8, 9, 12]], rng.uniform(1.5, 2, 16)]
        gels.append(np.tanh(heights @ bands) + rng.normal(0, 0.003, (6, points)))
    cohort = SLAB.prepare(*gels, ladder="unknown")
    assert ladder_lanes(cohort) == [[1, 6]] * 3
    assert cohort.ladders.status.tolist() == ["found"] * 96
    assert cohort.peaks.groupby("lane").position.std().max() < 0.002


def test_a_plate_of_ladders_keeps_its_samples():
    cohort = CAPILLARY.prepare(CAPILLARY.run([LADDER] * 6, 0.002))
    assert ladder_lanes(cohort) == [[1]]
    assert codes(cohort) == ["ladder-plate"]
    assert len(cohort.peaks) == 5 * 16
    assert not ladder_lookalikes(cohort.peaks, cohort.template.pattern)
    assert ladder_lookalikes(cohort.peaks[cohort.peaks.lane < 4], cohort.template.pattern)


def test_a_dye_front_is_removed_and_kept_on_the_record():
    cohort = SLAB.prepare(slab() + everywhere(0.91, 2))
    record = cohort.gels[0]
    assert codes(cohort) == ["dye-front-ignored"]
    assert cohort.peaks.raw_position.max() < 0.85 < record.front == record.removed_from < 0.9
    along = np.linspace(record.removed_from, 1, record.removed.shape[1])
    assert along[record.removed.argmax(axis=1)] == pytest.approx([0.91] * 7, abs=0.003)


@pytest.mark.parametrize(
    ("position", "in_ladder", "heights"),
    [(0.85, 2, 2), (0.91, 0, 2), (0.91, 0.3, 3), (0.91, 1, [0.2, 4, 1, 6, 0.3, 3])],
)
def test_a_band_near_the_bottom_is_no_dye_front(position, in_ladder, heights):
    lanes = slab() + everywhere(position, np.r_[in_ladder, np.broadcast_to(heights, 6)][:, None])
    cohort = SLAB.prepare(lanes)
    assert np.sum(np.abs(cohort.peaks.raw_position - position) < 0.005) == 6
    assert cohort.gels[0].front is None


def test_the_end_of_the_lanes_is_kept_where_it_has_a_band_and_no_front():
    lanes = slab()
    lanes[3] += everywhere(0.97, 4)
    cohort = SLAB.prepare(lanes)
    assert cohort.peaks.raw_position.max() == pytest.approx(0.97, abs=0.002)
    assert (cohort.scales["dye_front"], codes(cohort)) == (0, [])
    assert codes(SLAB.prepare(lanes, dye_front=0.044)) == ["band-dropped"]
    assert codes(SLAB.prepare(lanes, slab() + everywhere(0.98, 2))) == ["band-dropped"]


GOOD = [Gel(f"gel{seed}", slab(seed=seed)) for seed in range(3)]
BAD = {
    "blank": np.zeros((7, 1000)),
    "noise": np.random.default_rng(0).normal(size=(7, 1000)),
    "no ladder": slab(SAMPLES),
    "other ladder": TAPE.run([LADDER, [300], [700]]),
    "one point": np.ones((7, 1)),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_gel_is_set_aside_and_changes_nothing(kind):
    gels = [Gel("bad", BAD[kind]), *GOOD]
    cohort = prepare(gels, extra={"strict": False})
    assert list(cohort.set_aside) == ["bad"]
    assert cohort.peaks.equals(prepare(GOOD).peaks)
    with pytest.raises(GelError) as refusal:
        prepare(gels)
    assert (refusal.value.gel, refusal.value.args[0]) == ("bad", cohort.set_aside["bad"])


def test_if_most_gels_fail_the_run_stops():
    gels = [Gel("bad", BAD["blank"]), *GOOD[:2]]
    unread = [GelError(f"{name}: damaged", name) for name in "xy"]
    cohort = prepare(gels, extra={"strict": False, "unread": unread[:1]})
    assert list(cohort.set_aside) == ["x", "bad"]
    with pytest.raises(InputError, match="x: damaged"):
        prepare(gels, extra={"strict": False, "unread": unread})
