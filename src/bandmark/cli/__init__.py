"""The command line: `parser` describes it, `commands` does the work, `terminal` shows it."""

import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from bandmark.cli.interrupt import INTERRUPTED, enforce_interrupt, is_interrupt
from bandmark.cli.parser import build_parser
from bandmark.cli.terminal import is_closed_pipe, say
from bandmark.errors import InputError
from bandmark.messages import with_flags

BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        options = build_parser().parse_args(arguments)
        from bandmark.cli.commands import execute

        execute(options)
    except (KeyboardInterrupt, Exception) as error:
        if is_closed_pipe(error):
            return 0  # Whoever reads our output has seen enough.
        if is_interrupt(error):
            say("bandmark: interrupted", sys.stderr)
            return INTERRUPTED
        if not isinstance(error, InputError | OSError | MemoryError):
            raise
        say(f"bandmark: error: {with_flags(error) or 'out of memory'}", sys.stderr)
        return BAD_INPUT
    return 0


def console() -> NoReturn:
    """The installed command. The process is ours, so it may set what a library must not."""
    enforce_interrupt()
    # Imports and compiles make many objects and little garbage.
    gc.set_threshold(100_000)
    # Nothing here needs BLAS threads, and starting them would break the limit of --threads.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"
    # These libraries log and warn of failures that we report in our own words.
    logging.getLogger("distributed.client").disabled = True
    logging.getLogger("tifffile").disabled = True
    warnings.filterwarnings("ignore", module="PIL")
    # The help has Greek letters and names have anything, which a pipe on Windows has not.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main()
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        os._exit(status)
    if status == INTERRUPTED:
        # A normal exit would wait for threads that may be in the middle of a compile.
        os._exit(status)
    gc.freeze()  # Nor is any worth looking for on the way out.
    sys.exit(status)
