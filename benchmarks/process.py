"""The command as a process of its own, with its time and memory."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    gigabytes: float


def measure(*arguments: object, **environment: str) -> Cost:
    # A child's peak memory starts from its parent's, so a small process stands between.
    command = [sys.executable, "-I", __file__, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*map(float, done.stdout.split()))


if __name__ == "__main__":
    start, command = time.perf_counter(), [sys.executable, "-m", "bandmark", *sys.argv[1:]]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory)
    sys.exit(status != 0)
