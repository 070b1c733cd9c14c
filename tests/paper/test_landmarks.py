"""Candidates, draws of Z, the summed-out likelihood and the log density, against enumeration."""

import itertools
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from bandmark import InputError, Settings
from bandmark.stages.dewarp.grid import spline_basis
from bandmark.stages.dewarp.paper.chain import advance, start_chain
from bandmark.stages.dewarp.paper.draws import to_posterior
from bandmark_kernels.paper.landmarks import draw_landmarks
from bandmark_kernels.paper.layout import new_scratch
from bandmark_kernels.simd import WIDTH, load, store
from monte_carlo import assert_frequencies
from paper.method import Layout, Method, State, splines
from paper.slots import as_replicas, as_state, repeated, to_rows

KNOTS = np.array([0, 0.1, 0.16, 0.3, 0.5, 0.55, 0.8, 1])
# In landmark steps, of 30.
LANES = {
    "apart": [4.4, 15.5, 27.1],
    "overlapping": [8.6, 9.4, 11.2, 14.9],
    "crowded": [16.2, 16.3, 16.4, 16.6, 16.7],
    "at the ends": [0, 0.4, 30.2, 31],
    "on landmarks": [9, 10],
}


@numba.njit
def draw_many(design, sigma, replicas, scratch, out):
    warps, weights, stream = replicas.warps[0], replicas.log_weights[0], replicas.streams[0]
    for i in range(len(out)):
        for gel in range(len(warps)):
            total = draw_landmarks(
                design, gel, load(sigma), warps[gel], weights, stream, scratch, out[i]
            )
            store(total, replicas.log_likelihood, 0, gel)


def draw_z(method, positions, state, sigmas, times, rng):
    """(times, slots, peaks) landmarks, and each slot's log likelihood in lane lengths."""
    model = method.model(positions)
    replicas = as_replicas(method, model, state, rng)
    scratch = new_scratch(model.design, replicas)
    out = np.zeros((times, len(positions), WIDTH), np.float32)
    draw_many(model.design, sigmas.astype(np.float32), replicas, scratch, out)
    z = out.transpose(0, 2, 1).astype(int) + model.design.first + 1
    return z, to_rows(replicas.log_likelihood).sum(axis=1) - len(positions) * np.log(method.step)


def from_prior(method, count, rng):
    z = np.ones((count, len(method.gel)), int)
    return State(*method.draw_warps(rng, count), method.draw_weights(rng, count), z)


def all_lanes(**settings):
    sizes = [len(lane) for lane in LANES.values()]
    layouts = [Layout([2, 3, 4, 7], [*sizes[:2], 0, sizes[2]]), Layout([1, 2], sizes[3:], 5)]
    settings = Settings(landmarks=30, window=2.9999, weight_prior=(2, 1), **settings)
    method = Method(replace(settings, gamma_prior=(3, 0.02)), layouts, KNOTS)
    return method, np.concatenate(list(LANES.values())) * method.step


def test_draws_of_z_match_enumeration():
    (method, positions), rng = all_lanes(), np.random.default_rng(0)
    states, sigmas = from_prior(method, 2, rng), np.array([0.5, 1.2])
    z, _ = draw_z(method, positions, repeated(states, 8), sigmas.repeat(8), 5000, rng)
    for half, lane in itertools.product(range(2), method.lanes):
        sigma = sigmas[half] * method.step
        orderings, terms = method.lane_terms(states.take([half]), positions, lane, sigma)
        drawn = z[:, 8 * half : 8 * half + 8, lane].reshape(-1, len(lane))
        assert_frequencies(drawn, orderings, softmax(terms[0]))


@pytest.mark.parametrize(
    "settings",
    [{}, {"bases_across": 1}, {"bases_across": 3}],
    ids=str,
)
def test_the_likelihood_is_the_sum_over_all_orderings(settings):
    (method, positions), rng = all_lanes(**settings), np.random.default_rng(1)
    states, sigmas = from_prior(method, WIDTH, rng), np.geomspace(0.25, 3, WIDTH)
    _, summed = draw_z(method, positions, states, sigmas, 1, rng)
    for slot, sigma in enumerate(sigmas * method.step):
        expected = method.log_likelihood(states.take([slot]), positions, sigma)
        assert summed[slot] == pytest.approx(expected[0], rel=1e-5, abs=1e-3)


def test_a_lane_too_unlikely_for_a_float_keeps_its_likelihood():
    proper = {"pareto_prior": (3, 1e6), "gamma_prior": (3, 4e-6), "weight_prior": (0.5, 1)}
    method = Method(Settings(landmarks=400, window=0.6, **proper), [Layout([2, 3, 4], [0, 390, 0])])
    rng, z = np.random.default_rng(2), np.arange(5, 395)
    positions, states = (z + 0.3) * method.step, from_prior(method, WIDTH, rng)
    drawn, summed = draw_z(method, positions, states, np.ones(WIDTH), 1, rng)
    means = method.warped(states.beta, drawn[0])
    terms = stats.norm.logpdf(positions, means, method.step) + np.log(states.shares[:, z - 1])
    assert (drawn == z).all()
    assert summed.max() < -750
    np.testing.assert_allclose(summed, terms.sum(axis=1), rtol=1e-5)


@pytest.mark.parametrize("window", [0.6, 1.5, 3])
def test_candidates_are_the_landmarks_that_some_ordering_uses(window):
    rng, refused = np.random.default_rng(3), 0
    # With a step of 1/8 the quarters are exact, so that peaks fall on the windows' open ends.
    method = Method(Settings(landmarks=7, window=window), [Layout([2, 3, 4], [4, 0, 2])] * 2)
    for _ in range(100):
        lanes = [np.sort(rng.choice(33, len(lane), replace=False)) / 32 for lane in method.lanes]
        orderings = [method.orderings(lane) for lane in lanes]
        if not all(map(len, orderings)):
            refused += 1
            with pytest.raises(InputError, match="has more peaks near position"):
                method.model(np.concatenate(lanes))
            continue
        design = method.model(np.concatenate(lanes)).design
        used = [np.unique(column).tolist() for each in orderings for column in each.T]
        ranges = zip(design.first + 1, design.first + design.candidates + 1, strict=True)
        assert [list(range(*ends)) for ends in ranges] == used
    assert refused < 100


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_splines_agree_with_scipy(degree):
    at = np.r_[KNOTS, np.random.default_rng(4).uniform(size=200)]
    expected = splines(KNOTS, degree, at)
    np.testing.assert_allclose(spline_basis(KNOTS, degree, at), expected, atol=1e-12)


def test_the_identity_coefficients_give_the_identity():
    method, _ = all_lanes()
    np.testing.assert_allclose(method.along @ method.grid.identity, method.nu, atol=1e-12)


def test_the_log_density_is_the_joint_one_up_to_a_constant():
    method, positions = all_lanes()
    fitted = method.model(positions)
    chain = start_chain(fitted, np.geomspace(1 / 3, 0.5, 5), np.random.SeedSequence(5))
    _, draws = advance(fitted, chain, 40, 3)
    posterior = to_posterior(fitted, method.grid, [draws], learnt=True)
    state = as_state(method, fitted, draws)
    departures = (state.beta - method.identity)[..., 1:-1]
    np.testing.assert_array_equal(posterior.landmark[0], state.z)
    np.testing.assert_allclose(posterior.warp[0], departures, atol=1e-7)
    np.testing.assert_allclose(np.exp(posterior.log_weight[0]), state.shares, rtol=1e-4)

    expected = method.log_likelihood(state, positions, method.sigma)
    expected += method.log_weight_prior(state.weights)
    for draw, gel in np.ndindex(state.rho.shape):
        root = method.warp_root(state.tau[draw, gel])
        noise = np.linalg.solve(root, departures[draw, gel].ravel())
        expected[draw] -= noise @ noise / 2 + np.linalg.slogdet(root)[1]
    np.testing.assert_allclose(posterior.precision[0], state.tau, rtol=1e-5)
    across = method.log_precision_prior(state.tau[..., :-1], state.rho[..., None])
    along = method.log_precision_prior(state.tau[..., -1], 0)
    expected += across.sum(axis=(1, 2)) + along.sum(axis=1)
    assert np.ptp(expected) > 10
    assert np.ptp(posterior.log_density[0] - expected) < 0.02
