"""Peak tables and sample sheets."""

import numpy as np
import pytest

from bandmark.errors import InputError
from bandmark.read.table.peak_table import is_peak_table, read_peak_table
from bandmark.read.table.sample_sheet import read_sample_sheet
from bandmark.settings import Settings


def test_peaks_keep_their_order_and_their_gels_names(write):
    peaks = read_peak_table(write("gel,lane,position\n1,3,1\n01,2.0,0\nNA,Lane 2,0.5\n'=a,2,.25"))
    assert peaks.to_dict("list") == {
        "gel": ["1", "01", "NA", "=a"],
        "lane": [3, 2, 2, 2],
        "position": [1, 0, 0.5, 0.25],
    }


def test_a_corrected_result_feeds_back(write):
    header = "gel,lane,position,landmark,probability,size,height\n"
    peaks = read_peak_table(write(header + "g,2,0.1,9,0.99,200,0.4\ng,2,0.3,,,,\ng,2,0.5\n"))
    assert list(peaks) == ["gel", "lane", "position", "height"]
    np.testing.assert_array_equal(peaks.height, [0.4, np.nan, np.nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("g,2,0.5\ng,3,0.5\ng,2,0.50", "line 4: the peak of g:2 at 0.5 is also on line 2"),
        ("g,2,1.5", r"line 2, column 3 \(position\): '1.5' is not a position from 0"),
        ("g,2,0.5\ng,2,", "line 3.*the empty cell is not a position"),
        ("g,2,near 0.5", "line 2.*not a number"),
        ("g,0,0.5", "line 2.*'0' is not a lane's number"),
        ("g,2.5,0.5", "line 2.*not a lane's number"),
        ("g,2,0.5\n,2,0.6", "line 3.*needs a name"),
        ("g,2,0.5\noops", "line 3"),
        ("g,2,0,5", "line 2: 4 cells"),
        ("", "no rows"),
    ],
)
def test_faults_in_peaks_are_named(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_peak_table(write("gel,lane,position\n" + rows))


def test_a_missing_column_is_named(write):
    with pytest.raises(InputError, match="line 2: no column is headed 'position'"):
        read_peak_table(write("Title\ngel,lane,where\ng,2,0.5"))


def test_peak_tables_are_told_from_other_inputs(write, tmp_path):
    long = "".join(f"g,1,{n / 99},{n % 7}\n" for n in range(100))
    assert is_peak_table(write("Gel;Lane;Position;Intensity\ng;2;0,5;7"))
    assert not is_peak_table(write("gel,lane,position,intensity\n" + long))
    assert not is_peak_table(write("position,lane1\n0,1\n1,2"))
    assert not is_peak_table(write("gel,lane,sample\ng,2,a"))
    assert not is_peak_table(write(b"\x89PNG\r\n\x1a\n"))
    assert not is_peak_table(tmp_path)


def test_a_sheet_has_all_columns_whatever_it_calls_them(write):
    sheet = read_sample_sheet(write("Lane,GEL,Serum,Subgroup,Role,Age\n1,01,,,Marker\n2,01,007,1"))
    assert list(sheet) == ["gel", "lane", "sample", "group", "role", "replicate"]
    assert sheet.to_numpy().tolist() == [
        ["01", 1, "", "", "ladder", ""],
        ["01", 2, "007", "1", "", ""],
    ]
    (warning,) = sheet.attrs["warnings"]
    assert "'Age'" in warning


def test_a_repeated_row_counts_once_and_near_names_are_pointed_out(write):
    sheet = read_sample_sheet(write("gel,lane,group\ng,2,Ro\ng,2,Ro\ng,3,ro\ng,4,NA\ng,5,NA"))
    assert list(sheet.group) == ["Ro", "ro", "NA", "NA"]
    near, missing = sheet.attrs["warnings"]
    assert "'Ro' and 'ro'" in near
    assert "'NA' counts as one group" in missing


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gel,lane,sample\ng,2,a\ng,2,b", "line 3: lane g:2 is described otherwise on line 2"),
        ("gel,lane,role\ng,2,leader", "line 2.*'leader' is not a role"),
        ("gel,lane,serum,patient\ng,2,a,b", "head just one of them 'sample'"),
        ("gel,lane,sample\ng,2,Smith, J", "line 2: 4 cells.*quotes"),
        ("gel,lane,sample\ng,2,#REF!", "spreadsheet's error"),
        ("gel,lane,position\ng,2,0.5", "needs a column headed sample"),
    ],
)
def test_faults_in_a_sheet_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_sample_sheet(write(text))


def test_a_western_code_page_is_read_with_a_warning(write):
    sheet = read_sample_sheet(write("gel,lane,sample\ng,2,Größe Müller", encoding="cp1252"))
    assert sheet["sample"][0] == "Größe Müller"
    assert "'Größe' is misspelt, give `encoding`" in sheet.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Иванов", "cp1251"), ("Wałęsa", "cp1250"), ("王小明", "gbk")]
)
def test_other_code_pages_need_the_option(write, name, encoding):
    path = write(f"gel,lane,sample\ng,2,{name}", encoding=encoding)
    with pytest.raises(InputError, match=r"line 2, column 3.*`encoding`"):
        read_sample_sheet(path)
    assert read_sample_sheet(path, Settings(encoding=encoding))["sample"][0] == name


@pytest.mark.parametrize("encoding", ["klingon", "hex", "ascii"])
def test_a_wrong_encoding_is_named(write, encoding):
    with pytest.raises(InputError, match="`encoding`"):
        read_sample_sheet(write(b"gel,lane,sample\ng,2,\xe9"), Settings(encoding=encoding))
