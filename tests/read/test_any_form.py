"""Any way of saving a table gives its values, and any bytes give a result or our own error."""

import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from bandmark.errors import InputError
from bandmark.read.gels import read_gel, read_traces
from bandmark.read.table.peak_table import read_peak_table
from bandmark.read.table.sample_sheet import read_sample_sheet
from bandmark.text import guard_formula

FORMS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "|", "xlsx"]),
        "mark": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "title": st.sampled_from([[], [["Gel 3; run 2, 5 µl"], []], [["Exposure", 30]]]),
        "margin": st.integers(0, 2),
        "gap": st.booleans(),
    }
)
# A run of accented letters in cp1252 is refused, as a sign of another code page.
NAMES = st.text("ab1 ,;:\"'()=+-@é\t\n|", min_size=1, max_size=8).filter(
    lambda name: name == name.strip() and "éé" not in name
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "table.csv"


def save(path, form, header, rows):
    margin = [""] * form["margin"]
    rows = [[*margin, *row, *margin] for row in [list(map(form["case"], header)), *rows]]
    rows = [*form["title"], *rows[:2], *[[""] * len(rows[0])] * form["gap"], *rows[2:]]
    if form["delimiter"] == "xlsx":
        workbook = Workbook()
        for row in rows:
            workbook.active.append([None if cell != cell else cell for cell in row])
        workbook.save(path)
        return path

    def spell(cell):
        if not isinstance(cell, float):
            return cell
        return "" if np.isnan(cell) else str(cell).replace(".", form["mark"])

    text = io.StringIO()
    writer = csv.writer(text, delimiter=form["delimiter"], quoting=form["quoting"])
    writer.writerows([map(spell, row) for row in rows])
    path.write_bytes(text.getvalue().replace("\r\n", form["newline"]).encode(form["encoding"]))
    return path


@settings(max_examples=300)
@given(
    FORMS,
    st.sampled_from(["position", "reversed", "bare", "pairs", "long"]),
    st.sampled_from(["lane{}", "Lane {}", "{}", "serum {}"]),
    st.integers(2, 5),
    st.integers(0, 99),
)
def test_any_saved_form_of_traces(path, form, layout, heading, lanes, seed):
    random = np.random.default_rng(seed)
    traces = (random.random((lanes, 25)) * random.choice([1, 4000])).round(4)
    traces[1, random.integers(15, 26) :] = np.nan
    traces[1, random.integers(25)] = np.nan
    places = np.linspace(0, 1, 25).round(4)
    names = [heading.format(lane + 1) for lane in range(lanes)]
    header, rows = ["position", *names], np.c_[places, traces.T].tolist()
    if layout == "reversed":
        rows.reverse()
    elif layout == "bare":
        header, rows = names, traces.T.tolist()
    elif layout == "pairs":
        header = [f"{axis}{lane}" for lane in range(lanes) for axis in "XY"]
        rows = [[cell for y in row[1:] for cell in (x, y)] for x, row in enumerate(rows)]
    elif layout == "long":
        header = ["lane", "position", "intensity"]
        rows = [[name, row[0], y] for row in rows for name, y in zip(names, row[1:], strict=True)]
    np.testing.assert_array_equal(read_gel(save(path, form, header, rows)).traces, traces)


@given(
    FORMS,
    st.lists(st.tuples(NAMES, st.integers(1, 30), st.integers(0, 999)), min_size=1, unique=True),
)
def test_any_saved_form_of_peaks(path, form, peaks):
    clean = [[gel, lane, place / 1000] for gel, lane, place in peaks]
    rows = [[guard_formula(gel), *rest] for gel, *rest in clean]
    frame = read_peak_table(save(path, form, ["gel", "lane", "position"], rows))
    assert frame.to_numpy().tolist() == clean


@given(FORMS, st.lists(st.tuples(NAMES, NAMES), min_size=1))
def test_any_saved_form_of_a_sheet(path, form, names):
    clean = [[gel, lane, sample] for lane, (gel, sample) in enumerate(names, 1)]
    rows = [[guard_formula(gel), lane, guard_formula(sample)] for gel, lane, sample in clean]
    frame = read_sample_sheet(save(path, form, ["gel", "lane", "sample"], rows))
    assert frame.iloc[:, :3].to_numpy().tolist() == clean


HEADINGS = ["position", "gel", "lane", "lane2", "x0", "y", "time", "size", "sample", "", "1", "a"]
CELLS = [
    "0",
    "1",
    "2",
    "0.5",
    "0,5",
    "1,234",
    "1e-320",
    "1e29",
    "-1",
    "",
    "",
    "NA",
    "inf",
    '"',
    "é",
]
NEAR_TABLES = st.builds(
    lambda delimiter, header, rows: "\n".join(map(delimiter.join, [header, *rows])).encode(),
    st.sampled_from(",;\t "),
    st.lists(st.sampled_from(HEADINGS), max_size=4),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=6),
)
STARTS = st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\3\4", b"sep=;\n"])


@settings(max_examples=600)
@given(NEAR_TABLES | st.builds(bytes.__add__, STARTS, st.binary()))
def test_any_bytes_give_a_result_or_our_own_error(path, data):
    path.write_bytes(data)
    for read in (read_gel, read_traces):
        with suppress(InputError):
            traces = read(path).traces
            assert traces.shape[1] >= 2
            assert np.isfinite(traces).any()
            assert not np.isinf(traces).any()
    with suppress(InputError):
        peaks = read_peak_table(path)
        assert (peaks["size"] > 0 if "size" in peaks else peaks.position.between(0, 1)).all()
    with suppress(InputError):
        assert (read_sample_sheet(path).lane >= 1).all()
