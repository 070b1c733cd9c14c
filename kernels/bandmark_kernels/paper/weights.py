"""The update of the landmarks' weights, λ, which all gels share."""

import math

from bandmark_kernels.elementary import LN2, at_least, exp, log, log_add
from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.paper.layout import GridPrior
from bandmark_kernels.paper.variates import log_gamma_variate, uniform
from bandmark_kernels.simd import Pack, load, splat, store, where

# Added to the counts in the proposal, so that an unused landmark has one too.
PROPOSAL_SHAPE = 0.1


@inline
def _normalize(log_weights: Array) -> Pack:
    """Scale the weights to sum to one, and return the logarithm of their former sum."""
    landmarks = len(log_weights) - 1
    largest = load(log_weights, 0)
    for landmark in range(1, landmarks):
        largest = at_least(load(log_weights, landmark), largest)
    total = splat(0.0)
    for landmark in range(landmarks):
        total += exp(load(log_weights, landmark) - largest)
    log_total = log(total) + largest
    for landmark in range(landmarks):
        store(load(log_weights, landmark) - log_total, log_weights, landmark)
    return log_total


@step
def _log_excess(prior: GridPrior, log_weight: Pack) -> Pack:
    """log(target / proposal). A half-normal with a Gamma precision is a half-t."""
    spread = log_add(log_weight * 2.0 - LN2, splat(math.log(prior.weight_rate)))
    return log_weight * (1 - PROPOSAL_SHAPE) - spread * (prior.weight_shape + 0.5)


@step
def draw_weights(prior: GridPrior, peaks: int, counts: Array, stream: Array, out: Array) -> None:
    """Update `out` (landmarks + 1, WIDTH), leaving p(λ | Z) invariant.

    An auxiliary Gamma(peaks, Σλ) variable makes the λ independent, and each takes a Metropolis step
    from a Gamma proposal.
    """
    landmarks = len(counts)
    log_sum = load(out, landmarks)
    log_rate = log_gamma_variate(splat(peaks), stream)
    for landmark in range(landmarks):
        old = load(out, landmark)
        new = log_gamma_variate(load(counts, landmark) + PROPOSAL_SHAPE, stream) - log_rate
        gain = _log_excess(prior, new + log_sum) - _log_excess(prior, old + log_sum)
        store(where(log(uniform(stream)) < gain, new, old), out, landmark)
    store(log_sum + _normalize(out), out, landmarks)
