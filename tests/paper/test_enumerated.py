"""The swaps between tempering levels, against a posterior small enough to list every Z.

The reference weighs draws from the prior by their likelihood under each Z. It sees far smaller
faults than the joint-distribution test does.
"""

import numpy as np
import pytest

import bandmark
from bandmark import Settings
from bandmark.stages.dewarp.paper import joint
from bandmark.stages.dewarp.paper.chain import advance, start_chain
from monte_carlo import assert_means
from paper.method import Layout, Method, State, in_cone
from paper.slots import as_state

SETTINGS = Settings(
    landmarks=8,
    bases_along=5,
    bases_across=2,
    sigma=0.3,
    window=1.8,
    pareto_prior=(3, 60),
    gamma_prior=(4, 0.1),
    weight_prior=(2, 1),
)
BATCHES = 60


def summaries(method, state):
    shifts = (state.beta - method.identity)[..., 1:-1].reshape(len(state.beta), -1)
    return np.c_[shifts, shifts**2, state.shares, np.log(state.tau[:, 0])]


@pytest.fixture(scope="module")
def small_posterior():
    """Estimates (batches, columns) of each Z's chance, and of the summaries' means."""
    method = Method(SETTINGS, [Layout([2, 4], [2, 1])])
    positions, rng = np.array([2.5, 5.4, 2.7]) * method.step, np.random.default_rng(1)
    sums = []
    for _ in range(BATCHES):
        state = State(*method.draw_warps(rng, 6000), method.draw_weights(rng, 6000), np.zeros(6000))
        state = state.take(in_cone(state.beta)[:, 0])
        (first, left), (second, right) = (
            method.lane_terms(state, positions, lane, method.sigma) for lane in method.lanes
        )
        weights = np.exp(left[:, :, None] + right[:, None]).reshape(len(left), -1)
        sums.append(np.r_[weights.sum(axis=0), weights.sum(axis=1) @ summaries(method, state)])
    assignments = np.array([np.r_[a, b] for a in first for b in second])
    sums = np.array(sums)
    return method, positions, assignments, sums / sums[:, : len(assignments)].sum(1, keepdims=True)


@pytest.mark.parametrize(
    "heats", [[1, 1.6, 2.6], np.geomspace(1, 6, 18)], ids=["one pack", "two packs"]
)
def test_the_coldest_level_follows_the_posterior(small_posterior, heats):
    method, positions, assignments, exact = small_posterior
    model = method.model(positions)
    chain = start_chain(model, SETTINGS.sigma * np.array(heats), np.random.SeedSequence(3))
    chain, draws = advance(model, advance(model, chain, 1, 500)[0], BATCHES * 1000, 1)
    state = as_state(method, model, draws)
    taken = (state.z[:, None] == assignments).all(axis=2)
    assert taken.any(axis=1).all()
    drawn = np.c_[taken, summaries(method, state)].reshape(BATCHES, -1, exact.shape[1]).mean(axis=1)
    judged = exact.mean(axis=0) > 0.002
    assert judged[: len(assignments)].sum() > 10
    judged[len(assignments) :] = True
    assert_means(drawn[:, judged], exact[:, judged])
    assert (chain.traffic.rejected > 0).all()
    assert (chain.traffic.legs[: len(heats)] > 20).all()


def test_chains_that_made_no_round_trip_have_not_converged(monkeypatch):
    def fit():
        lanes, positions = [2, 3, 4, 5], [0.494, 0.495, 0.496, 0.497]
        options = {"levels": 3, "draws": 1000, "thin": 8, "model": "paper", "threads": 1}
        return bandmark.dewarp(["a"] * 4, lanes, positions, settings=SETTINGS, **options)

    def without_trips(*arguments):
        chain, draws = advance(*arguments)
        chain.traffic.legs[:] = 0
        return chain, draws

    travelled = fit()
    monkeypatch.setattr(joint, "advance", without_trips)
    stayed = fit()
    assert travelled.diagnostics.round_trips.all()
    assert travelled.converged
    np.testing.assert_array_equal(stayed.posterior.landmark, travelled.posterior.landmark)
    assert not stayed.diagnostics.travelled
    assert not stayed.converged
    assert "not-converged" in [notice.code for notice in stayed.warnings]
