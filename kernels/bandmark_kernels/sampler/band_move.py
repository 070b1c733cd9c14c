"""The move between modes: whole bands change landmarks, in all gels at once, with new warps.

The posterior's far-apart modes group the peaks alike and number the groups differently. Gibbs
steps cannot pass between them, since Z, β and λ each hold the other two in place.
"""

import numpy as np

from bandmark_kernels.elementary import log
from bandmark_kernels.jit import Array, step
from bandmark_kernels.sampler.bands import draw_bands
from bandmark_kernels.sampler.cholesky import draw_gaussian, factor
from bandmark_kernels.sampler.layout import Bands, Design, Guide, Prior, Replicas, Scratch, Traffic
from bandmark_kernels.sampler.regression import assemble, sum_gel
from bandmark_kernels.sampler.shift_gaussian import shift_gaussian
from bandmark_kernels.sampler.shifts import draw_shifts
from bandmark_kernels.sampler.variates import uniform
from bandmark_kernels.sampler.warps import in_cone
from bandmark_kernels.simd import WIDTH, Pack, every, item, load, splat, store, where


@step
def gel_evidence(
    design: Design,
    prior: Prior,
    gel: int,
    sigma: Pack,
    precisions: Array,
    choices: Array,
    scratch: Scratch,
) -> Pack:
    """log p(T | Z) of one gel, up to a constant, with β integrated out and the cone ignored.

    Leaves the gel's factored system in the scratch.
    """
    system = scratch.system
    sum_gel(design, gel, choices, scratch)
    assemble(prior, gel, sigma, precisions, scratch)
    factor(system, prior.envelope)
    start, stop = design.gel_lanes[gel], design.gel_lanes[gel + 1]
    squares = splat(0.0)
    for peak in range(design.lane_peaks[start], design.lane_peaks[stop]):
        target = design.offset[peak] - load(choices, peak)
        squares += target * target
    evidence = squares / (sigma * sigma * -2.0)
    n = system.shape[1]
    for i in range(n):
        evidence += load(system, n, i) * load(system, n, i) * 0.5 + log(load(system, i, i))
    return evidence


@step
def _propose(
    design: Design,
    prior: Prior,
    guide: Guide,
    choices: Array,
    slot: int,
    sigma: float,
    stream: Array,
    bands: Bands,
    proposed: Array,
) -> float:
    """Shift one slot's bands in `proposed`. Returns log(backward / forward proposal density), or
    minus infinity if nothing moves."""
    count = draw_bands(design, prior.concentration, choices, slot, stream, bands)
    if count == 0 or not shift_gaussian(design, guide, choices, slot, sigma, count, bands):
        return -np.inf
    pack, particle = divmod(draw_shifts(count, bands, stream), WIDTH)
    if pack == 0 and particle == 0:
        return -np.inf
    for peak in range(len(design.first)):
        proposed[peak, slot] += item(bands.shifts, pack, item(bands.of_peak, peak), particle)
    return float(bands.scores[1, 0, 0] - bands.scores[1, pack, particle])


@step
def move_bands(
    design: Design,
    prior: Prior,
    guide: Guide,
    replicas: Replicas,
    pack: int,
    scratch: Scratch,
    bands: Bands,
    traffic: Traffic,
) -> None:
    """One Metropolis step for each replica of a pack, leaving p(Z, β | σ) invariant.

    It is for the anchored model, whose λ it integrates out: λ must be drawn next.
    Shifts come from the approximate Gaussian, and β from its exact conditional without the cone.
    The exact evidence corrects the one, and refusing a β outside the cone the other.
    """
    choices, proposed = replicas.choices[pack], scratch.swapped_choices[pack]
    sigma, stream = load(scratch.sigmas, 0, pack), replicas.streams[pack]
    for peak in range(len(choices)):
        store(load(choices, peak), proposed, peak)
    store(splat(-np.inf), bands.log_ratio)
    for slot in range(min(WIDTH, len(replicas.replica_at) - pack * WIDTH)):
        own = scratch.sigmas[0, pack, slot]
        bands.log_ratio[slot] = _propose(
            design, prior, guide, choices, slot, own, stream, bands, proposed
        )
        traffic.band_moves[0] += 1
    log_ratio = load(bands.log_ratio)
    if every(log_ratio == -np.inf):
        return
    for gel in range(len(design.gel_lanes) - 1):
        precisions = replicas.precisions[pack, gel]
        before = gel_evidence(design, prior, gel, sigma, precisions, choices, scratch)
        log_ratio += gel_evidence(design, prior, gel, sigma, precisions, proposed, scratch) - before
        draw_gaussian(scratch.system, prior.envelope, stream, bands.warps[gel])
        inside = in_cone(design.gaps, design.across.shape[1], bands.warps[gel])
        log_ratio = where(inside, log_ratio, -np.inf)
    accepted = log(uniform(stream)) < log_ratio
    store(where(accepted, 1.0, 0.0), scratch.kept)
    for slot in range(WIDTH):
        traffic.band_moves[1] += int(scratch.kept[slot])
    for peak in range(len(choices)):
        store(where(accepted, load(proposed, peak), load(choices, peak)), choices, peak)
    warps = replicas.warps[pack]
    for gel in range(warps.shape[0]):
        for i in range(warps.shape[1]):
            store(where(accepted, load(bands.warps, gel, i), load(warps, gel, i)), warps, gel, i)
