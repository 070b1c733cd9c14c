"""Run one of this folder's R scripts on tables, and read back the tables that it writes."""

import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@functools.cache
def has_package(name: str) -> bool:
    if shutil.which("Rscript") is None:
        return False
    command = ["Rscript", "-e", f"library({name})"]
    return subprocess.run(command, capture_output=True).returncode == 0


def run_script(script: str, table: pd.DataFrame, *arguments: object) -> dict[str, pd.DataFrame]:
    """The script finds input.csv in its working folder. Gives each CSV left there, by stem."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "input.csv"), index=False)
        command = ["Rscript", str(HERE / script), *map(str, arguments)]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | ONE_THREAD, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{script} failed:\n{done.stderr}")
        return {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}
