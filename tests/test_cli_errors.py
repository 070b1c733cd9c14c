"""Bad input: status 2, one message that names the cause, and nothing changed on disk."""

import shutil
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bandmark
from examples import QUICK, snapshot


@pytest.fixture(scope="module")
def bench(files, result, cohort, tmp_path_factory):
    here = tmp_path_factory.mktemp("bench")
    shutil.copytree(files, here, dirs_exist_ok=True)
    result.save(here / "result", report=False)
    bandmark.run(peaks=cohort.peaks, quick=True).save(here / "fit", report=False)
    traces = pd.read_csv(files / "traces/gel1.csv")
    texts = {
        "empty.csv": "",
        "text.csv": traces.astype(object).mask(traces == traces.lane3[40], "oops").to_csv(),
        "noladder.csv": traces.assign(lane1=0.1).to_csv(index=False),
        "flat.csv": traces.assign(**dict.fromkeys(traces.columns[2:], 0.1)).to_csv(index=False),
        "outside.csv": "gel,lane,position\na,2,0.5\na,3,1.5\n",
        "nothing.csv": "gel,lane,position\n",
        "ladder_peaks.csv": "gel,lane,position\ngel1,1,0.5\n",
        "other_peaks.csv": "gel,lane,position\nother,2,0.5\n",
        "strangers.csv": "gel,lane,sample\nother,2,x\n",
        "broken.png": "not an image",
    }
    for name, text in texts.items():
        (here / name).write_text(text)
    crowded = pd.DataFrame({"gel": "a", "lane": 2, "position": np.linspace(0.5, 0.51, 12)})
    crowded.to_csv(here / "crowded.csv", index=False)
    (here / "bare").mkdir()
    return here


CASES = {
    "": "COMMAND",
    "frobnicate": "invalid choice",
    "run traces": "--out",
    "run traces --out o --nonsense": "--nonsense",
    "run absent.csv --out a/b/o": "absent.csv: no such file",
    "run empty.csv --out o": "empty.csv: the file is empty",
    "run text.csv --out o": "oops",
    "run broken.png --out o": "broken.png",
    "run bare --out o": "bare: the folder holds no",
    "run peaks.csv --out o": "peaks.csv",
    "run traces noladder.csv --out o --strict --ladder-lane 1": "noladder.csv",
    "run flat.csv --out o": "sample lane",
    "run traces traces/gel1.csv --out o": "gel1",
    "run traces --out o --ladder-lane 11": "11",
    "run traces --out o --ladder 1,x": "--ladder",
    "run traces --out o --template gel9": "gel9",
    "run traces --out o --min-elevation 1000": "--min-elevation",
    "run traces --out o --samples strangers.csv": "other",
    "run traces --out o --peaks ladder_peaks.csv": "gel1:1",
    "run traces --out o --peaks other_peaks.csv": "other:2",
    "run traces --out o --model best": "--model",
    "run traces --out o --chains 0": "--chains",
    "run traces --out o --draws 0": "--draws",
    "run traces --out o --levels 0": "--levels",
    "run traces --out o --warmup -1": "--warmup",
    "run traces --out o --threads 0": "--threads",
    "run traces --out o --bootstrap 1.5": "--bootstrap",
    "run traces --out o --clusters 28": "--clusters",
    "run traces --out result": "--overwrite",
    "run traces --out traces --overwrite": "not a bandmark result",
    "run traces --out peaks.csv --overwrite": "is a file",
    "run traces --out peaks.csv/o": "cannot be made",
    "run traces --out . --overwrite": "in use",
    "run traces --peaks result/peaks.csv --out result --overwrite": "is an input",
    "dewarp result/peaks.csv --out result --overwrite": "is an input",
    "dewarp outside.csv --out o": "line 3",
    "dewarp nothing.csv --out o": "nothing.csv",
    "dewarp crowded.csv --out o --window 3 --landmarks 100": "a:2",
    "dewarp traces/gel1.csv --out o": "gel1.csv",
    "cluster flat.csv --out o": "two lanes",
    "cluster result/aligned.csv --out o --clusters 28": "--clusters",
    "cluster result/aligned.csv --out o --samples strangers.csv": "other",
    "add result traces/gel2.csv --out o": "already has a gel named gel2",
    "add fit peaks.csv --out o": "already has a gel named gel1",
    "add result other_peaks.csv --out o": "is a peak table",
    "add fit flat.csv --out o": "is not a peak table",
    "add result flat.csv --out o": "no sample lane",
    "add result flat.csv --out o --model paper": "--model cannot change",
    "add result flat.csv --out result --overwrite": "new folder",
    "add result flat.csv --out result/inside": "new folder",
    "add traces flat.csv --out o": "not a bandmark result",
    "search absent gel1:2": "no such folder",
    "search result gel9:2": "no lane 'gel9:2'",
    "search result gel1:1": "ladder",
    "search result gel1:2 --top 0": "--top",
    "lanes traces/gel1.csv --out traces/gel1.csv --overwrite": "is the input",
    "lanes traces/gel1.csv --out peaks.csv": "--overwrite",
    "lanes traces/gel1.csv --out bare": "is a folder",
    "report traces": "not a bandmark result",
    "simulate o --gels 0": "--gels",
    "simulate result --overwrite": "not a bandmark simulation",
    "demo --out result": "--overwrite",
}


@pytest.mark.parametrize(("command", "cause"), CASES.items(), ids=list(CASES))
def test_refusal(cli, bench, monkeypatch, command, cause):
    monkeypatch.chdir(bench)
    before = snapshot(bench)
    out, err = cli(*command.split(), status=2)
    assert not out
    (message,) = [line for line in err.splitlines() if "compiling" not in line]
    assert message.startswith("bandmark: error: ")
    assert cause in message
    assert snapshot(bench) == before


def test_unreachable_scheduler(cli, files, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("bandmark.cli.scheduler.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        err = cli("run", files / "traces", "--out=o", "--scheduler", address, *QUICK, status=2).err
    assert err.startswith(f"bandmark: error: --scheduler {address}: no Dask scheduler answers")
    assert err.count("\n") == 1
    assert not snapshot(Path())
