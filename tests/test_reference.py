"""Whole fits against known answers: the paper's, and the truth of simulated cohorts."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import bandmark

ACTIN = 50
CLADE = {"gel1:18", "gel1:19", "gel2:4", "gel2:13", "gel3:8", "gel4:3", "gel4:10"}


def fit(peaks, **settings):
    return bandmark.dewarp(peaks.gel, peaks.lane, peaks.position, **settings)


@pytest.fixture(scope="module")
def published(shared):
    return pd.read_csv(shared / "scleroderma" / "published_landmarks.csv")


@pytest.mark.slow
def test_the_papers_peaks_converge_on_the_published_landmarks_whatever_the_seed(published):
    one, other = (fit(published, seed=seed) for seed in (0, 1))
    for each in (one, other):
        assert each.converged
        assert (each.best[published.landmark == ACTIN] == ACTIN).sum() >= 71
        assert adjusted_rand_score(published.landmark, each.best) >= 0.88
    assert (one.best == other.best).mean() >= 0.97
    assert (one.peaks.probability - other.peaks.probability).abs().mean() <= 0.03


def test_plain_gibbs_sampling_says_that_it_has_not_converged(published):
    plain = fit(published, model="paper", tempering=False, max_sweeps=1000)
    assert not plain.converged
    assert plain.diagnostics.max_rhat > 1.5
    assert "`tempering=False`" in "".join(plain.warnings)


@pytest.mark.slow
def test_the_papers_lanes_give_the_published_clade_only_when_aligned(shared):
    traces = shared / "scleroderma" / "traces"
    result = bandmark.run(traces, standardized=True, template="gel4", bootstrap=0)
    for tree, expected in ((result.tree, True), (result.baseline, False)):
        assert (CLADE in [set(tree.members(i)) for i in range(75)]) == expected
    assert result.tree.silhouette.max() > result.baseline.silhouette.max()


def test_quick_fits_recover_simulated_proteins_and_subgroups(shared):
    proteins, subgroups = [], []
    for name in ("mild", "strong", "replicates"):
        folder = shared / "simulated" / name
        peaks, lanes = (pd.read_csv(folder / f"truth_{each}.csv") for each in ("peaks", "lanes"))
        proteins.append(adjusted_rand_score(peaks.protein, fit(peaks, quick=True).best))
        tree = bandmark.run(folder / "traces", quick=True, bootstrap=0, posterior_trees=0).tree
        subgroups.append(adjusted_rand_score(lanes.subgroup, tree.cut(8)))
    assert np.mean(proteins) >= 0.98
    assert np.mean(subgroups) >= 0.9
    siblings = tree.linkage[tree.linkage[:, 3] == 2, :2].astype(int)
    assert sum(lanes.serum[a] == lanes.serum[b] for a, b in siblings) >= 28


def test_a_default_fit_converges_on_the_simulated_proteins():
    peaks = bandmark.simulate(traces=False).peaks
    made = fit(peaks)
    assert made.converged
    assert adjusted_rand_score(peaks.protein, made.best) >= 0.98
    assert adjusted_rand_score(peaks.protein, np.rint(peaks.position * 101)) < 0.8
