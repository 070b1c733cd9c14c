"""`check`, and the gel sheet that it writes and that corrects it."""

import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bandmark
from bandmark import InputError, Settings
from bandmark.read.gel_sheet import read_gel_sheet
from bandmark.read.gels import read_gels
from bandmark.simulation.film import render_film
from bandmark.views.checked_gel import draw_gel
from examples import QUICK, rows, summary

AWKWARD = "=1+2 <b>&'ü"


def film(gel, **options):
    return render_film(gel.traces[:, ::4], seed=1, lane_width=20, gap=8, margin=40, **options)


@pytest.fixture(scope="module")
def folder(cohort, tmp_path_factory):
    """A tilted film, one upside down, two rows on one picture, and a blank."""
    here, (first, second, third) = tmp_path_factory.mktemp("pictures"), cohort.gels
    Image.fromarray(film(first, tilt=-2)).save(here / "tilted.png")
    Image.fromarray(film(second)[::-1, ::-1]).save(here / "turned.png")
    Image.fromarray(np.vstack([film(third), film(first)])).save(here / "two.png")
    Image.new("L", (300, 400), 230).save(here / "void.png")
    return here


@pytest.fixture(scope="module")
def checked(folder, tmp_path_factory):
    found, out = bandmark.check(folder), tmp_path_factory.mktemp("checked")
    found.save(out)
    return found, out


def test_the_sheet_has_the_guesses_and_the_page_has_the_doubtful_first(checked):
    found, out = checked
    sheet = pd.read_csv(out / "gels.csv", index_col="gel")
    assert sheet.index.tolist() == ["tilted", "turned", "two-row1", "two-row2", "void"]
    assert sheet.wells.tolist()[:4] == ["top", "bottom", "top", "top"]
    assert sheet.rows.tolist()[:4] == [1, 1, 2, 2]
    assert (sheet[["lanes", "ladder_lane"]][:4] == [10, 1]).all(axis=None)
    assert sheet.tilt["tilted"] == pytest.approx(-2, abs=0.5)
    assert list(found.set_aside) == found.doubtful[:1] == ["void"]
    page = (out / "check.html").read_text("utf-8")
    names = re.findall(r'<h2><span class="typed">(.*?)<', page)
    assert names[: len(found.doubtful)] == found.doubtful
    assert page.count('<g class="lane') == 40


def test_the_ladder_is_drawn_on_its_bands(checked, cohort):
    tables = bandmark.check(cohort.gels).checked
    for gel in [*checked[0].checked[:4], *tables]:
        pixels = np.asarray(Image.open(io.BytesIO(gel.overlay.preview)), float)
        drawn = draw_gel(gel.overlay, gel.rungs).rungs
        assert [rung.label for rung, *_ in drawn] == ["200", "116", "97", "66", "45", "31", "21.5"]
        for _, ends, _ in drawn:
            x, y = np.mean(ends, axis=0).astype(int)
            assert abs(pixels[y - 12 : y + 13, x - 3 : x + 4].mean(axis=1).argmin() - 12) <= 4


def test_the_sheet_given_back_reads_the_same(checked, folder):
    found, out = checked
    for inputs, sheet in ((folder, out / "gels.csv"), (folder / "tilted.png", found.gels[:1])):
        again = bandmark.check(inputs, gels=sheet)
        pd.testing.assert_frame_equal(again.gels, found.gels[: len(again.gels)])
        for new, old in zip(again.checked[:4], found.checked, strict=False):
            np.testing.assert_allclose(new.overlay.outlines, old.overlay.outlines, atol=3)
            assert [each.position for each in new.rungs] == pytest.approx(
                [each.position for each in old.rungs], abs=0.004
            )


def test_a_row_of_wells_is_corrected_alone(folder, tmp_path):
    def lanes(text):
        (tmp_path / "sheet.csv").write_text(text)
        sheet = read_gel_sheet(tmp_path / "sheet.csv", Settings())
        found = read_gels(folder / "two.png", sheet=sheet)
        return {gel.name: len(gel.traces) for gel in found.gels} or found.failures

    assert lanes("gel,lanes\nTWO.png-row2,9\n") == {"two-row1": 10, "two-row2": 9}
    assert lanes("gel,rows\ntwo,1\n") == {"two": 10}
    assert "disagree" in lanes("gel,rows\ntwo-row1,2\ntwo-row2,3\n")["two"]


def test_a_picture_with_too_few_lanes_for_the_sample_sheet_is_set_aside(folder):
    samples = pd.DataFrame({"gel": ["tilted", "turned"], "lane": [11, 10], "sample": "a"})
    found = bandmark.check([folder / "tilted.png", folder / "turned.png"], samples=samples)
    assert list(found.set_aside) == ["tilted"]
    assert "its image shows 10 lanes" in found.set_aside["tilted"]


def test_the_sheet_reaches_reading_masks_and_ladders(cli, cohort, tmp_path):
    first, second, third = (gel.traces for gel in cohort.gels)
    Path("in").mkdir()
    for name, traces in {"a": first, "b": second[::-1, ::-1], "c": third}.items():
        np.savetxt(f"in/{name}.csv", traces.T, "%.4f", ",")
    Path("in/gels.csv").write_text("gel;wells;Ladder lane;mask\nb;end;10;\na;;;3:0-1\nz;;;\n")
    cli("run", "in/a.csv", "in/b.csv", "--gels=in/gels.csv", "--ladder-lane=1", "--out=r", *QUICK)
    cli("add", "r", "in/c.csv", "--gels=in/gels.csv", "--out=grown", "--no-report")
    lanes = pd.read_csv("grown/lanes.csv").query("role != 'sample'")
    assert lanes[["gel", "lane", "role"]].to_numpy().tolist() == [
        ["a", 1, "ladder"],
        ["a", 3, "empty"],
        ["b", 10, "ladder"],
        ["c", 1, "ladder"],
    ]
    codes = [notice["code"] for notice in summary("r")["notices"]]
    assert "sheet-rows-unused" in codes
    assert "gel-turned" not in codes


def test_names_stay_text_and_edits_are_not_lost(cli, cohort):
    header = ",".join(["<i>ladder", *(f"<u>{n}" for n in range(9))])
    np.savetxt(f"{AWKWARD}.csv", cohort.gels[0].traces.T, "%.4f", ",", header=header, comments="")
    command = "check", f"{AWKWARD}.csv", "--out=c"
    cli(*command)
    page, sheet = Path("c/check.html").read_text("utf-8"), Path("c/gels.csv")
    assert not re.findall("<[biu]>|<script", page)
    assert AWKWARD in html.unescape(page)
    assert sheet.read_text("utf-8-sig").splitlines()[1].startswith("'=1+2")
    assert "--overwrite" in cli(*command, status=2).err
    sheet.write_text(f"gel,mask\n'{AWKWARD},0.9-1 2:0.1-0.2\n", "utf-8")
    cli(*command, "--gels", sheet, "--overwrite")
    assert rows(sheet)[1][-1] == "0.9-1 2:0.1-0.2"
    sheet.write_text(f"gel,mask,remark\n'{AWKWARD},,mine\n", "utf-8")
    assert "holds more" in cli(*command, "--gels", sheet, "--overwrite", status=2).err


def test_a_check_shows_the_gels_though_the_options_are_wrong(cohort):
    found = bandmark.check(cohort.gels, ladder_lane=11)
    assert len(found.set_aside) == 3
    assert all(gel.overlay for gel in found.checked)
    assert "a run would stop" in found.warnings[-1]
    with pytest.raises(InputError, match="no lane 11"):
        bandmark.check(cohort.gels, ladder_lane=11, strict=True)


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("ladder_lane", "1 20", (1, 20)),
        ("Ladder lanes", "1,20", (1, 20)),
        ("ladder-lane", "2.0", (2,)),
        ("crop", "(1, 2, 300, 400)", (1, 2, 300, 400)),
        ("tilt", "−1,5", -1.5),
        ("wells", " Top", "top"),
        ("mask", "0,8-0,85, 7:.1-0.2", ("0.8-0.85", "7:.1-0.2")),
    ],
)
def test_cells_as_people_type_them(tmp_path, column, cell, value):
    (tmp_path / "s.csv").write_text(f"gel;{column}\ng;{cell}\n", "utf-8")
    assert [*read_gel_sheet(tmp_path / "s.csv", Settings()).lines["g"].values()] == [value]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gel,lanes\ngel1,many", r"line 2, column 2 \(lanes\): 'many' is not a whole number"),
        ("gel,ladder_lane\ngel1,1.2", "'1.2' is not one or more"),
        ("gel,ladder_lane\ngel1,none", "'none' is not"),
        ("gel,mask\ngel1,0.9-0.8", "FROM < TO"),
        ("gel,encoding\ngel1,klingon", "not a text encoding"),
        ("gel,bins\ngel1,500", "`bins` is the same for all gels"),
        ("gel,lane,sample\ngel1,2,a", "no column is a setting"),
        ("gel,wells\ngel1,end\ngel1,start", "line 3: gel1 is described otherwise on line 2"),
        ("gel,wells\nother,end", r"names only other gels \(other\)"),
    ],
)
def test_faults_in_the_sheet_are_named(cohort, tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        bandmark.check(cohort.gels, gels=tmp_path / "s.csv")
