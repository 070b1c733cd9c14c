"""σ and the rate of strays, with Z summed out: given Z they can hardly move."""

import math

from bandmark_kernels.anchored.assign import draw_assignment
from bandmark_kernels.anchored.layout import SIGMA, STRAYS, VARIANCE, Design, Prior, State, Work
from bandmark_kernels.anchored.scales import log_belief
from bandmark_kernels.anchored.variates import accepts, normal
from bandmark_kernels.jit import Array, step


@step
def widen_bands(design: Design, prior: Prior, state: State, work: Work, densities: Array) -> None:
    """Multiply σ and all bands' widths by one factor, and the strays' rate by another.

    A Metropolis step that leaves their posterior, and that of Z, invariant. `densities` (gels,)
    holds the present log likelihoods, and is kept so.
    """
    scales, stream, belief, band = state.scales, state.stream, prior.belief, work.band
    sigma, strays, kept = scales[SIGMA], scales[STRAYS], work.members
    factor, gain, markers = 1.0, 0.0, 0.0
    if belief[SIGMA, 1] > 0:
        factor = math.exp(1.3 * normal(stream) / math.sqrt(len(band) + 4))
        gain += log_belief(belief, SIGMA, sigma * factor) - log_belief(belief, SIGMA, sigma)
    if sigma * factor <= prior.floor and factor != 1:
        return
    if belief[STRAYS, 1] > 0:
        scales[STRAYS] *= math.exp(1.5 * normal(stream) / math.sqrt(4 + 0.1 * len(state.own)))
        gain += log_belief(belief, STRAYS, scales[STRAYS]) - log_belief(belief, STRAYS, strays)
    for peak in range(len(band)):
        kept[peak, 0] = band[peak]
        markers += 1 - design.scatters[peak]
    # A marker was put in its place, so a narrower band gains nothing by it.
    gain += markers * math.log(factor)
    for k in range(state.bands.shape[1]):
        state.bands[VARIANCE, k] *= factor * factor
    # Numba would compile the step a second time for a constant.
    draw_assignment(design, prior, state, work, min(len(band), 0), work.densities)
    for gel in range(len(densities)):
        gain += work.densities[gel] - densities[gel]
    if accepts(gain, stream):
        scales[SIGMA] *= factor
        for gel in range(len(densities)):
            densities[gel] = work.densities[gel]
        return
    scales[STRAYS] = strays
    for k in range(state.bands.shape[1]):
        state.bands[VARIANCE, k] /= factor * factor
    for peak in range(len(band)):
        band[peak] = kept[peak, 0]
