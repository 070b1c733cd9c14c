"""`check`, and the gel sheet that it writes and that corrects it."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bandmark
from bandmark import InputError, Settings
from bandmark.read.gel_sheet import read_gel_sheet
from examples import QUICK, rows, summary

AWKWARD = "=1+2 <b>&'ü"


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
