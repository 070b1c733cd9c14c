"""A resumed fit equals an uninterrupted one."""

from pathlib import Path

import pytest

import bandmark
from bandmark.stages.dewarp.chains import schedule
from bandmark.store import checkpoint
from examples import BRIEF, SHORT, fingerprint, snapshot


@pytest.fixture
def saves(monkeypatch):
    """Makes tasks short and saves after each. Holds the bytes of every checkpoint."""
    kept, real = [], checkpoint.write_archive

    def keeping(path, value, tags):
        real(path, value, tags)
        kept.append(path.read_bytes())

    monkeypatch.setattr(checkpoint, "write_archive", keeping)
    monkeypatch.setattr(checkpoint, "SHORTEST_GAP", 0)
    monkeypatch.setattr(checkpoint, "SHARE_OF_TIME", float("inf"))
    monkeypatch.setattr(schedule, "TASK_WORK", 4000)
    return kept


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"model": "paper"},
        {"draws": 2, "thin": 50},
        {"draws": None, "max_sweeps": 70, "thin": 1},
    ],
    ids=str,
)
def test_from_any_checkpoint(cohort, saves, settings, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "MOST_DRAWS", 32)  # so that an open-ended run thins its draws
    options = {"peaks": cohort.peaks, **SHORT, "complex_draws": 1, **settings}
    path = tmp_path / "place"
    expected = bandmark.run(**options, checkpoint=path)
    monkeypatch.setattr(checkpoint, "SHORTEST_GAP", 1e9)
    assert len(saves) >= 4
    for content in saves:
        path.write_bytes(content)
        resumed = bandmark.run(**options, checkpoint=path)
        assert fingerprint(resumed) == fingerprint(expected)
        assert resumed.fit.diagnostics.sweeps == expected.fit.diagnostics.sweeps


def test_from_the_command(cli, files, saves, monkeypatch):
    command = ["run", files / "traces", *BRIEF]
    assert "starts afresh" in cli(*command, "--out", "whole", "--resume").err
    tasks = len(saves)
    real = checkpoint.CheckpointFile.offer

    def interrupting(*arguments):
        real(*arguments)
        if len(saves) == tasks + 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.CheckpointFile, "offer", interrupting)
    cli(*command, "--out", "r", status=130)
    assert not Path("r").exists()
    before = snapshot(Path())
    assert (
        "other data or settings" in cli(*command, "--out=r", "--resume", "--seed=1", status=2).err
    )
    assert snapshot(Path()) == before
    cli(*command, "--out", "r", "--resume", "--threads", 1)
    assert len(saves) == 2 * tasks
    whole, resumed = snapshot("whole"), snapshot("r")
    assert [name for name in whole if whole[name] != resumed[name]] == ["summary.json"]
    assert sorted(path.name for path in Path().iterdir()) == ["r", "whole"]


def test_a_file_that_is_no_checkpoint_is_refused_and_kept(cohort, tmp_path):
    (tmp_path / "place").write_text("mine")
    with pytest.raises(bandmark.InputError, match="checkpoint is damaged"):
        bandmark.run(peaks=cohort.peaks, checkpoint=tmp_path / "place", **SHORT)
    assert (tmp_path / "place").read_text() == "mine"


def test_a_checkpoint_that_cannot_be_written_does_not_end_the_fit(cohort, saves, tmp_path):
    (tmp_path / "file").touch()
    result = bandmark.run(peaks=cohort.peaks, checkpoint=tmp_path / "file/place", **SHORT)
    assert not saves
    assert len(result.peaks) == len(cohort.peaks)
