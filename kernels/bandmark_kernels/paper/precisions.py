"""The smoothing precisions τ, with their mixture indicators ξ and share ρ."""

import math

from bandmark_kernels.elementary import at_least, exp, log
from bandmark_kernels.jit import Array, step
from bandmark_kernels.paper.layout import GridPrior
from bandmark_kernels.paper.variates import BELOW_ONE, log_gamma_variate, uniform
from bandmark_kernels.simd import Pack, load, splat, store, where


@step
def _bounded_gamma(current: Pack, shape: float, rate: Pack, bound: float, stream: Array) -> Pack:
    """A slice step for Gamma(shape, rate) below `bound`: slice the exponential, draw the power."""
    reach = current - log(uniform(stream)) / at_least(rate, 1e-30)
    return where(reach < bound, reach, bound) * exp(log(uniform(stream)) * (1 / shape))


@step
def draw_precisions(prior: GridPrior, bases: int, warps: Array, stream: Array, out: Array) -> None:
    """Update one gel's `out` (inner + 2, WIDTH), leaving p(τ, ρ | β) invariant.

    ξ is drawn afresh from τ and ρ, so it is not part of the state.
    """
    inner = len(out) - 2
    power, bound = prior.pareto_shape, prior.pareto_bound
    shape, rate = prior.gamma_shape, prior.gamma_rate
    share = load(out, inner + 1)
    log_odds = log(share) - log(1.0 - share)
    log_odds += shape * math.log(rate) - math.lgamma(shape)
    log_odds += power * math.log(bound) - math.log(power)
    rough_rows = along_squares = previous = splat(0.0)
    for s in range(inner):
        change = load(warps, s) - previous
        along_squares += change * change
        previous = load(warps, s)
        squares = splat(0.0)
        for t in range(1, bases):
            change = load(warps, t * inner + s) - load(warps, (t - 1) * inner + s)
            squares += change * change
        tau = load(out, s)
        odds = exp(log_odds + log(tau) * (shape - power) - tau * rate)
        rough = (tau > bound) | (uniform(stream) * (odds + 1.0) < odds)
        rough_rows += where(rough, 1.0, 0.0)
        steps = (bases - 1) / 2
        if_rough = exp(log_gamma_variate(splat(shape + steps), stream)) / (squares * 0.5 + rate)
        if_smooth = _bounded_gamma(tau, power + steps, squares * 0.5, bound, stream)
        store(where(rough, if_rough, if_smooth), out, s)
    tau = _bounded_gamma(load(out, inner), power + inner / 2, along_squares * 0.5, bound, stream)
    store(tau, out, inner)
    log_odds = log_gamma_variate(rough_rows + 1.0, stream)
    odds = exp(log_odds - log_gamma_variate((inner + 1.0) - rough_rows, stream))
    share = odds / (odds + 1.0)
    store(where(share < BELOW_ONE, share, BELOW_ONE), out, inner + 1)
