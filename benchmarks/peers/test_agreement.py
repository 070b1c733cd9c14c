"""A ratio of times means something only if the peer does the same job. These check that it does."""

import numpy as np
import pandas as pd
import pytest

from bandmark.stages.cluster.support import fit_support
from bandmark.stages.dewarp import dewarp

from . import jags, pvclust

KEY = ["gel", "lane", "position"]


def simulated_peaks():
    """Two gels, whose smile and tilt carry some peaks nearer to a wrong landmark."""
    random = np.random.default_rng(0)
    proteins = np.array([12, 21, 30, 41, 50, 62, 73, 85])
    rows = []
    for gel in (1, 2):
        for lane in range(2, 14):
            across = (lane - 7.5) / 5.5
            bend = 1.4 * (across**2 - 0.4) if gel == 1 else 0.9 * across
            for landmark in proteins[random.random(len(proteins)) < 0.8]:
                steps = landmark + bend * np.sin(np.pi * landmark / 101) + random.normal(0, 0.1)
                rows.append((f"gel{gel}", lane, steps / 101, landmark))
    peaks = pd.DataFrame(rows, columns=["gel", "lane", "position", "landmark"])
    return peaks.sample(frac=1, random_state=0)


@pytest.mark.skipif(not jags.available(), reason="JAGS or R's rjags is absent")
def test_jags_finds_the_true_landmarks_and_ours():
    peaks = simulated_peaks()
    assert np.mean(np.round(peaks["position"] * 101) == peaks["landmark"]) < 0.9
    run = jags.run(peaks, sweeps=100, adapt=200)
    assert np.mean(run.modes == peaks["landmark"]) >= 0.98
    ours = peaks.merge(dewarp(peaks.gel, peaks.lane, peaks.position).peaks, "left", on=KEY)
    assert np.mean(run.modes == ours["landmark_y"]) >= 0.98
    assert np.all(abs(run.landmarks - peaks["position"].to_numpy() * 101) < 3)


@pytest.fixture(scope="module")
def traces():
    random = np.random.default_rng(1)
    return random.normal(size=(5, 200)).repeat(4, axis=0) * 0.4 + random.normal(size=(20, 200))


@pytest.fixture(scope="module")
def peer(traces):
    if not pvclust.available():
        pytest.skip("R's pvclust is absent")
    return pvclust.run(traces, bootstrap=500)


def test_support_agrees_with_pvclust_within_monte_carlo_error(traces, peer):
    z = pvclust.errors_off(traces, peer).dropna().to_numpy()
    assert len(z) >= 15
    assert abs(z).max() < 4
    assert np.sqrt(np.mean(z**2)) < 1.5


def test_pvclusts_own_counts_give_its_support(peer):
    bp, au = fit_support(peer.frequencies, np.linspace(0.5, 1.4, 10))
    np.testing.assert_allclose(bp, peer.clades["bp"], atol=1e-6)
    np.testing.assert_allclose(au, peer.clades["au"], atol=1e-6)
