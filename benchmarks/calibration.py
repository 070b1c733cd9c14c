"""Are the probabilities true? Run `python -m benchmarks.calibration` from the repository's root.

First on data sets drawn from the anchored prior, where a right sampler must be calibrated (Talts et
al., 2018); then on simulated cohorts whose truth is not the prior. Exits 1 if the first part fails.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from tests.sampler.method import Layout, Method, State

from bandmark import Settings, dewarp
from bandmark.stages.dewarp.chains.running import sample
from bandmark.workers import open_workers

SIMULATED = Path(__file__).resolve().parents[2] / "shared" / "data" / "simulated"
COHORTS = ("mild", "strong", "replicates")
EDGES = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1])
# Ranks are taken among every so many draws, which are then close to independent.
RANK_STRIDE = 5
# The chance that a right sampler fails, for the ranks and for the assignments each.
FALSE_ALARM = 0.001


def quantities(method, state, positions):
    """What is ranked: one number for each draw. The last three tie the parameters to the data."""
    layout, middle = method.layouts[0], method.settings.landmarks // 2
    ends = method.across_at(layout, [layout.samples[0], layout.samples[-1]])
    near, far = np.moveaxis(ends @ state.beta[:, 0] @ method.along[middle], 1, 0)
    own_weights = np.log(np.take_along_axis(state.shares, state.z - 1, axis=1))
    misses = stats.norm.logpdf(positions, method.warped(state.beta, state.z), method.sigma)
    return {
        "warp beside the ladder": near,
        "warp in the farthest lane": far,
        "mean of all warps": state.beta.mean(axis=(1, 2, 3)),
        "roughness of all warps": (np.diff(state.beta, axis=2) ** 2).sum(axis=(1, 2, 3)),
        "weight of the middle landmark": state.shares[:, middle - 1],
        "largest weight": state.shares.max(axis=1),
        "landmark of one peak": state.z[:, -2],
        "mean landmark of all peaks": state.z.mean(axis=1),
        "landmarks in use": (np.diff(np.sort(state.z)) > 0).sum(axis=1),
        "weight of one peak's landmark": own_weights[:, -2],
        "log likelihood given the landmarks": misses.sum(axis=1),
        "log likelihood, landmarks summed out": method.log_likelihood(
            state, positions, method.sigma
        ),
    }


def as_state(method, posterior):
    warp, log_weight, landmark = (
        np.concatenate(each) for each in (posterior.warp, posterior.log_weight, posterior.landmark)
    )
    unused = np.zeros((len(warp), 0))
    weights = np.exp(log_weight, dtype=float)
    return State(method.with_identity(warp), unused, unused, weights, landmark.astype(int))


def rank(truth, draws, rng):
    """Uniform between 0 and 1 if the truth is like one more draw. Ties are broken at random."""
    return (np.sum(draws < truth) + rng.uniform(0, np.sum(draws == truth) + 1)) / (len(draws) + 1)


def binned(chances, came_true):
    """(3, bins) the number of claims, their summed probability, and how many came true."""
    bins = np.searchsorted(EDGES[1:-1], chances, side="right")
    each = (np.ones(len(bins)), chances, came_true)
    return np.array([np.bincount(bins, weights, len(EDGES) - 1) for weights in each])


def reliability(tallies):
    """A table of (data sets, 3, bins) tallies. Claims within one data set are not independent,
    so the standard error comes from the spread between data sets."""
    claims, stated, true = np.sum(tallies, axis=0)
    some = claims.clip(1)
    table = pd.DataFrame(
        {
            "probability": [f"{EDGES[i]:g} to {EDGES[i + 1]:g}" for i in range(len(claims))],
            "claims": claims.astype(int),
            "stated": stated / some,
            "true": true / some,
        }
    )
    if len(tallies) > 1:
        excess = np.array([own[2] - own[1] for own in tallies])
        table["standard error"] = excess.std(axis=0, ddof=1) * np.sqrt(len(tallies)) / some
    return table[claims > 0]


def from_the_prior(data_sets, gels, draws, seed, threads):
    """Each quantity's ranks, the tallies of assignments, and each fit's largest R-hat."""
    # Every lane must draw distinct landmarks, so rejection allows only a few peaks in each.
    method = Method(Settings(), [Layout(list(range(2, 21)), [3] * 19)] * gels)
    rng = np.random.default_rng(seed)
    truths, data = method.simulate(rng, data_sets)
    landmarks = np.arange(1, method.settings.landmarks + 1)
    ranks, tallies, rhats = [], [], []
    with open_workers(threads) as workers:
        for index, positions in enumerate(data):
            settings = Settings(chains=2, draws=draws, thin=4, seed=seed * data_sets + index)
            posterior, mixing = sample(
                method.model(positions), method.grid, settings, workers, None
            )
            state, truth = as_state(method, posterior), truths.take([index])
            drawn = quantities(method, state.take(slice(None, None, RANK_STRIDE)), positions)
            true = quantities(method, truth, positions)
            ranks.append({name: rank(true[name][0], drawn[name], rng) for name in true})
            chances = (state.z[..., None] == landmarks).mean(axis=0)
            allowed = method.in_window(positions[:, None], landmarks)
            tallies.append(binned(chances[allowed], (landmarks == truth.z.T)[allowed]))
            rhats.append(mixing.max_rhat)
    return pd.DataFrame(ranks), tallies, np.array(rhats)


def uniformity(ranks):
    return pd.DataFrame(
        {
            "quantity": ranks.columns,
            "p-value": [stats.kstest(ranks[name], "uniform").pvalue for name in ranks],
            "in the 50% interval": ((ranks - 0.5).abs() < 0.25).mean().to_numpy(),
            "in the 90% interval": ((ranks - 0.5).abs() < 0.45).mean().to_numpy(),
        }
    )


def one_protein(cohort, seed, threads):
    """The tally of "these two peaks are one protein", over pairs from different lanes that are
    close enough to share a landmark; and the fit."""
    truth = pd.read_csv(SIMULATED / cohort / "truth_peaks.csv", dtype={"gel": str})
    fit = dewarp(truth.gel, truth.lane, truth.position, seed=seed, threads=threads)
    protein = fit.peaks.merge(truth, how="left", validate="1:1").protein.to_numpy()
    near = np.abs(fit.positions[:, None] - fit.positions) < 2 * fit.settings.window * fit.grid.step
    first, second = np.nonzero(near & (fit.rows[:, None] < fit.rows))
    draws = np.concatenate(fit.posterior.landmark)
    chances = sum(draw[first] == draw[second] for draw in draws) / len(draws)
    return binned(chances, protein[first] == protein[second]), fit


def show(title, table):
    cells = table.map(lambda value: f"{value:.4f}" if isinstance(value, float) else str(value))
    rows = [table.columns, ["---"] * table.shape[1], *cells.to_numpy()]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data-sets", type=int, default=300, help="how many to draw from the prior"
    )
    parser.add_argument("--tiny", action="store_true", help="40 of one gel each, and no cohorts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    size = (40, 1, 100) if options.tiny else (options.data_sets, 4, 250)
    ranks, tallies, rhats = from_the_prior(*size, options.seed, options.threads)
    uniform, reliable = uniformity(ranks), reliability(tallies)
    show(f"Ranks of the truth in {len(ranks)} data sets from the prior", uniform)
    show("This peak is on this landmark", reliable)
    print(f"\nLargest R-hat of a fit: median {np.median(rhats):.3f}, worst {rhats.max():.3f}")

    for cohort in () if options.tiny else COHORTS:
        if (SIMULATED / cohort).is_dir():
            tally, fit = one_protein(cohort, options.seed, options.threads)
            show(f"These two peaks are one protein: {cohort}, {fit}", reliability([tally]))
        else:
            print(f"\nSkipped {cohort}: the reference data in ../shared/data is absent")

    # The outer bins' errors are rare and come in clumps, so no normal limit holds for them.
    inner = reliable.loc[1 : len(EDGES) - 3]
    limit = stats.t.isf(FALSE_ALARM / 2 / len(inner), len(ranks) - 1)
    off = (inner.true - inner.stated).abs() > limit * inner["standard error"]
    if off.any() or uniform["p-value"].min() < FALSE_ALARM / len(uniform):
        sys.exit("The sampler is not calibrated on data from its own prior.")


if __name__ == "__main__":
    main()
