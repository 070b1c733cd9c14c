"""Random draws, a pack at a time or for one slot of a pack.

`stream` is a (4, WIDTH) uint32 array: a xoshiro128++ generator (Blackman and Vigna) for each slot.
"""

import math

import numpy as np

from bandmark_kernels.elementary import at_least, log
from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.simd import Pack, every, load, splat, sqrt, store, to_single, where

BELOW_ONE = 1 - 2.0**-24


@inline
def _bits(stream: Array) -> Pack:
    a, b, c, d = load(stream, 0), load(stream, 1), load(stream, 2), load(stream, 3)
    total = a + d
    c ^= a
    d ^= b
    store(a ^ d, stream, 0)
    store(b ^ c, stream, 1)
    store(c ^ (b << 9), stream, 2)
    store((d << 11) | (d >> 21), stream, 3)
    return ((total << 7) | (total >> 25)) + a


@inline
def uniform(stream: Array) -> Pack:
    """Strictly between 0 and 1."""
    draw = to_single(_bits(stream) >> 1) * 2.0**-31 + 2.0**-32
    return where(draw < BELOW_ONE, draw, BELOW_ONE)


@inline
def normal(stream: Array) -> Pack:
    """Box and Muller's transform, with the sine as its Taylor series over half a turn."""
    radius = sqrt(log(uniform(stream)) * -2.0)
    angle = (uniform(stream) - 0.5) * math.pi
    square = angle * angle
    series = (square * (-1 / 39916800) + 1 / 362880) * square - 1 / 5040
    series = (series * square + 1 / 120) * square - 1 / 6
    return radius * angle * (series * square + 1.0)


@step
def log_gamma_variate(shape: Pack, stream: Array) -> Pack:
    """A Gamma(shape, 1) draw (Marsaglia and Tsang), as a logarithm so that it cannot underflow."""
    small = shape < 1.0
    mode = where(small, shape + 1.0, shape) - 1 / 3
    spread = 1.0 / sqrt(mode * 9.0)
    result = splat(np.inf)
    while not every(result < np.inf):
        z = normal(stream)
        x = z * spread
        log_root = log(at_least(x + 1.0, 1e-30))
        # The usual test subtracts terms as large as the shape. Its series in x does not.
        series = ((((x * (-1 / 9) + 1 / 8) * x - 1 / 7) * x + 1 / 6) * x - 1 / 5) * x + 1 / 4
        square = x * x
        direct = x - square * 0.5 + square * x * (1 / 3) - log_root
        loss = where(square < 0.01, series * square * square, direct) * mode * 3.0
        accept = (x > -1.0) & (log(uniform(stream)) + loss < 0.0) & (result == np.inf)
        result = where(accept, log_root * 3.0, result)
    return result + log(mode) + where(small, log(uniform(stream)) / shape, 0.0)


@step
def slot_uniform(stream: Array, slot: int) -> float:
    """One slot's uniform draw, strictly between 0 and 1."""
    low = 0xFFFFFFFF
    a, b = np.int64(stream[0, slot]), np.int64(stream[1, slot])
    c, d = stream[2, slot] ^ a, stream[3, slot] ^ b
    total = (a + stream[3, slot]) & low
    stream[0, slot] = a ^ d
    stream[1, slot] = b ^ c
    stream[2, slot] = (c ^ (b << 9)) & low
    stream[3, slot] = ((d << 11) | (d >> 21)) & low
    return float(((((total << 7) | (total >> 25)) + a) & low) + 0.5) * 2.0**-32


@step
def truncated_normal(low: float, high: float, stream: Array, slot: int) -> float:
    """A standard normal draw between finite `low` and `high`, exact however far in a tail.

    Rejection sampling after Robert (1995); each branch accepts more than a third of its proposals.
    """
    sign = 1.0
    if high < 0:
        low, high, sign = -high, -low, -1.0
    if low > 0:
        # An exponential proposal, itself truncated, so that a narrow interval costs no more.
        rate = (low + math.sqrt(low * low + 4)) / 2
        mass = math.expm1(-rate * (high - low))
        best = min(rate, high) - rate
        while True:
            x = low - math.log1p(slot_uniform(stream, slot) * mass) / rate
            if 2 * math.log(slot_uniform(stream, slot)) <= best * best - (x - rate) ** 2:
                return sign * x
    while True:
        first, second = slot_uniform(stream, slot), slot_uniform(stream, slot)
        if high - low < 2.5:
            x = low + (high - low) * first
            if 2 * math.log(second) <= -x * x:
                return x
        else:
            x = math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)
            if low < x < high:
                return x
