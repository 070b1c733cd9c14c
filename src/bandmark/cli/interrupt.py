"""Ctrl-C, in whatever form it arrives."""

import os
import signal
import socket
import threading
import time

INTERRUPTED = 130
GRACE_SECONDS = 0.7


def is_interrupt(error: BaseException | None) -> bool:
    """Numba turns a Ctrl-C into a SystemError, and an extension module into an ImportError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def enforce_interrupt() -> None:
    """End the process soon after Ctrl-C, even if the main thread does not.

    It cannot while it is deep in the compiler or a decoder, and a callback may swallow the
    KeyboardInterrupt. Results survive a kill, so they survive this.
    """
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while listener.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(GRACE_SECONDS)
        os.write(2, b"bandmark: interrupted\n")
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, name="bandmark-interrupt", daemon=True).start()
