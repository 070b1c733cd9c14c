"""Whole commands, each in a process of its own: compiling, four gels, and large cohorts."""

import json

import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from .cohorts import DATA
from .process import measure

TITLE = "commands"


def bandmark(*arguments, **environment):
    """Run the command, and return its peak memory in GB."""
    return measure(*arguments, "--quiet", **environment).gigabytes


@pytest.fixture
def analyse(timed, note, tmp_path, cohort):
    """Time one analysis, note its stages, and give its summary."""

    def run(name, *arguments, **environment):
        out = tmp_path / "result"
        seconds, memory = timed(lambda: bandmark(*arguments, "--out", out, **environment), 1)
        summary = json.loads((out / "summary.json").read_text())
        stages = ", ".join(f"{stage} {time:.2f}" for stage, time in summary["seconds"].items())
        note(TITLE, name, f"{seconds:.1f} s", f"{memory:.2f} GB", stages)
        return summary

    return run


def protein_index(folder, result):
    truth = pd.read_csv(folder / "truth_peaks.csv")
    return adjusted_rand_score(truth.protein, pd.read_csv(result / "peaks.csv").landmark)


@pytest.fixture(scope="module")
def counts(size):
    """Gels in the smaller and in the larger cohort."""
    if size == "full":
        pytest.skip("large cohorts take --size large")
    return {"smaller": 2, "larger": 3} if size == "tiny" else {"smaller": 100, "larger": 1000}


def test_first_run_compiles(analyse, tmp_path, tiny):
    cache = {} if tiny else {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    analyse("demo, compiling first", "demo", *["--quick"] * tiny, **cache)


def test_demo(analyse, tiny):
    analyse("demo", "demo", *["--quick"] * tiny)


@pytest.mark.parametrize("name", ["mild", "forty"])
def test_default_fit(analyse, tiny, name):
    if tiny or not DATA.is_dir():
        pytest.skip("takes the reference data, at full size")
    assert analyse(f"dewarp {name}", "dewarp", DATA / "simulated" / name / "peaks.csv")["converged"]


@pytest.mark.parametrize("which", ["smaller", "larger"])
def test_quick_dewarp(analyse, note, tmp_path, counts, which):
    folder, name = tmp_path / "cohort", f"dewarp --quick, {counts[which]} gels"
    bandmark("simulate", folder, "--gels", counts[which], "--no-traces")
    analyse(name, "dewarp", folder / "peaks.csv", "--quick")
    note("peaks to proteins", name, f"{protein_index(folder, tmp_path / 'result'):.3f}")


def test_quick_run(analyse, note, tmp_path, counts):
    folder, name = tmp_path / "cohort", f"run --quick, {counts['larger']} gels"
    bandmark("simulate", folder, "--gels", counts["larger"])
    analyse(name, "run", folder / "traces", "--samples", folder / "samples.csv", "--quick")
    note("reports", name, f"{(tmp_path / 'result' / 'report.html').stat().st_size / 1e6:.1f} MB")


@pytest.mark.parametrize("which", ["few", "larger"])
def test_add(analyse, note, tmp_path, counts, which):
    stored = counts.get(which, min(14, counts["smaller"]))
    folder, name = tmp_path / "cohort", f"add 6 gels to {stored}, quick"
    bandmark("simulate", folder, "--gels", stored + 6, "--no-traces")
    peaks = pd.read_csv(folder / "peaks.csv")
    old = peaks.gel.isin(peaks.gel.unique()[:stored])
    peaks[old].to_csv(folder / "old.csv", index=False)
    peaks[~old].to_csv(folder / "new.csv", index=False)
    bandmark("dewarp", folder / "old.csv", "--quick", "--no-report", "--out", folder / "stored")
    analyse(name, "add", folder / "stored", folder / "new.csv", "--no-report")
    note("peaks to proteins", name, f"{protein_index(folder, tmp_path / 'result'):.3f}")
