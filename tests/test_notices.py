"""Warnings as data, and messages worded for Python and for the command line."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import bandmark
from bandmark import Gel, InputError, Notice
from bandmark.messages import message, with_flags
from bandmark.notices import by_kind, headline
from bandmark.report import render_report
from bandmark.views.attention import check_gels
from examples import QUICK, summary

FAST = {"quick": True, "bootstrap": 0, "posterior_trees": 0}
AWKWARD = "a `quick` {gel} --ladder-lane, b: c"


def fields(notice):
    return type(notice), str(notice), with_flags(notice), notice.code, notice.stage, notice.gels


@pytest.fixture(scope="module")
def turned(cohort):
    """Two gels are the wrong way round, and one of them has a name like markup."""
    first, second, third = (gel.traces for gel in cohort.gels)
    return bandmark.run({"gel1": first, AWKWARD: second[:, ::-1], "c": third[:, ::-1]}, **FAST)


@pytest.mark.parametrize(
    ("template", "keyword", "flag"),
    [
        ("`ladder_lane`", "`ladder_lane`", "--ladder-lane"),
        ("`ladder=none`", "`ladder='none'`", "--ladder none"),
        ("`chains=4`", "`chains=4`", "--chains 4"),
        ("`quick=True`", "`quick=True`", "--quick"),
        ("`tempering=False`", "`tempering=False`", "--no-tempering"),
        ("`crop={box}`", "`crop=(1, 2)`", "--crop 1,2"),
        ("`template={gel}`", "`template='my gel'`", "--template 'my gel'"),
    ],
)
def test_an_option_is_a_keyword_or_a_flag(template, keyword, flag):
    text = message(template, box=(1, 2), gel="my gel")
    assert (text, with_flags(text)) == (keyword, flag)


def test_a_notice_names_its_gel_and_leaves_the_name_alone(turned):
    first, second = (each for each in turned.warnings if each.code == "gel-turned")
    assert (first.stage, first.gels, second.gels) == ("ladder", (AWKWARD,), ("c",))
    assert first.startswith(f"{AWKWARD} was turned")
    assert first.endswith("(`wells` overrides this)")
    assert with_flags(first) == first.replace("`wells`", "--wells")
    assert [gel.name for gel in check_gels(turned) if first in gel.reasons] == [AWKWARD]


def test_notices_survive_pickling_copying_and_saving(turned, tmp_path):
    turned.save(tmp_path / "r", report=False)
    loaded, expected = bandmark.load(tmp_path / "r"), list(map(fields, turned.warnings))
    for same in pickle.loads(pickle.dumps(turned)), copy.deepcopy(turned), loaded:
        assert list(map(fields, same.warnings)) == expected
        assert same.fit.warnings[0].code == "not-converged"
    written = summary(tmp_path / "r")
    assert written["warnings"] == list(turned.warnings)
    assert written["notices"] == [
        {"code": each.code, "stage": each.stage, "gels": list(each.gels), "message": each}
        for each in turned.warnings
    ]


def test_plain_strings_become_notices(cohort):
    gels = [replace(gel, warnings=("smudged; not converged",)) for gel in cohort.gels[:2]]
    assert gels[0].warnings[0].gels == ("gel1",)
    [notice] = [each for each in bandmark.run(gels, **FAST).warnings if "smudged" in each]
    assert (notice.code, notice.gels) == ("other", ("gel1", "gel2"))


def test_kinds_come_most_serious_first_with_one_line_each():
    notices = [
        Notice("rows-ignored", "totals"),
        *(Notice("other", text) for text in ("one", "two")),
        *(Notice("ladder-fault", f"{gel}: a band is missing", [gel]) for gel in "abc"),
    ]
    lines = [headline(kind) for kind in by_kind(notices)]
    assert lines == ["a: a band is missing (and 2 more like it, on b, c)", "one", "two", "totals"]


def test_the_report_has_one_item_for_a_kind(turned):
    page = render_report(turned)
    assert page.count('data-code="gel-turned"') == 1
    assert f"{AWKWARD} was turned" in page
    assert "(<code>--wells</code> overrides this) (and 1 more like it, on c)." in page


def test_the_command_names_flags_with_one_line_for_a_kind(cli, cohort, tmp_path):
    for gel in cohort.gels:
        traces = gel.traces if gel.name == "gel1" else gel.traces[:, ::-1]
        np.savetxt(tmp_path / f"{gel.name}.csv", traces.T, "%.4f", ",")
    err = cli("run", "gel1.csv", "gel2.csv", "gel3.csv", "--out", "r", *QUICK).err
    first, second, last = [line for line in err.splitlines() if "warning" in line]
    assert first.endswith("leave out --quick for ones to rely on [not-converged]")
    assert second.endswith("(--wells overrides this) (and 1 more like it, on gel3) [gel-turned]")
    assert "1 more is in" in last
    assert "--quick" in summary("r")["notices"][0]["message"] == summary("r")["warnings"][0]
    assert "`quick=True`" in bandmark.load("r").warnings[0]


def test_errors_name_keywords_in_python_and_flags_on_the_command_line(cli, files):
    with pytest.raises(InputError, match="`ladder_lane` or `samples`") as caught:
        bandmark.run(files / "traces", ladder_lane=11)
    again = pickle.loads(pickle.dumps(caught.value))
    assert "--" not in str(again)
    assert (
        with_flags(again)
        in cli("run", files / "traces", "--ladder-lane=11", "--out=r", status=2).err
    )
    assert "--ladder-lane or --samples" in with_flags(again)


def test_a_readers_notices_follow_the_gels_name():
    gel = Gel("", np.zeros((2, 9)), warnings=(Notice("rows-ignored", "totals"),))
    assert replace(gel, name="b").warnings[0].gels == ("b",)
