"""Gels that follow stored draws must have the posterior that the joint chains would give them.

They make only a few sweeps for each draw. The reference makes twenty times as many, with no drift.
"""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import bandmark
from bandmark.stages.dewarp.anchored import joint as together
from bandmark.stages.dewarp.anchored.following import lead_by_bands
from bandmark.stages.dewarp.chains import schedule
from bandmark.stages.dewarp.chains.diagnostics import measure_posterior
from bandmark.stages.dewarp.followers import settle_gels
from bandmark.stages.dewarp.gel_peaks import gel_of_peaks
from bandmark.workers import open_workers

GEL = 1


@pytest.fixture(scope="module")
def peaks():
    return bandmark.simulate(gels=4, lanes=10, subgroups=3, proteins=20, traces=False).peaks


@pytest.fixture(scope="module")
def joint(peaks):
    """With so many draws, a gel makes the fewest sweeps for each: one."""
    return bandmark.dewarp(peaks, draws=500, thin=6, threads=1)


@pytest.fixture(scope="module")
def leader(joint):
    return lead_by_bands(joint.posterior, joint.grid, joint.settings)


def follow(joint, leader, drift, effort):
    drifting = replace(leader, drift=leader.drift * drift)
    return drifting.follow(joint.gels[GEL], np.random.SeedSequence(effort), effort)[0]


@pytest.fixture(scope="module")
def reference(joint, leader):
    return follow(joint, leader, drift=0, effort=26)


def mean_error(landmark, reference):
    """The total variation between two sets of draws' probabilities, in the mean over peaks."""
    landmarks = np.union1d(landmark, reference)
    ours, theirs = ((each[..., None] == landmarks).mean((0, 1)) for each in (landmark, reference))
    return np.abs(ours - theirs).sum(axis=1).mean() / 2


def faults(followed, reference):
    lag = (reference.log_density - followed.log_density).mean()
    found = {
        "probabilities": mean_error(followed.landmark, reference.landmark) > 0.003,
        "lag": abs(lag) > 1.5,
    }
    return {name for name, is_found in found.items() if is_found}


def test_the_reference_agrees_with_the_joint_chains(joint, reference):
    own = joint.posterior.landmark[..., gel_of_peaks(joint.gels) == GEL]
    assert mean_error(own, reference.landmark) < 0.005


def test_one_sweep_for_each_draw_is_enough(joint, leader, reference):
    assert not faults(follow(joint, leader, drift=1, effort=1), reference)


def test_it_is_not_with_the_drift_reversed(joint, leader, reference):
    assert faults(follow(joint, leader, drift=-1, effort=1), reference) == {"probabilities", "lag"}


def test_with_no_drift_a_gel_lags(joint, leader, reference):
    assert "lag" in faults(follow(joint, leader, drift=0, effort=1), reference)


def test_a_stuck_gel_regains_its_probabilities_and_the_others_keep_their_draws(joint, leader):
    own, posterior = gel_of_peaks(joint.gels) == GEL, deepcopy(joint.posterior)
    posterior.landmark[0][:, own] += 1
    doubts = replace(joint.diagnostics, **measure_posterior(posterior, None)._asdict())
    assert np.flatnonzero(doubts.doubtful_gels(gel_of_peaks(joint.gels))).tolist() == [GEL]
    with open_workers(1) as workers:
        found = settle_gels(joint.gels, leader, posterior, doubts, joint.settings, workers)
    assert found.meets()
    assert found.sweeps > doubts.sweeps
    for name, rhat in measure_posterior(posterior, None).rhat.items():
        np.testing.assert_allclose(found.rhat[name], rhat)
    assert np.array_equal(posterior.landmark[..., ~own], joint.posterior.landmark[..., ~own])
    assert mean_error(posterior.landmark[..., own], joint.posterior.landmark[..., own]) < 0.005


def test_a_fit_of_many_gels_does_not_wait_for_a_stuck_one(peaks, joint, monkeypatch):
    own, whole = gel_of_peaks(joint.gels) == GEL, together.to_posterior

    def with_a_stuck_chain(*arguments):
        posterior = whole(*arguments)
        posterior.landmark[0][:, own] += 1
        return posterior

    monkeypatch.setattr(together, "MANY_GELS", 4)
    monkeypatch.setattr(together, "to_posterior", with_a_stuck_chain)
    monkeypatch.setattr(schedule, "PATIENT_WORK", 0)
    fit = bandmark.dewarp(peaks, max_sweeps=16_000, threads=1)
    assert fit.converged
    assert fit.posterior.landmark.shape[1] * fit.diagnostics.thin < 8000
