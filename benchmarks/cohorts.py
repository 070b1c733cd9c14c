"""The data that the benchmarks run on."""

from pathlib import Path

import numpy as np
import pandas as pd

from bandmark.settings import Settings
from bandmark.stages.dewarp.grid import place_grid
from bandmark.stages.dewarp.paper.arrays import Model, build_model
from bandmark.stages.dewarp.peak_lanes import group_peaks, lanes_of_peaks

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def labelled_peaks(name: str) -> pd.DataFrame:
    """`gel, lane, position, label`: the published landmark, or the true protein."""
    paper = DATA / "scleroderma" / "published_landmarks.csv"
    path = paper if name == "paper" else DATA / "simulated" / name / "truth_peaks.csv"
    table = pd.read_csv(path, dtype={"gel": str})
    return table.rename(columns={"landmark": "label", "protein": "label"})


def columns(peaks: pd.DataFrame) -> tuple[np.ndarray, ...]:
    return peaks.gel.to_numpy(), peaks.lane.to_numpy(), peaks.position.to_numpy()


def model_of(peaks: pd.DataFrame, settings: Settings) -> Model:
    gels = group_peaks(peaks, lanes_of_peaks(peaks, None, settings)[0], settings)
    return build_model(gels, place_grid(peaks.position.to_numpy(), settings)[0], settings)
