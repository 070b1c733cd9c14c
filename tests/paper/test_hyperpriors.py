"""Updates of the precisions and of the landmarks' weights, against quadrature."""

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from bandmark import Settings
from bandmark_kernels.paper.precisions import draw_precisions
from bandmark_kernels.paper.weights import draw_weights
from bandmark_kernels.simd import WIDTH
from monte_carlo import assert_distributed, assert_means
from paper.method import Layout, Method, State
from paper.slots import as_replicas, repeated, slot_states, to_packs

SLOTS = 16_000


@numba.njit
def update(prior, bases, counts, replicas, precision_steps, weight_steps):
    peaks = int(counts[:, 0].sum())
    for pack in range(len(replicas.warps)):
        stream, precisions = replicas.streams[pack], replicas.precisions[pack, 0]
        for _ in range(precision_steps):
            draw_precisions(prior, bases, replicas.warps[pack, 0], stream, precisions)
        for _ in range(weight_steps):
            draw_weights(prior, peaks, counts, stream, replicas.log_weights[pack])


def start_at(method, departures=0.0):
    beta = method.with_identity(np.zeros((1, 1, method.settings.bases_across, 3)) + departures)
    one = State(beta, np.ones((1, 1, 4)), np.full((1, 1), 0.5), np.ones((1, 3)), np.array([[2]]))
    return repeated(one, SLOTS)


def settle(method, start, counts, precision_steps, weight_steps):
    fitted = method.model(np.array([0.5]))
    replicas = as_replicas(method, fitted, start, np.random.default_rng(0))
    counts, bases = to_packs(np.tile(counts, (WIDTH, 1)))[0], method.settings.bases_across
    update(fitted.prior, bases, counts, replicas, precision_steps, weight_steps)
    return fitted, replicas


def method_with(**settings):
    return Method(Settings(landmarks=3, bases_along=5, **settings), [Layout([2], [1])], spread=0.24)


@pytest.mark.parametrize(
    ("priors", "step_sds"),
    [
        ({}, [0.01, 0.1, 0.25]),
        ({}, [0, 0.003, 0.05]),
        ({"pareto_prior": (0.7, 30), "gamma_prior": (2, 0.05)}, [0.02, 0.05, 0.1]),
    ],
    ids=["published", "nearly flat warp", "rough rows past the bound"],
)
def test_precisions_match_quadrature(priors, step_sds):
    method, rng = method_with(bases_across=4, **priors), np.random.default_rng(1)
    steps, first = rng.choice([-1, 1], (3, 3)) * step_sds, np.array([0.02, -0.01, 0.03])

    # Midpoints in log τ, with the bound, where the density jumps, on an edge.
    tau = method.settings.pareto_prior[1] * np.exp((np.arange(-3000, 800) + 0.5) / 200)
    rho = (np.arange(100)[:, None] + 0.5) / 100

    def density(walk, share):
        likelihood = stats.norm.logpdf(walk[:, None], 0, method.spread / np.sqrt(tau)).sum(axis=0)
        return np.exp(likelihood + method.log_precision_prior(tau, share)) * tau

    rows = np.array([density(walk, rho) for walk in steps.T])
    of_rho = rows.sum(axis=2).prod(axis=0)
    of_rho /= of_rho.sum()
    along = density(np.diff(first, prepend=0), 0)
    rows /= rows.sum(axis=2, keepdims=True)
    marginals = [*(of_rho @ rows), along / along.sum()]

    # The published components hardly overlap, so a row takes about a thousand steps to change its
    # component. The slots therefore start from the quadrature's own distribution.
    start = start_at(method, np.r_[[first], steps].cumsum(axis=0))
    shares = rng.multinomial(SLOTS, of_rho)
    start.rho[:] = rho.repeat(shares, axis=0)
    for s, row in enumerate(rows):
        drawn = (rng.choice(tau, count, p=p) for count, p in zip(shares, row, strict=True))
        start.tau[:, 0, s] = np.concatenate(list(drawn))
    state = slot_states(method, *settle(method, start, np.ones(3), 1000, 0))
    assert np.isclose(state.tau, start.tau, rtol=1e-5).mean() < 0.01
    for drawn, marginal in zip(state.tau[:, 0].T, marginals, strict=True):
        edges, area = tau * np.exp(0.5 / 200), marginal.cumsum()
        assert_distributed(drawn, lambda x, edges=edges, area=area: np.interp(x, edges, area))
        assert_means(np.log(drawn), marginal @ np.log(tau))
    assert_means(state.rho ** [1, 2], of_rho @ rho ** [1, 2])


def test_a_flat_warp_stays_smooth_when_the_bound_to_its_power_overflows():
    method = method_with(pareto_prior=(60, 1e6))
    start = start_at(method)
    start.tau[:] = 0.99e6
    assert slot_states(method, *settle(method, start, np.ones(3), 5, 0)).tau.min() > 0.5e6


@pytest.mark.parametrize("weight_prior", [(2, 1), (0.8, 0.01)], ids=str)
def test_weights_match_quadrature(weight_prior):
    method, counts = method_with(weight_prior=weight_prior), np.array([0, 1, 5])
    state = slot_states(method, *settle(method, start_at(method), counts, 0, 600))

    def summaries(weights):
        shares = weights / weights.sum(axis=1, keepdims=True)
        return np.c_[np.log(weights), np.log(weights) ** 2, shares, shares**2]

    axis = np.exp(np.arange(-18, 10, 0.5))
    nodes = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    likelihood = np.log(nodes / nodes.sum(axis=1, keepdims=True)) @ counts
    chances = softmax(method.log_weight_prior(nodes) + likelihood)
    assert_means(summaries(state.weights), chances @ summaries(nodes))
