"""A folder goes in as it is: one bad gel is set aside, and an instrument's files are understood."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bandmark
from bandmark import InputError
from bandmark.simulation.film import render_film
from examples import QUICK, summary
from exports import chip_results

FAST = {"quick": True, "bootstrap": 0, "posterior_trees": 0, "complex_draws": 0}


def test_sixteen_pictures_with_two_ladders_a_low_band_and_a_blank(tmp_path):
    places = np.linspace(0, 1, 375)
    low_band = 1.5 * np.exp(-0.5 * ((places - 0.85) / 0.007) ** 2)
    for seed, gel in enumerate(bandmark.simulate(gels=15, lanes=7, subgroups=3, seed=2).gels):
        # The ladder ends above the band, which then lies where a dye front might.
        raw = np.linspace(0, 1, gel.shape[1])
        lanes = np.array([np.interp(places / 0.86, raw, lane) for lane in gel.traces])
        lanes[:, places > 0.8] = np.median(lanes, axis=1, keepdims=True)
        traces = [lanes[0], *lanes[1:] + low_band, lanes[0]]
        film = render_film(traces, seed=seed, lane_width=20, gap=8, margin=20, specks=5)
        Image.fromarray(film).save(tmp_path / f"{gel.name}.png")
    blank = np.random.default_rng(0).normal(230, 2, film.shape).astype(np.uint8)
    Image.fromarray(blank).save(tmp_path / "gel16.png")

    result = bandmark.run(tmp_path, **FAST)
    assert list(result.set_aside) == ["gel16"]
    ladders = result.lanes[result.lanes.role == "ladder"].groupby("gel").lane.agg(tuple)
    assert ladders.tolist() == [(1, 8)] * 15
    lowest = result.peaks.groupby(["gel", "lane"]).last()
    assert len(lowest) == 90
    assert (lowest.strength > 0).all()
    assert lowest.raw_position.between(0.8, 0.93).all()
    assert [gel.front for gel in result.cohort.gels] == [None] * 15


@pytest.fixture
def gels(files, tmp_path):
    """Three good gels, one with text among its numbers, and one without a ladder."""
    folder = shutil.copytree(files / "traces", tmp_path / "gels")
    traces = pd.read_csv(folder / "gel1.csv")
    traces.astype(object).mask(traces == traces.lane3[40], "oops").to_csv(folder / "text.csv")
    traces.assign(lane1=0.1).to_csv(folder / "bare.csv", index=False)
    return folder


def test_bad_gels_are_set_aside_until_they_are_mended(cli, gels, files):
    printed = cli("run", gels, "--ladder-lane=1", "--mask=text:0-0.1", "--out=r", *QUICK[1:])
    reasons, page = summary("r")["set_aside"], Path("r/report.html").read_text("utf-8")
    assert reasons.keys() == bandmark.load("r").set_aside.keys() == {"text", "bare"}
    assert "'oops' is not a number" in reasons["text"]
    assert "--ladder" in reasons["bare"]
    assert "[gel-set-aside]" in printed.err
    assert "text is set aside" in page
    cli("run", files / "traces", "--ladder-lane=1", "--out=alone", *QUICK)
    assert Path("r/peaks.csv").read_bytes() == Path("alone/peaks.csv").read_bytes()

    shutil.copy(gels / "gel1.csv", gels / "text.csv")
    Path("new.png").write_bytes(b"\x89PNG")
    cli("add", "r", gels / "text.csv", "new.png", "--out=grown", "--no-report")
    grown = summary("grown")
    noted = [each["gels"] for each in grown["notices"] if each["code"] == "gel-set-aside"]
    assert (list(grown["set_aside"]), noted) == (["bare", "new"], [["bare"], ["new"]])


def test_strict_stops_and_so_does_a_run_in_which_most_fail(cli, gels):
    assert "oops" in cli("run", gels, "--strict", "--out=r", status=2).err
    with pytest.raises(InputError, match=r"5 of 5 gels cannot be used"):
        bandmark.run(gels, ladder_lane=11)
    with pytest.raises(InputError, match="no such file"):
        bandmark.run([gels, gels / "typo.csv"])


def test_lists_of_bands_go_in_as_peaks(cli):
    Path("lists").mkdir()
    for gel in "ab":
        lanes = [("liver", [1500, 300]), ("heart", [700]), ("lung", [1510, 303])]
        Path(f"lists/{gel}.csv").write_text(chip_results(lanes), "utf-8")
    cli("run", "lists", "--out=r", "--quick", "--no-report")
    result = bandmark.load("r")
    assert result.peaks["size"].tolist() == pytest.approx([1505, 301, 700, 1505, 301] * 2, rel=0.03)
    assert result.samples["sample"].tolist() == ["liver", "heart", "lung"] * 2
    assert result.settings.unit == "bp"
    assert "bands-as-peaks" in [notice.code for notice in result.warnings]
    Path("lists/c.csv").write_text("lane,kDa\n1,50\n2,60\n")
    assert "unlike units" in cli("run", "lists", "--out=s", status=2).err


def test_the_last_few_bands_of_a_gel_are_no_second_row(shared):
    assert bandmark.check(shared / "faults/red-saturation/grey.png").gels.gel.tolist() == ["grey"]


def test_a_second_ladder_is_found_though_some_of_its_bands_merge(shared):
    photographs = [shared / f"photos/sam0{number}.jpg" for number in (1, 2, 4)]
    found = bandmark.check(photographs, ladder="unknown").gels
    assert found.ladder_lane.tolist() == ["1 10", "1 10", "1 12"]
