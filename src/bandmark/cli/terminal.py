"""What the command shows: progress and warnings."""

import errno
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from bandmark.messages import with_flags
from bandmark.notices import Notice, by_kind, headline

MOST_KINDS = 20


def say(line: str, stream: TextIO | None = None) -> None:
    # A reader that has gone must not stop the work.
    try:
        print(line, file=stream)
    except OSError as error:
        if not is_closed_pipe(error):
            raise


def is_closed_pipe(error: BaseException) -> bool:
    """Windows reports one as an invalid argument, and names no file as it would for a bad name."""
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"bandmark: warning: {with_flags(warning)}", sys.stderr)


def warn_by_kind(notices: Iterable[Notice], summary: Path) -> None:
    """A line for each kind, the most serious first. `summary` is the file that lists them all."""
    kinds = by_kind(notices)
    warn(f"{with_flags(headline(kind))} [{kind[0].code}]" for kind in kinds[:MOST_KINDS])
    if more := sum(map(len, kinds)) - len(kinds[:MOST_KINDS]):
        warn([f"{more:,} more {'is' if more == 1 else 'are'} in {summary}"])


class Terminal(logging.Handler):
    """One progress bar at a time, on a terminal only; and word of a first compile."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet = quiet
        self._bar: Any = None
        self._announced = quiet

    def emit(self, record: logging.LogRecord) -> None:
        if not self._announced:
            self._announced = True
            if self._bar is not None:
                self._bar.clear()
            say("bandmark: compiling kernels; this takes under a minute, once", sys.stderr)

    def progress(self, stage: str, done: int, planned: int) -> None:
        if self.quiet or not sys.stderr.isatty():
            return
        if self._bar is None or self._bar.desc != stage:
            from tqdm import tqdm

            self.clear()
            layout = "{desc:>20} {percentage:3.0f}% |{bar}| {elapsed}"
            self._bar = tqdm(desc=stage, total=planned, leave=False, bar_format=layout)
        self._bar.total = planned
        self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def tell(self, lines: Iterable[str]) -> None:
        self.clear()
        for line in () if self.quiet else lines:
            say(line)


@contextmanager
def open_terminal(quiet: bool) -> Iterator[Terminal]:
    terminal, logger = Terminal(quiet), logging.getLogger("bandmark.compile")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(terminal)
    try:
        yield terminal
    finally:
        terminal.clear()
        logger.removeHandler(terminal)
        logger.setLevel(level)
