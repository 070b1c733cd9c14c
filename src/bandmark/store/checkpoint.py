"""The file in which a long fit keeps its place."""

import contextlib
import time
from pathlib import Path

from bandmark.errors import InputError
from bandmark.read.files import PathLike
from bandmark.stages.dewarp.chains.running import Run
from bandmark.store.archive import DAMAGE, read_archive, write_archive
from bandmark.store.folder import replacing
from bandmark.store.partial import clear_abandoned
from bandmark.store.tags import CHECKPOINT_TAGS
from bandmark.version import __version__

# Saves are at least this many seconds apart, and take at most this share of the time.
SHORTEST_GAP, SHARE_OF_TIME = 1.0, 0.02


class CheckpointFile:
    def __init__(self, path: PathLike, *, resume: bool) -> None:
        self.path, self._resume = Path(path), resume
        self._due = 0.0

    def load(self, key: str) -> Run | None:
        self._due = time.monotonic() + SHORTEST_GAP
        if not (self._resume and self.path.exists()):
            return None
        try:
            version, stored_key, run = read_archive(self.path, CHECKPOINT_TAGS)
        except DAMAGE as error:
            raise InputError(
                f"{self.path}: the checkpoint is damaged ({error}); remove it to start afresh"
            ) from None
        if (version, stored_key) != (__version__, key):
            cause = "other data or settings" if version == __version__ else f"bandmark {version}"
            raise InputError(
                f"{self.path}: the checkpoint was made with {cause}; repeat the command as it was, "
                "or remove the checkpoint to start afresh"
            )
        return run

    def remove(self) -> None:
        # The result is already whole, so a checkpoint that will not go is no failure.
        with contextlib.suppress(OSError):
            self.path.unlink()
        clear_abandoned(self.path)

    def offer(self, key: str, run: Run) -> None:
        start = time.monotonic()
        if start < self._due:
            return
        # A fit that cannot keep its place can still finish.
        with contextlib.suppress(OSError), replacing(self.path) as partial:
            write_archive(partial, (__version__, key, run), CHECKPOINT_TAGS)
        self._due = time.monotonic() + max(SHORTEST_GAP, (time.monotonic() - start) / SHARE_OF_TIME)
