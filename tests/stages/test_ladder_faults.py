"""A fault in one ladder is reported, and leaves the subgroups as they were."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import bandmark

# Complete linkage's last joins are near ties on these lanes, however well they are aligned.
QUICK = {"quick": True, "bootstrap": 0, "posterior_trees": 0, "linkage": "average"}


@pytest.fixture(scope="module")
def mild(shared):
    folder = shared / "simulated/mild"
    gels = {path.stem: pd.read_csv(path).to_numpy()[:, 1:].T for path in folder.glob("traces/*")}
    gels = dict(sorted(gels.items()))
    ladders = bandmark.align_ladders({name: bandmark.standardize(gels[name][:1]) for name in gels})
    return gels, ladders.ladders, pd.read_csv(folder / "truth_lanes.csv").subgroup


# gel2 is the template, so each of its bands is tried. An offset places a false band.
@pytest.mark.parametrize(
    ("name", "band", "offset"),
    [
        *(("gel2", band, None) for band in range(7)),
        *[("gel1", 0, None), ("gel3", 2, None), ("gel4", 5, None)],
        *[("gel1", 4, 0.1), ("gel2", 2, 0.006), ("gel3", 3, -0.012), ("gel4", 1, 0.025)],
    ],
)
def test_one_erased_or_false_band(mild, name, band, offset):
    gels, ladders, truth = mild
    traces = gels[name].copy()
    position = ladders.position[ladders.gel == name].iloc[band]
    away = np.linspace(0, 700 / 670, traces.shape[1]) - position
    if offset is None:
        traces[0, np.abs(away) < 0.025] = np.median(traces[0])
    else:
        traces[0] += 0.18 * np.exp(-0.5 * ((away - offset) / 0.007) ** 2)
    result = bandmark.run(gels | {name: traces}, **QUICK)
    assert [each.split(",")[0] for each in result.warnings if "ladder in" in each] == [name]
    assert adjusted_rand_score(truth, result.tree.cut(8)) >= 0.90
