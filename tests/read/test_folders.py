import hashlib
import re
import zipfile

import numpy as np
import pytest
from PIL import Image

from bandmark.errors import InputError
from bandmark.read.gels import read_gel, read_gels

GEL = "position,lane1,lane2\n0,5,7\n0.5,9,2\n1,6,8\n"


def test_a_folder_is_read_in_natural_order(write, tmp_path):
    for name in ("gel10.csv", "gel2.TXT", "gel1.csv", "gel1b"):
        write(GEL, name)
    calls = []
    found = read_gels(tmp_path, progress=lambda *call: calls.append(call))
    gels, warnings = found.gels, found.warnings
    assert [gel.name for gel in gels] == ["gel1", "gel1b", "gel2", "gel10"]
    assert gels[0].source == str(tmp_path / "gel1.csv")
    assert gels[0].checksum == hashlib.sha256(GEL.encode()).hexdigest()
    assert (warnings, calls[-1]) == ([], ("read", 4, 4))


def test_files_keep_the_order_given(write):
    gels = read_gels([write(GEL, "b.csv"), str(write(GEL, "a.csv"))]).gels
    assert [gel.name for gel in gels] == ["b", "a"]


STRAYS = {
    "notes.txt": "Run on 3 May, 12 lanes.\n\nLane 3 leaked\n200 V for 45 min\n1,5 h\n",
    "notes.csv": "date,remark\n2024-05-03,fine\n",
    "quote.txt": '"Best gel so far\n',
    "ladder.txt": "200\n116\n97\n66\n",
    "run.log": "".join(f"step {n} of the run is done\n" for n in range(99)),
    "заметки.txt": "Гель номер 1".encode("cp1251"),
    "todo.txt": "",
    "gel1.lanes.png": b"\x89PNG\r\n\x1a\n",
    ".DS_Store": b"\0\0\0\1Bud1",
    "._gel1.csv": b"\0\5\x16\7",
    "~$gel1.xlsx": b"\x05owner",
    "Thumbs.db": b"\xd0\xcf\x11\xe0" + bytes(99),
    "paper.pdf": b"%PDF-1.4\n" + bytes(range(256)),
    "samples.csv": "gel,lane,sample\ngel1,2,a\n",
    "peaks.csv": "gel,lane,position,height\n" + "".join(f"1,{n},0.5,2\n" for n in range(1, 99)),
    "truth.csv": "lane,bin\n" + "".join(f"{n // 5},{n * 7 % 31}\n" for n in range(99)),
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_file_is_named_and_skipped_but_refused_by_itself(write, tmp_path, name):
    write(GEL, "gel1.csv")
    stray = write(STRAYS[name], name)
    found = read_gels(tmp_path)
    (warning,) = found.warnings
    assert ([gel.name for gel in found.gels], found.failures) == (["gel1"], {})
    assert name in warning
    assert read_gels(tmp_path, skip=[stray]).warnings == []
    if name != "ladder.txt":
        with pytest.raises(InputError, match=re.escape(name)):
            read_gel(stray)


def test_sub_folders_and_documents_are_skipped(write, tmp_path):
    write(GEL, "gel1.csv")
    (tmp_path / "old").mkdir()
    with zipfile.ZipFile(tmp_path / "protocol.docx", "w") as archive:
        archive.writestr("word/document.xml", "<a/>")
    assert len(read_gels(tmp_path).warnings) == 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("b.csv", GEL.replace("9", "oops")),
        ("b.txt", "a\tb\n" + "1\t2\n4\t1\n" * 20 + "oops\t3\n"),
        ("b.csv", ""),
        ("b.csv", "\n \n"),
        ("b.csv", "position,lane1,lane2\n"),
        ("b.csv", bytes(500)),
        ("b.xls", b"\xd0\xcf\x11\xe0" + bytes(99)),
        ("b.xlsx", b"PK\3\4 cut short"),
        ("b.png", b"\x89PNG\r\n\x1a\n\0\0"),
        ("b.tif", "Access denied"),
        ("gel2.csv", "Export failed"),
    ],
)
def test_a_broken_gel_is_never_skipped(write, tmp_path, name, content):
    write(GEL, "gel1.csv")
    write(content, name)
    found = read_gels(tmp_path)
    assert name in found.failures[name.split(".")[0]]
    assert ([gel.name for gel in found.gels], found.warnings) == (["gel1"], [])


def test_nothing_to_read(tmp_path):
    for inputs, cause in ((tmp_path, "holds no"), (tmp_path / "a", "no such"), ([], "no file")):
        with pytest.raises(InputError, match=cause):
            read_gels(inputs)


def test_two_gels_cannot_share_a_name(write, tmp_path):
    write(GEL, "a.csv")
    write(GEL, "a.txt")
    with pytest.raises(InputError, match=r"a\.csv and .*a\.txt would both be the gel 'a'"):
        read_gels(tmp_path)


def test_an_image_is_known_by_its_content(tmp_path):
    pixels = np.random.default_rng(0).normal(220, 2, (300, 260))
    for lane in range(4):
        for band in (50, 110, 170, 240):
            pixels[band : band + 8, 25 + 55 * lane : 65 + 55 * lane] -= 150
    Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "scan.csv", "PNG")
    gel = read_gel(tmp_path / "scan.csv")
    assert (gel.name, len(gel.traces), len(gel.checksum)) == ("scan", 4, 64)
