"""Tables as instruments, scripts and other languages write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bandmark
from bandmark.errors import InputError
from bandmark.read.gels import read_gel
from bandmark.read.table.sample_sheet import read_sample_sheet
from bandmark.settings import Settings

LANES = bandmark.simulate(gels=1, lanes=3).gels[0].traces[:, ::6]
A, B, C = LANES
X = np.arange(len(A))
RF = X / X[-1]


def table(header, *columns, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows]) + "\n"


PLAIN = table("rf,Lane 1,Lane 2,Lane 3", RF, A, B, C)
STACKED = np.repeat([1, 2, 3], len(X)), np.tile(X, 3), LANES.ravel()
FORMS = {
    "row numbers": table("ID,position,M,P1,P2", X + 1, RF, A, B, C),
    "weights": table("Pixel,Mol. Wt. (KDa),M,P1,P2", X, 300 * np.exp(-X / 90), A, B, C),
    "pandas pairs": table("Distance,V,Distance.1,V.1,Distance.2,V.2", X, A, X, B, X, C),
    "lane pairs": table(
        "Lane 1 Rf,Lane 1 OD,Lane 2 Rf,Lane 2 OD,Lane 3 Rf,Lane 3 OD", RF, A, RF, B, RF, C
    ),
    "timed pairs": table("M Time,M,P Time,P,Q Time,Q", X, A[::-1], X, B[::-1], X, C[::-1]),
    "German": table("Zeit (s),Spur 2,Spur 1,Spur 3", X, B[::-1], A[::-1], C[::-1]),
    "German long": table("Spur,Abstand,Wert", *STACKED),
    "prefixed": table("rf,g1_lane1,g1_lane3,g1_lane2", RF, A, C, B),
    "NumPy": table("# position lane1 lane2 lane3", RF, A, B, C, delimiter=" "),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_lanes(write, form):
    gel = read_gel(write(FORMS[form]))
    assert_allclose(gel.traces, LANES)
    assert gel.warnings == ()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN + "\nAlignment,On\nMean,1,2,3\n", f"line {len(X) + 3}: from here on"),
        (PLAIN + "[End]\n", "taken as notes"),
        (table("rf,Background,Lane 1,Lane 2,Lane 3", RF, A / 2, A, B, C), "(Background)"),
    ],
    ids=["details", "last word", "background"],
)
def test_what_surrounds_the_lanes_is_named_and_left_out(write, text, warning):
    gel = read_gel(write(text))
    assert_allclose(gel.traces, LANES)
    assert warning in gel.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("a,b,c", *STACKED), "one below another"),
        (PLAIN + ",40,50,60\n", "without a place"),
        (PLAIN + "oops,0.1,0.2,0.3\n", "'oops' is not a number"),
        ("\n".join(",".join(map(str, row)) for row in [["rf", *RF], ["a", *A]]), "transpose"),
    ],
    ids=["stacked", "sums", "text", "transposed"],
)
def test_what_would_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_gel(write(text))


def test_grey_levels_of_dark_bands_are_inverted(write):
    grey = 240 - 200 * LANES
    path = write(table("X,Y0,Y1,Y2", X, *grey))
    gel = read_gel(path)
    assert_allclose(gel.traces, 200 * (LANES - LANES.min()), atol=1e-9)
    assert gel.guesses["polarity"] == "dark"
    assert "`polarity='light'`" in gel.warnings[0]
    assert_allclose(read_gel(path, Settings(polarity="light")).traces, grey)


def test_densities_and_dropouts_are_not_inverted(write):
    assert_allclose(read_gel(write(PLAIN), Settings(polarity="dark")).traces, LANES)
    dropped = np.where((X == 100) | (X > 230), 0, LANES + 10)
    assert_allclose(read_gel(write(table("X,Y0,Y1,Y2", X, *dropped))).traces, dropped)


def test_a_sheet_in_an_instruments_words(write):
    sheet = read_sample_sheet(write("File,Well,Type\ng.tif,1,Standard\ng.tif,2,Unknown\n"))
    assert sheet.role.tolist() == ["ladder", "sample"]
    sheet = read_sample_sheet(write("gel,lane,sample,type\ng,1,a,serum\ng,2,b,plasma\n"))
    assert sheet.role.tolist() == ["", ""]
