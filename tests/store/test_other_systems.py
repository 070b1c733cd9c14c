"""Windows and network mounts refuse some calls. None of that may cost a result."""

import errno
import os
import shutil
import sys
from pathlib import Path

import pytest

import bandmark
from bandmark.cli import terminal


def refusing(error):
    def refuse(*arguments, **options):
        raise error

    return refuse


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP, errno.EBADF])
def test_a_result_is_kept_where_nothing_can_be_flushed(result, tmp_path, monkeypatch, number):
    monkeypatch.setattr(os, "fsync", refusing(OSError(number, os.strerror(number))))
    result.save(tmp_path / "r", report=False)
    assert bandmark.load(tmp_path / "r").peaks.equals(result.peaks)


def test_a_disk_that_fails_to_flush_is_still_an_error(result, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(OSError(errno.EIO, "failing disk")))
    with pytest.raises(OSError, match="failing disk"):
        result.save(tmp_path / "r", report=False)
    assert not list(tmp_path.iterdir())


def test_a_result_is_replaced_where_there_are_no_modes_or_links(result, tmp_path, monkeypatch):
    result.save(tmp_path / "r", report=False)
    (tmp_path / "r" / "mine").mkdir()
    (tmp_path / "r" / "mine" / "notes.txt").write_text("kept")
    for owner, name in (shutil, "copymode"), (shutil, "copystat"), (os, "link"):
        monkeypatch.setattr(owner, name, refusing(OSError(errno.EPERM, "not permitted")))
    result.save(tmp_path / "r", overwrite=True, report=False)
    assert (tmp_path / "r" / "mine" / "notes.txt").read_text() == "kept"


def test_an_existing_folder_is_used_where_pathlib_cannot_tell_a_mount(
    result, tmp_path, monkeypatch
):
    monkeypatch.setattr(Path, "is_mount", refusing(NotImplementedError("as on Windows")))
    result.save(tmp_path, report=False)
    assert (tmp_path / "summary.json").exists()


def test_a_drive_that_is_not_there_is_refused(result, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda path: False)
        patch.setattr(Path, "is_dir", lambda path: False)
        with pytest.raises(bandmark.InputError, match="is not a writable folder"):
            result.save(tmp_path / "r", report=False)


def test_a_closed_pipe_on_windows_does_not_stop_the_work(monkeypatch):
    closed = type("Pipe", (), {"write": refusing(OSError(errno.EINVAL, "Invalid argument"))})()
    monkeypatch.setattr(sys, "platform", "win32")
    terminal.say("progress", closed)
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(OSError, match="Invalid argument"):
        terminal.say("progress", closed)
