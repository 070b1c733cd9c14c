"""Checks whose tolerances are in Monte Carlo errors.

A right sampler fails one with probability FALSE_ALARM, however many numbers it compares, so a
change that only reorders the random draws is safe.
"""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-4


def errors_off(values, expected=0.0):
    """How many standard errors each column's mean is from `expected`. Rows are independent."""
    misses = (np.asarray(values, float) - expected).reshape(len(values), -1)
    return misses.mean(axis=0) / misses.std(axis=0, ddof=1) * np.sqrt(len(misses))


def most_errors(comparisons, rows):
    return stats.t.isf(FALSE_ALARM / 2 / comparisons, rows - 1)


def assert_means(values, expected=0.0):
    errors = np.abs(errors_off(values, expected))
    limit = most_errors(len(errors), len(values))
    assert errors.max() < limit, f"column {errors.argmax()} is {errors.max():.1f} errors off"


def assert_distributed(values, cdf):
    assert stats.kstest(cdf(np.ravel(values).astype(float)), "uniform").pvalue > FALSE_ALARM


def assert_frequencies(draws, outcomes, chances):
    """Independent `draws` (n, k) take only the `outcomes` (m, k), and as often as they should."""
    counts = np.array([(draws == outcome).all(axis=1).sum() for outcome in outcomes])
    assert counts.sum() == len(draws), "an impossible outcome was drawn"
    expected = chances * len(draws)
    rare = expected < 10
    if rare.any():
        pooled = stats.binomtest(counts[rare].sum(), len(draws), chances[rare].sum())
        assert pooled.pvalue > FALSE_ALARM
    counts, expected = counts[~rare], expected[~rare]
    if len(counts) > 1:
        common = stats.chisquare(counts, expected * counts.sum() / expected.sum())
        assert common.pvalue > FALSE_ALARM
