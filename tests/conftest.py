from pathlib import Path

import pytest
from hypothesis import settings

import bandmark
from bandmark.cli import main
from examples import SHORT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return SHARED


@pytest.fixture(scope="session")
def cohort():
    """Three small simulated gels, with three subgroups."""
    return bandmark.simulate(gels=3, lanes=10, subgroups=3)


@pytest.fixture(scope="session")
def files(cohort, tmp_path_factory):
    """The cohort's folder. No test changes it."""
    folder = tmp_path_factory.mktemp("cohort")
    cohort.save(folder)
    return folder


@pytest.fixture(scope="session")
def result(cohort):
    return bandmark.run(cohort.gels, samples=cohort.samples, **SHORT)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        returned = main([str(each) for each in arguments])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def dask_cluster():
    """Two worker processes, on loopback only. A worker that dies is started again."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster
