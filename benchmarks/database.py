"""`run --quick` on a large simulated cohort and on a tenth of it, then a search and the report.

python -m benchmarks.database [gels]

The default, 5,000 gels, needs 4 GB of disk in the temporary folder.
"""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from .process import measure
from .tables import header, row

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def open_report(path: Path) -> str:
    if (browser := shutil.which("chromium")) is None:
        return "no browser"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=FLAGS).new_page()
        errors: list[Exception] = []
        page.on("pageerror", lambda error: errors.append(error))
        start = time.perf_counter()
        page.goto(path.as_uri(), wait_until="networkidle", timeout=120_000)
        return f"fails: {errors[0]}" if errors else f"{time.perf_counter() - start:.1f} s"


def figures(gels: int, scratch: Path) -> dict[str, tuple[float, str] | str]:
    cohort, out = scratch / f"cohort{gels}", scratch / f"result{gels}"
    measure("simulate", cohort, "--gels", gels, "--complexes", 7)
    sheet = cohort / "samples.csv"
    run = measure("run", cohort / "traces", "--samples", sheet, "--quick", "--out", out)
    search = measure("search", out, "gel1:2")
    stages = json.loads((out / "summary.json").read_text())["seconds"]
    subgroups = pd.read_csv(out / "subgroups.csv").query("lanes > 1")
    return {
        "`run --quick`": (run.seconds, "s"),
        "Its processor time": (run.processor_seconds, "s"),
        "Its memory": (run.gigabytes, "GB"),
        **{f"Stage: {stage}": (seconds, "s") for stage, seconds in stages.items()},
        "Subgroups with support": f"{subgroups.au.notna().sum()} of {len(subgroups)}",
        "`search`": (search.seconds, "s"),
        "The memory of `search`": (search.gigabytes, "GB"),
        "The report": ((out / "report.html").stat().st_size / 1e6, "MB"),
        "Opening it": open_report(out / "report.html"),
    }


def main(scratch: Path, gels: int = 5000) -> None:
    measure("demo", "--quick", "--out", scratch / "compiled")
    fewer, more = figures(gels // 10, scratch), figures(gels, scratch)
    header("", f"{gels // 10:,} gels", f"{gels:,} gels", "Ratio")
    for name, large in more.items():
        small = fewer.get(name, "")
        if isinstance(small, str) or isinstance(large, str):
            row(name, small, large, "")
        else:
            both = (f"{value:.1f} {unit}" for value, unit in (small, large))
            row(name, *both, f"{large[0] / small[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), *map(int, sys.argv[1:]))
