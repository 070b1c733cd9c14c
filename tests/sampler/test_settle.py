"""Gels drawn alone given λ must have the posterior that the joint chains give them."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import bandmark
from bandmark.stages.dewarp.chains import running, schedule
from bandmark.stages.dewarp.chains.diagnostics import measure_posterior
from bandmark.stages.dewarp.gel_peaks import gel_of_peaks
from bandmark.stages.dewarp.settle import settle_gels
from bandmark.workers import open_workers


@pytest.fixture(scope="module")
def peaks():
    table = bandmark.simulate(gels=6, lanes=10, subgroups=3, proteins=20, traces=False).peaks
    return table.gel, table.lane, table.position


@pytest.fixture(scope="module")
def joint(peaks):
    return bandmark.dewarp(*peaks)


def with_a_stuck_chain(posterior, own):
    stuck = deepcopy(posterior)
    stuck.landmark[0][:, own] += 1
    return stuck


def test_a_stuck_gel_regains_its_probabilities_and_the_others_keep_their_draws(joint):
    own = gel_of_peaks(joint.gels) == 4
    stuck = with_a_stuck_chain(joint.posterior, own)
    with open_workers() as workers:
        rhat, ess, variation = measure_posterior(stuck, workers)
        doubts = replace(joint.diagnostics, rhat=rhat, ess=ess, variation=variation)
        posterior, found = settle_gels(
            joint.gels, joint.grid, stuck, doubts, joint.settings, workers
        )
        measured = measure_posterior(posterior, workers)
    assert not doubts.meets()
    assert found.meets()
    assert found.sweeps > doubts.sweeps
    for name in found.rhat:
        np.testing.assert_allclose(found.rhat[name], measured[0][name])
    assert np.array_equal(posterior.landmark[..., ~own], joint.posterior.landmark[..., ~own])
    gaps = (posterior.landmark == joint.best).mean(axis=(0, 1)) - joint.peaks.probability
    assert gaps[own].abs().mean() < 0.015


def test_a_fit_of_many_gels_does_not_wait_for_a_stuck_one(peaks, joint, monkeypatch):
    own, whole = gel_of_peaks(joint.gels) == 4, running.to_posterior
    monkeypatch.setattr(schedule, "MANY_GELS", 6)
    monkeypatch.setattr(schedule, "PATIENT_WORK", 0)
    monkeypatch.setattr(
        running,
        "to_posterior",
        lambda *given, **how: with_a_stuck_chain(whole(*given, **how), own),
    )
    fit = bandmark.dewarp(*peaks, max_sweeps=8000)
    assert fit.converged
    assert fit.posterior.landmark.shape[1] * fit.diagnostics.thin < 4000
