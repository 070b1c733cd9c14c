"""Simulated photographs of each kind, and cohorts of them."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from bandmark.read.image import decode, read_image, read_rows, settle_by_cohort
from bandmark.settings import Settings
from read.image.scenes import Scene

TWO_ROWS = Scene(rows=2, length=260, wells=-0.1, unused=(0, 3), bench=40)
KINDS = {
    "two rows of wells": TWO_ROWS,
    "three rows": replace(TWO_ROWS, rows=3, bench=0),
    "two rows, wells unseen": Scene(rows=2, length=420, kind="protein", dark=True),
    "on a bench, with cloth": Scene(bench=130, wells=-0.05, unused=(1, 2)),
    "lettered": Scene(kind="protein", lettered=True, unused=(1, 0), dark=True),
    "stained wells, some unused": Scene(wells=0.12, unused=(2, 4)),
    "faint and empty lanes": Scene(lanes=14, empty=(2, 3, 4, 9), faint=(1, 7, 8)),
    "a blot": Scene(kind="blot", lanes=7, dark=True, fill=0.88, bow=0.1),
    "a lettered blot of two bands": Scene(kind="blot", dark=True, lettered=True, seed=1),
    "leaning, curved and smiling": Scene(kind="protein", lean=0.5, curve=0.25, smile=0.3),
    "small on its picture": Scene(lanes=15, pitch=16, length=160, bench=500, wells=-0.08),
    "blurred and overexposed": Scene(thickness=0.14, exposure=1.6, fill=0.85),
}


@pytest.fixture
def saved(tmp_path):
    def save(image, name="gel"):
        image.save(path := tmp_path / f"{name}.png", compress_level=1)
        return path

    return save


def codes(gel):
    return [each.code for each in gel.warnings if each.code != "saturated"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_rightly_and_without_a_doubt(saved, kind):
    scene = KINDS[kind]
    rows = read_rows(saved(scene.draw()), Settings())
    assert [len(row.traces) for row in rows] == [scene.lanes] * scene.rows
    for number, row in enumerate(rows):
        assert (row.guesses["wells"], row.guesses["polarity"] == "dark") == ("top", scene.dark)
        assert codes(row) == []
        scale = scene.size[0] / Image.open(io.BytesIO(row.overlay.preview)).width
        # The corners go across the well and down the right side, then up the left.
        outlines = row.overlay.outlines * scale
        middles = (outlines[:, 2:9] + outlines[:, :8:-1]) / 2
        along = (middles[..., 1] - scene.well(number)) / scene.length
        missed = middles[..., 0] - scene.middles(along.T).T
        assert np.abs(missed[np.abs(along - 0.5) < 0.35]).max() < 0.17 * scene.pitch
        assert along.min() > -0.1
        assert along.max() < 1.1
        if scene.kind != "blot":
            # The ladder's bands lie from 0.12 to 0.84 of the lane.
            top, bottom = (outlines[0, [0, 8], 1] - scene.well(number)) / scene.length
            assert top < 0.11 < 0.85 < bottom


@pytest.mark.parametrize("at_edge", [False, True])
def test_a_glow_beside_the_last_lane_leaves_a_doubt(saved, at_edge):
    scene = Scene(kind="protein", unused=(0, 2))
    levels = np.asarray(scene.draw(), float)
    y, x = np.indices(levels.shape)
    x = x - scene.middles(0.5)[-1] - scene.pitch
    levels += 40 * np.exp(-((x / 15) ** 4) - ((y - 200) / 90) ** 2)
    levels[at_edge & (x > 22)] = 5
    (gel,) = read_rows(saved(Image.fromarray(levels.clip(0, 255).astype("uint8"))), Settings())
    assert codes(gel) == ["lanes-unsure"]


def test_faint_outer_lanes_with_clear_bands_leave_none(saved):
    (gel,) = read_rows(saved(Scene(kind="protein", faint=(0, 9)).draw()), Settings())
    assert (len(gel.traces), codes(gel)) == (10, [])


def test_rows_are_named_and_each_is_read_again_by_its_guesses(saved):
    path = saved(TWO_ROWS.draw())
    rows = read_rows(path, Settings())
    assert [row.name for row in rows] == ["gel-row1", "gel-row2"]
    for row in rows:
        again = read_image(path, Settings(**row.guesses))
        np.testing.assert_array_equal(again.traces, row.traces)
        assert codes(again) == []
    first = read_image(path, Settings())
    np.testing.assert_array_equal(first.traces, rows[0].traces)
    assert (first.name, codes(first)) == ("gel", ["rows-unread"])


def test_rows_can_be_given_and_a_crop_holds_one(saved):
    path, whole = saved(TWO_ROWS.draw()), (0, 0, *TWO_ROWS.size)
    assert len(read_rows(path, Settings(rows=1))) == 1
    assert len(read_rows(path, Settings(rows=2, crop=whole))) == 2
    (both,) = read_rows(path, Settings(crop=whole))
    assert "rows-unsure" in codes(both)


def test_a_cameras_jpeg_is_read_at_half_size_in_its_own_pixels(tmp_path, monkeypatch):
    Scene(pitch=61, length=501).draw().save(path := tmp_path / "gel.jpg", quality=95)
    (whole,) = read_rows(path, Settings())
    monkeypatch.setattr(decode, "_HALVED_PIXELS", 1000)
    (halved,) = read_rows(path, Settings())
    assert halved.shape[1] == pytest.approx(whole.shape[1] / 2, rel=0.05)
    crops = (np.array(gel.guesses["crop"].split(","), int) for gel in (whole, halved))
    np.testing.assert_allclose(*crops, atol=12)


def test_sure_gels_settle_a_doubtful_count(saved):
    sure = Scene(lanes=6, length=220).draw()
    # The last lane fades until it is only just too faint to count.
    for share in np.geomspace(0.15, 0.01, 12):
        levels = np.asarray(sure, float).copy()
        side = levels[:, 230:]
        side += (share - 1) * (side - np.median(side, axis=1, keepdims=True).clip(max=60)).clip(0)
        faint = saved(Image.fromarray(levels.astype("uint8")), "faint")
        if len((alone := read_rows(faint, Settings()))[0].traces) == 5:
            break
    assert codes(alone[0]) == ["lanes-unsure"]
    path, fewer = saved(sure), saved(Scene(lanes=4, length=220).draw(), "fewer")
    clear, short = ((each, Settings(), read_rows(each, Settings())) for each in (path, fewer))
    doubtful = faint, Settings(), alone

    *_, (kept,), (settled,) = settle_by_cohort([clear, clear, short, doubtful])
    assert (len(settled.traces), codes(settled)) == (6, ["settled-by-cohort"])
    assert kept is short[2][0]
    # One gel is no cohort, and a count that the picture rules out is not forced on it.
    for others in ([clear], [short, short]):
        (left,) = settle_by_cohort([*others, doubtful])[-1]
        assert (len(left.traces), codes(left)) == (5, ["lanes-unsure"])
