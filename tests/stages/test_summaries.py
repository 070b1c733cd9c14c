"""What is made of the draws: the best assignment against brute force, mixing against ArviZ."""

import itertools
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from bandmark.stages.dewarp.assignment import best_landmarks, count_landmarks, find_mode
from bandmark.stages.dewarp.chains.diagnostics import (
    MOST_RHAT,
    Diagnostics,
    measure_mixing,
    measure_posterior,
)
from bandmark.stages.dewarp.posterior import Posterior
from bandmark.workers import open_workers


@pytest.fixture(scope="module")
def workers():
    with open_workers(1) as opened:
        yield opened


def posterior_of(landmark):
    """These landmarks, with everything else mixing perfectly."""
    rng, shape = np.random.default_rng(0), landmark.shape[:2]
    others = (rng.normal(size=shape + each) for each in [(1, 2, 2), (60,), (1, 0), ()])
    return Posterior(landmark.astype(np.int16), *others)


def diagnose(landmark, workers):
    measures = measure_posterior(posterior_of(landmark), workers)
    return Diagnostics(*measures, np.ones((4, 1)), *np.zeros((3, 0)), thin=1, sweeps=0)


def test_the_best_assignment_is_the_best_ordered_one():
    rng, rows, disordered = np.random.default_rng(0), np.array([0, 0, 0, 0, 2, 3, 3]), 0
    lanes = [np.flatnonzero(rows == row) for row in np.unique(rows)]
    for _ in range(100):
        parts = [np.sort(rng.random((2, 4, 8)).argsort()[..., : len(each)]) + 1 for each in lanes]
        draws = np.concatenate(parts, axis=2)
        counts = count_landmarks(posterior_of(draws))
        best, pooled = best_landmarks(counts, rows), np.concatenate(draws)
        tallies = (pooled[..., None] == np.arange(61)).astype(int)
        np.testing.assert_array_equal(counts.by_draw, tallies.sum(axis=1)[:, 1:])
        votes = tallies.sum(axis=0)
        for lane in lanes:
            rising = np.array(list(itertools.combinations(range(1, 9), len(lane))))
            seen = votes[lane, rising]
            assert (np.diff(best[lane]) > 0).all()
            assert votes[lane, best[lane]].sum() == seen[seen.all(axis=1)].sum(axis=1).max()
            disordered += (np.diff(votes[lane].argmax(axis=1)) <= 0).any()
    assert disordered > 0, "no case needed the order"


@pytest.mark.parametrize(("alone", "expected"), [(2, [10, 10, 10, 10]), (12, [10, 10, 10, 11])])
def test_near_ties_go_to_one_mode_and_clear_leads_stand(alone, expected):
    band = np.repeat([[10, 10, 10, 10], [11, 11, 11, 11]], [51, 49], axis=0)
    band[:alone, 3] = 11
    posterior, rows = posterior_of(band[None]), np.arange(4)
    counts = count_landmarks(posterior)
    assert best_landmarks(counts, rows).tolist() == [10, 10, 10, 11]
    mode = posterior.landmark[0, find_mode(posterior, rows)]
    assert best_landmarks(counts, rows, mode).tolist() == expected


def autoregressive(rng, shape, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), axis=1)


@pytest.mark.parametrize("shape", [(4, 1000), (2, 301), (3, 20), (4, 8)], ids=str)
def test_rhat_and_effective_size_agree_with_arviz(shape, workers):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    rng = np.random.default_rng(1)
    noise, first = rng.normal(size=shape), np.arange(shape[0])[:, None] == 0
    cases = {
        "independent": noise,
        "sticky": autoregressive(rng, shape, 0.95),
        "antithetic": autoregressive(rng, shape, -0.6),
        "heavy tails": rng.standard_cauchy(shape),
        "one chain apart": noise + 2 * first,
        "one chain wider": noise * (1 + 3 * first),
        "drifting": noise + np.linspace(0, 3, shape[1]),
        "discrete": np.round(autoregressive(rng, shape, 0.7)).astype(np.int16),
        "two values": (autoregressive(rng, shape, 0.5) > 0.8).astype(np.int8),
        "one chain stuck": np.where(first, 1, rng.integers(0, 3, shape)),
    }
    for name, draws in cases.items():
        rhat, ess = measure_mixing(draws, workers)
        assert rhat == pytest.approx(float(arviz.rhat(draws.astype(float))), rel=1e-9), name
        assert ess == pytest.approx(float(arviz.ess(draws.astype(float))), rel=1e-9), name


def test_a_peak_that_never_moves_has_converged(workers):
    found = diagnose(np.full((4, 500, 1), 50), workers)
    assert (found.rhat["landmark"], found.ess["landmark"], found.variation) == (1, 2000, 0)
    assert found.meets()


@pytest.mark.parametrize("visits", [0, 1, 5])
def test_a_rare_landmark_does_not_hide_a_stuck_chain(visits, workers):
    draws = np.full((4, 500, 2), [20, 50])
    draws[0, :, 1] = 51
    # Far enough away to swamp the variance, were the draws not ranked.
    draws[1:, 100 : 100 + visits, 1] = 5
    found = diagnose(draws, workers)
    assert 2 * MOST_RHAT < found.max_rhat < np.inf
    assert found.variation.tolist() == [0, 1]
    assert found.doubtful("landmark").tolist() == [False, True]
    assert not found.meets()


@pytest.mark.parametrize("visits", [1, 5])
def test_a_rare_landmark_raises_no_false_alarm(visits, workers):
    draws = np.full((4, 500, 1), 50)
    draws[2, 100 : 100 + visits] = 53
    found = diagnose(draws, workers)
    assert found.rhat["landmark"] < 1.01
    assert found.variation == pytest.approx(visits / 500)
    assert found.meets()
