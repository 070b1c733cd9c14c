import datetime
import zipfile

import pytest
from openpyxl import Workbook

from bandmark.errors import InputError
from bandmark.read.gels import read_gel
from bandmark.read.table.sample_sheet import read_sample_sheet
from bandmark.settings import Settings

TRACES = [["position", "lane1"], [0, 1.234], [0.5, 9], [1, 6]]


@pytest.fixture
def book(tmp_path):
    def book(*, hidden=(), edit=(b"", b""), **sheets):
        workbook = Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "plain.xlsx")
        path = tmp_path / "gel.xlsx"
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(path, "w") as out:
            parts = {name: plain.read(name) for name in plain.namelist()}
            assert any(edit[0] in part for part in parts.values())
            for name, part in parts.items():
                out.writestr(name, part.replace(*edit))
        return path

    return book


def test_each_reader_finds_its_own_worksheet(book):
    samples = [["gel", "lane", "sample"], [1.0, 2, "a"]]
    path = book(notes=[["Volts", "Minutes"], [200, 45], [90, 5]], samples=samples, data=TRACES)
    assert read_gel(path).traces.tolist() == [[1.234, 9, 6]]
    assert read_sample_sheet(path).iloc[0, :3].tolist() == ["1", 2, "a"]


def test_two_worksheets_of_traces_are_refused_unless_one_is_hidden(book):
    with pytest.raises(InputError, match="both sheet 'a' and sheet 'b' hold traces"):
        read_gel(book(a=TRACES, b=TRACES))
    assert read_gel(book(a=TRACES, b=TRACES, hidden="a")).traces.shape == (1, 3)


def test_a_formula_needs_its_saved_value(book):
    rows = [*TRACES[:3], [1, "=2*3"]]
    with pytest.raises(InputError, match=r"row 4, column 2.*formula without a saved value"):
        read_gel(book(a=rows))
    saved = book(a=rows, edit=(b"</f>", b"</f><v>6</v>"))
    assert read_gel(saved).traces.tolist() == [[1.234, 9, 6]]


def test_a_number_turned_into_a_date_is_refused(book):
    with pytest.raises(InputError, match=r"row 4.*'2024-05-01.* is not a number"):
        read_gel(book(a=[*TRACES[:3], [1, datetime.date(2024, 5, 1)]]))


def test_numbers_typed_as_text_mix_with_true_ones(book):
    path = book(a=[*TRACES[:3], [1, "6,5"]])
    with pytest.raises(InputError, match="`decimal"):
        read_gel(path)
    assert read_gel(path, Settings(decimal="comma")).traces.tolist() == [[1.234, 9, 6.5]]


def test_a_wrongly_stated_size_cuts_nothing_off(book):
    assert read_gel(book(a=TRACES, edit=(b"A1:B4", b"A1:A1"))).traces.shape == (1, 3)


def test_a_damaged_worksheet_is_named(book):
    with pytest.raises(InputError, match="damaged workbook"):
        read_gel(book(a=TRACES, edit=(b"</sheetData>", b"")))
