"""Input past a limit is refused by that limit, in a process that may take only 2 GB."""

import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from bandmark.read import limits
from bandmark.read.gels import read_traces

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from bandmark.errors import InputError
from bandmark.read.gels import read_gel
for path in sys.argv[1:]:
    try:
        print(read_gel(path))
    except InputError as error:
        print(error)
"""


def sparse(path, start, limit):
    path.write_bytes(start)
    os.truncate(path, limit.most + 1)
    return path


def packed(path, part, limit):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open(part, "w") as file:
            for _ in range(limit.most // 10**6 + 1):
                file.write(b" " * 10**6)
    return path


def far_corner(path):
    workbook = Workbook()
    for row in range(1, 4000):
        workbook.active.cell(row, 1, row)
    workbook.active["XFD1"] = 1
    workbook.save(path)
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_each_limit_refuses_before_the_memory_is_taken(write, tmp_path):
    cases = [
        (limits.FILE_BYTES, sparse(tmp_path / "a", b"II*\0", limits.FILE_BYTES)),
        (limits.TEXT_BYTES, sparse(tmp_path / "b", b"1,2\n" * 2000, limits.TEXT_BYTES)),
        (
            limits.WORKBOOK_BYTES,
            packed(tmp_path / "c", "xl/worksheets/sheet1.xml", limits.WORKBOOK_BYTES),
        ),
        (
            limits.WORKBOOK_PART_BYTES,
            packed(tmp_path / "d", "xl/styles.xml", limits.WORKBOOK_PART_BYTES),
        ),
        (limits.ROWS, write("1,2\n" * (limits.ROWS.most + 1), "e")),
        (limits.COLUMNS, write("1," * 10**7, "f")),
        (limits.CELLS, far_corner(tmp_path / "g")),
        (limits.CELLS, write("a," * 40_000 + "\n" + "1,2\n" * 40_000, "h")),
        (limits.LANES, write("lane1,lane999999999\n1,2\n4,1\n", "i")),
        (limits.LANES, write("a," * 60_000 + "\n" + ("1," * 60_000 + "\n") * 2, "j")),
        (limits.POINTS, write("position,a\n0,1\n1e-11,2\n2e-11,1\n", "k")),
        (limits.POINTS, write("x0,y0,x1,y1\n0,1,1e12,1\n1,2,2e12,2\n", "l")),
    ]
    command = [sys.executable, "-c", CAPPED, *(path for _, path in cases)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    said = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert said.stdout.splitlines() == [
        f"{path}: past the limit of {limit.most:,} {limit.what}" for limit, path in cases
    ]


def test_the_lanes_of_a_thousand_gels_fit_in_one_table(write):
    traces = np.random.default_rng(0).integers(0, 99, (19_000, 30))
    names = [f"gel{lane // 19}:{lane % 19 + 2}" for lane in range(19_000)]
    rows = [[place, *row] for place, row in zip(np.linspace(0, 1, 30), traces.T, strict=True)]
    text = "\n".join(",".join(map(str, row)) for row in [["position", *names], *rows])
    gel = read_traces(write(text))
    assert list(gel.lane_names) == names
    np.testing.assert_array_equal(gel.traces, traces)
