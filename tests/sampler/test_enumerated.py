"""The moves between modes, against posteriors small enough to list every Z.

With β and λ integrated out, p(Z | T) is a Gaussian evidence, times the chance of the cone, times a
Dirichlet-multinomial. These tests see far smaller faults than the joint-distribution test does.
"""

import itertools
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.special import gammaln, softmax

from bandmark import Settings
from bandmark.stages.dewarp.paper.chain import advance, new_traffic, start_chain
from bandmark.stages.dewarp.paper.guide import build_guide
from bandmark_kernels.sampler.band_move import move_bands
from bandmark_kernels.sampler.layout import new_bands, new_scratch
from sampler.method import Layout, Method, State, in_cone
from sampler.monte_carlo import assert_frequencies, assert_means
from sampler.slots import as_replicas, as_state, slot_states

SETTINGS = Settings(
    landmarks=8,
    bases_along=5,
    bases_across=2,
    sigma=0.2,
    window=1.8,
    anchor_sd=0.12,
    anchor_length=0.6,
    walk_sd=0.04,
)


@numba.njit
def move_only_bands(times, design, prior, guide, replicas, scratch, bands, traffic):
    for pack in range(len(replicas.warps)):
        for _ in range(times):
            move_bands(design, prior, guide, replicas, pack, scratch, bands, traffic)


def every_assignment(method, positions):
    lanes = (method.orderings(positions[lane]) for lane in method.lanes)
    return np.array([np.concatenate(each) for each in itertools.product(*lanes)])


def landmark_counts(method, z):
    return (z[..., None] == np.arange(1, method.settings.landmarks + 1)).sum(axis=-2)


def exact_posterior(method, positions, assignments, rng, tries=100_000):
    """p(Z | T) over the `assignments`; and for each gel, draws of β given its part of Z."""
    logs = gammaln(landmark_counts(method, assignments) + method.settings.concentration).sum(axis=1)
    shape = tries, method.settings.bases_across, -1
    noise, warps = rng.normal(size=(tries, len(method.warp_root(0)))), {}
    for row, z in enumerate(assignments):
        for gel in range(len(method.layouts)):
            key = gel, *z[method.gel == gel]
            mean, covariance, evidence = method.conditional(gel, z, positions, method.sigma)
            if key not in warps:
                departures = mean + noise @ np.linalg.cholesky(covariance).T
                beta = method.with_identity(departures.reshape(shape))
                warps[key] = beta[in_cone(beta)]
            logs[row] += evidence + np.log(max(len(warps[key]), 1e-9))
    return softmax(logs), warps


def exact_draws(method, assignments, chances, warps, count, rng):
    rows, gels = rng.choice(len(assignments), count, p=chances), len(method.layouts)
    beta = np.empty((count, gels, method.settings.bases_across, len(method.identity)))
    for row, gel in itertools.product(np.unique(rows), range(gels)):
        own = warps[gel, *assignments[row, method.gel == gel]]
        beta[rows == row, gel] = rng.choice(own, (rows == row).sum())
    z = assignments[rows]
    weights = rng.gamma(landmark_counts(method, z) + method.settings.concentration)
    return State(
        beta,
        np.ones((count, gels, len(method.identity) - 1)),
        np.full((count, gels), 0.5),
        weights,
        z,
    )


def summaries(method, state, positions):
    misses = positions - method.warped(state.beta, state.z)
    shifts = (state.beta - method.identity)[..., 1:-1].reshape(len(misses), -1)
    own = np.take_along_axis(state.shares, state.z - 1, axis=1)
    return np.c_[state.z, misses, misses**2, shifts, shifts**2, state.shares, own]


@pytest.mark.parametrize("concentration", [0.1, 2])
def test_the_band_move_alone_moves_and_keeps_the_posterior(concentration):
    layouts = [Layout([2, 3, 4], [3, 0, 1]), Layout([2, 4], [2, 1])]
    method = Method(replace(SETTINGS, concentration=concentration), layouts)
    rng = np.random.default_rng(0)
    positions = np.array([2.6, 3.4, 6.5, 3.6, 2.4, 6.7, 3.3]) * method.step
    assignments = every_assignment(method, positions)
    chances, warps = exact_posterior(method, positions, assignments, rng, tries=20_000)
    assert np.sort(chances)[-3] > 0.05
    before = exact_draws(method, assignments, chances, warps, 16_000, rng)

    fitted = method.model(positions)
    replicas = as_replicas(method, fitted, before, rng)
    guide = build_guide(fitted, replicas)
    scratch, traffic = new_scratch(fitted.design, replicas), new_traffic(replicas)
    scratch.sigmas[:] = SETTINGS.sigma
    bands = new_bands(fitted.design, guide, replicas)
    move_only_bands(8, fitted.design, fitted.prior, guide, replicas, scratch, bands, traffic)

    after = slot_states(method, fitted, replicas)
    # The move integrates λ out, and leaves it to be drawn next.
    after = after._replace(weights=rng.gamma(landmark_counts(method, after.z) + concentration))
    if_independent = 1 - (chances**2).sum()
    assert (after.z != before.z).any(axis=1).mean() > if_independent / 3
    in_use = [(landmark_counts(method, each.z) > 0).sum(axis=1) for each in (before, after)]
    assert set(np.sign(in_use[1] - in_use[0])) == {-1, 0, 1}, "bands both meet and part"
    assert in_cone(after.beta).all()
    assert_frequencies(after.z, assignments, chances)
    assert_means(summaries(method, after, positions), summaries(method, before, positions))


@pytest.fixture(scope="module")
def small_posterior():
    method = Method(SETTINGS, [Layout([2, 4], [2, 1]), Layout([2, 3], [1, 1])])
    positions, rng = np.array([2.5, 5.4, 2.7, 5.6, 2.4]) * method.step, np.random.default_rng(1)
    assignments = every_assignment(method, positions)
    chances, warps = exact_posterior(method, positions, assignments, rng)
    exact = exact_draws(method, assignments, chances, warps, 200_000, rng)
    return method, positions, summaries(method, exact, positions)


@pytest.mark.parametrize(
    ("heats", "period"),
    [([1, 1.6, 2.6], 0), ([1, 1.6, 2.6], 1), (np.geomspace(1, 6, 18), 8)],
    ids=["swaps", "swaps and band moves", "two packs"],
)
def test_the_coldest_level_follows_the_posterior(small_posterior, heats, period):
    method, positions, exact = small_posterior
    model, batches = method.model(positions), 100
    chain = start_chain(model, SETTINGS.sigma * np.array(heats), np.random.SeedSequence(3))
    guide = build_guide(model, chain.replicas)._replace(period=period)
    chain = advance(model, replace(chain, guide=guide), 1, 500)[0]
    chain, draws = advance(model, chain, batches * 600, 1)
    drawn = summaries(method, as_state(method, model, draws), positions)
    means = (each.reshape(batches, -1, exact.shape[1]).mean(axis=1) for each in (drawn, exact))
    assert_means(*means)
    assert (chain.traffic.rejected > 0).all()
    assert (chain.traffic.legs[: len(heats)] > 20).all()
    assert (chain.traffic.band_moves[1] > 0) == (period > 0)
