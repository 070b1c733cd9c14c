"""A saved result opens as it was, and one that cannot be trusted is refused."""

import io
import json
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import bandmark
from bandmark.messages import with_flags
from bandmark.read.files import checksum
from examples import BRIEF, fingerprint, snapshot, summary

KINDS = {
    "run": ["run c/traces --samples c/samples.csv"],
    "paper": ["run c/traces --model paper --ladder unknown"],
    "images": ["simulate i --images --gels 1 --lanes 6", "run i/images"],
    "dewarp": ["dewarp c/peaks.csv"],
    "cluster": ["cluster c/traces/gel1.csv"],
    "add": ["run c/traces/gel1.csv --out old", "add old c/traces/gel2.csv"],
}


@pytest.mark.parametrize("commands", KINDS.values(), ids=list(KINDS))
def test_loading_and_saving_again_gives_the_same_files(cli, files, commands):
    shutil.copytree(files, "c")
    for command in commands[:-1]:
        cli(*command.split(), *BRIEF * command.startswith("run"))
    cli(*commands[-1].split(), "--out", "first", *BRIEF)
    pickle.loads(pickle.dumps(bandmark.load("first"))).save("second", report=False)
    first, second = snapshot("first"), snapshot("second")
    assert [name for name in first | second if first[name] != second[name]] == ["summary.json"]
    # The command words its notices with flags, and Python with keywords.
    again, flagged = summary("second"), list(map(with_flags, bandmark.load("second").warnings))
    notices = [old | {"message": new} for old, new in zip(again["notices"], flagged, strict=True)]
    same = again | {"seconds": 0, "warnings": flagged, "notices": notices}
    assert summary("first") | {"seconds": 0} == same


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "r", report=False)
    return tmp_path / "r"


def test_a_moved_result_has_its_tables(result, saved):
    loaded = bandmark.load(saved.rename(saved.with_name("moved")))
    assert fingerprint(loaded) == fingerprint(result)
    assert (loaded.settings, loaded.warnings) == (result.settings, result.warnings)
    for name in ("lanes", "peaks", "landmarks", "signatures", "clusters", "bands", "comparison"):
        assert getattr(loaded, name).equals(getattr(result, name)), name


def test_any_missing_or_changed_file_is_named(saved):
    for path in list(saved.iterdir()):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2])
        with pytest.raises(bandmark.InputError, match=f"damaged: {path.name}"):
            bandmark.load(saved)
        path.unlink()
        with pytest.raises(bandmark.InputError, match=path.name):
            bandmark.load(saved)
        path.write_bytes(content)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99, "files": None}, "version 99 is newer"),
        ({"format_version": 0}, "damaged"),
        ({"format_version": "1"}, "damaged"),
        ({"files": [["state.zip", ""]]}, "damaged"),
        ({"seconds": None}, "damaged"),
    ],
)
def test_a_strange_summary(saved, change, cause):
    (saved / "summary.json").write_text(json.dumps(summary(saved) | change))
    with pytest.raises(bandmark.InputError, match=cause):
        bandmark.load(saved)


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("kind", ["pickled array", "unlisted class", "no result"])
def test_loading_builds_nothing_but_a_result(saved, kind):
    mark, array = saved.with_name("ran"), io.BytesIO()
    np.save(array, np.array([Tripwire(mark)], object))
    contents = {
        "pickled array": ["array", 0],
        "unlisted class": ["class", "open", {"file": str(mark), "mode": "w"}],
        "no result": ["class", "Settings", {}],
    }
    with zipfile.ZipFile(saved / "state.zip", "w") as archive:
        archive.writestr("contents.json", json.dumps(contents[kind]))
        archive.writestr("0.npy", array.getvalue())
    stored = summary(saved)
    stored["files"]["state.zip"] = checksum(saved / "state.zip")
    (saved / "summary.json").write_text(json.dumps(stored))
    with pytest.raises(bandmark.InputError, match="damaged"):
        bandmark.load(saved)
    assert not mark.exists()
