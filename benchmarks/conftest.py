"""The benchmarks' sizes and data, and the tables that one run prints."""

from collections import defaultdict

import pytest

import bandmark

from .cohorts import DATA, labelled_peaks

ROWS = pytest.StashKey[dict]()


def pytest_addoption(parser):
    parser.addoption(
        "--size",
        choices=["tiny", "full", "large"],
        default="full",
        help="tiny only checks that the benchmarks work; large adds 1,000 gels",
    )


def pytest_configure(config):
    config.stash[ROWS] = defaultdict(list)


def pytest_terminal_summary(terminalreporter, config):
    for title, rows in config.stash[ROWS].items():
        terminalreporter.section(title)
        widths = [
            max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))
        ]
        for row in rows:
            terminalreporter.line("   ".join(map(str.ljust, row, widths)).rstrip())


@pytest.fixture(scope="session")
def note(request):
    """Add a row to one of the printed tables."""
    return lambda title, *cells: request.config.stash[ROWS][title].append(cells)


@pytest.fixture(scope="session")
def size(request):
    return request.config.getoption("--size")


@pytest.fixture(scope="session")
def tiny(size):
    return size == "tiny"


@pytest.fixture
def timed(benchmark, tiny):
    """The median seconds of a call, over `rounds` of them, and its last result."""

    def measure(function, rounds):
        result = benchmark.pedantic(function, rounds=1 if tiny else rounds)
        return benchmark.stats["median"], result

    return measure


@pytest.fixture(scope="session")
def cohort(tiny, note):
    """Peaks, and a run from traces, which also compiles every kernel before anything is timed."""
    if tiny or not DATA.is_dir():
        simulated = bandmark.simulate(gels=2, lanes=8) if tiny else bandmark.simulate()
        peaks, result = simulated.peaks, bandmark.run(simulated.gels, quick=True, bootstrap=1)
        origin = "simulated"
    else:
        traces = DATA / "scleroderma" / "traces"
        result = bandmark.run(traces, standardized=True, template="gel4", quick=True, bootstrap=1)
        peaks, origin = labelled_peaks("paper"), "the paper's"
    note("data", origin, f"{len(peaks)} peaks", "{} lanes of {} bins".format(*result.aligned.shape))
    return peaks, result


@pytest.fixture(scope="session")
def peaks(cohort):
    return cohort[0]


@pytest.fixture(scope="session")
def lanes(cohort):
    return cohort[1].aligned
