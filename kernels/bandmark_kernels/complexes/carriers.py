"""Who carries two complexes, and at what titre: summed out, or drawn.

Everything is given the other complexes' carriers, and is relative to the likelihood without the
two. Only the sera with a peak on one of their bands are looked at one by one.
"""

import math

from numpy.random import Generator

from bandmark_kernels.complexes.layout import (
    BARE,
    CHANCE,
    FOUND,
    GROWTH,
    SHOWN,
    STEPS,
    STRONG_NOISE,
    BandPeaks,
    ComplexState,
    ComplexWork,
    constants,
)
from bandmark_kernels.complexes.sources import find_holders, noise, source
from bandmark_kernels.complexes.variates import pick
from bandmark_kernels.jit import Array, inline, step

# Rows of `terms`. For each complex: the product over all its peaks, that over the peaks that
# the other lacks, and one peak's `hit` and `under`.
ALL, APART, HIT, UNDER = 0, 2, 4, 6
FIRST, SECOND = constants(0, 1)


@step
def _gather(
    peaks: BandPeaks,
    state: ComplexState,
    work: ComplexWork,
    rows: tuple[int, int],
    skip: tuple[int, int],
) -> tuple[int, int, int]:
    """Link the peaks on the two rows' bands by lane. Returns their sizes, and the sera met."""
    level, titre, holders, growth = state.level, state.titre, work.holders, work.growth
    lanes, room, head, met = peaks.lane, work.room, work.head, work.met
    scale = noise(state.scales, STRONG_NOISE)
    first = second = sera = 0
    for band in range(level.shape[1]):
        one, two = level[rows[0], band], level[rows[1], band]
        if math.isnan(one) and math.isnan(two):
            continue
        growth[0, band] = 0.0 if math.isnan(one) else math.exp(one / scale)
        growth[1, band] = 0.0 if math.isnan(two) else math.exp(two / scale)
        first += not math.isnan(one)
        second += not math.isnan(two)
        start, stop = peaks.starts[band], peaks.starts[band + 1]
        for peak in range(start, stop):
            room[peak] = work.background[peak]
            work.link[peak], head[lanes[peak]] = head[lanes[peak]], peak
            serum = peaks.serum[lanes[peak]]
            if not met[serum]:
                met[serum], work.sera[sera] = True, serum
                sera += 1
        for other in range(find_holders(state, band, skip[0], skip[1], holders)):
            grown = math.exp(level[holders[other], band] / scale)
            for peak in range(start, stop):
                at = titre[holders[other], lanes[peak]]
                if at >= 0:
                    decay = work.decay[peak] * grown * work.steps[GROWTH, at]
                    keep, hit, under = source(decay, work.steps[SHOWN, at], scale)
                    room[peak] *= under / (keep + room[peak] * hit)
    return first, second, sera


@inline
def _weigh_lane(
    bands: Array, work: ComplexWork, lane: int, scale: float
) -> tuple[float, float, float, bool]:
    """A lane's likelihood with the first complex, the second and both, over that with no peaks.

    Leaves the titres' weights in `terms`, or for both in `joint` if they share a peak, which the
    last value says.
    """
    terms, joint, steps, growth = work.terms, work.joint, work.steps, work.growth
    for row in range(4):
        for at in range(STEPS):
            terms[row, at] = steps[BARE + row % 2, at]
    shared, peak = False, work.head[lane]
    while peak >= 0:
        band, room, known = bands[peak], work.room[peak], not math.isnan(work.decay[peak])
        both = growth[0, band] > 0 and growth[1, band] > 0
        for side in range(2):
            if growth[side, band] == 0:
                continue
            decay = work.decay[peak] * growth[side, band]
            for at in range(STEPS):
                keep, hit, under = source(decay * steps[GROWTH, at], steps[SHOWN, at], scale)
                found = steps[FOUND, at]
                terms[HIT + side, at], terms[UNDER + side, at] = hit * found, under * found
                factor = (keep + room * hit) * found
                terms[ALL + side, at] *= factor
                terms[APART + side, at] *= 1.0 if both else factor
        if both:
            for one in range(STEPS):
                under = terms[UNDER, one]
                alone = (under if known else steps[FOUND, one]) + room * terms[HIT, one]
                for two in range(STEPS):
                    keep = terms[UNDER + 1, two] if known else steps[FOUND, two]
                    factor = alone * keep + room * under * terms[HIT + 1, two]
                    place = one * STEPS + two
                    joint[place] = joint[place] * factor if shared else factor
            shared = True
        peak = work.link[peak]
    first = second = 0.0
    for at in range(STEPS):
        first += terms[ALL, at]
        second += terms[ALL + 1, at]
    if not shared:
        return first, second, first * second, False
    together = 0.0
    for one in range(STEPS):
        for two in range(STEPS):
            joint[one * STEPS + two] *= terms[APART, one] * terms[APART + 1, two]
            together += joint[one * STEPS + two]
    return first, second, together, True


@step
def _miss(steps: Array, bands: int, side: int) -> float:
    """The chance that a carrier's lane shows none of so many bands. Fills that side's BARE."""
    total = 0.0
    for at in range(STEPS):
        steps[BARE + side, at] = steps[CHANCE, at]
    for _ in range(bands):
        for at in range(STEPS):
            steps[BARE + side, at] /= steps[FOUND, at]
    for at in range(STEPS):
        total += steps[BARE + side, at]
    for at in range(STEPS):
        steps[BARE + side, at] /= total
    return total


@inline
def _bare(prevalence: float, missed: float, lanes: int) -> float:
    """The likelihood of a serum with none of a complex's bands."""
    return 1 - prevalence + prevalence * (missed if lanes == 1 else math.pow(missed, lanes))


@step
def weigh_pair(
    peaks: BandPeaks,
    state: ComplexState,
    work: ComplexWork,
    rows: tuple[int, int],
    skip: tuple[int, int],
    draw: bool,
    rng: Generator,
) -> float:
    """The log likelihood with two `rows` in place of the complexes `skip`, carriers summed out.

    With `draw`, their carriers and titres are drawn from their conditional instead.
    """
    scale = noise(state.scales, STRONG_NOISE)
    size_one, size_two, met = _gather(peaks, state, work, rows, skip)
    miss_one, miss_two = _miss(work.steps, size_one, FIRST), _miss(work.steps, size_two, SECOND)
    one = state.prevalence[rows[0]] if size_one else 0.0
    two = state.prevalence[rows[1]] if size_two else 0.0
    titre, head, weights, firsts = state.titre, work.head, work.weights, peaks.first_lane
    total = 0.0
    for kind in range(len(peaks.repeats)):
        lanes, sera = peaks.repeats[kind, 0], peaks.repeats[kind, 1]
        total += sera * math.log(_bare(one, miss_one, lanes) * _bare(two, miss_two, lanes))

    for index in range(len(firsts) - 1 if draw else met):
        serum = index if draw else work.sera[index]
        start, stop = firsts[serum], firsts[serum + 1]
        neither, first = (1 - one) * (1 - two), one * (1 - two)
        second, both = (1 - one) * two, one * two
        shared, product = False, 1.0
        for lane in range(start, stop):
            a = b = c = 1.0
            if head[lane] >= 0:
                a, b, c, shared = _weigh_lane(peaks.band, work, lane, scale)
            first, second = first * a * miss_one, second * b * miss_two
            both *= c * miss_one * miss_two
            product = neither + first + second + both
            if lane + 1 < stop:  # many replicates would overflow
                total += math.log(product)
                neither, first = neither / product, first / product
                second, both = second / product, both / product
        if draw:
            weights[0], weights[1], weights[2], weights[3] = neither, first, second, both
            carried = pick(weights, rng)
            for lane in range(start, stop):
                at_one = at_two = -1
                if carried and (stop - start > 1 or head[lane] < 0):
                    shared = _weigh_lane(peaks.band, work, lane, scale)[3]
                if carried == 3 and shared:
                    at_one, at_two = divmod(pick(work.joint, rng), STEPS)
                else:
                    at_one = pick(work.terms[ALL], rng) if carried & 1 else -1
                    at_two = pick(work.terms[ALL + 1], rng) if carried & 2 else -1
                titre[rows[0], lane], titre[rows[1], lane] = at_one, at_two
        else:
            lanes = stop - start
            total += math.log(product / (_bare(one, miss_one, lanes) * _bare(two, miss_two, lanes)))
        work.met[serum] = False
        for lane in range(start, stop):
            head[lane] = -1
    return total
