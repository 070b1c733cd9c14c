"""Random draws from a `stream`: the four words of a xoshiro256+ generator (Blackman and Vigna)."""

import math

import numpy as np

from bandmark_kernels.jit import Array, step


@step
def uniform(stream: Array) -> float:
    """Strictly between 0 and 1."""
    a, b = stream[0], stream[1]
    bits = a + stream[3]
    c, d = stream[2] ^ a, stream[3] ^ b
    stream[0], stream[1] = a ^ d, b ^ c
    stream[2] = c ^ (b << np.uint64(17))
    stream[3] = (d << np.uint64(45)) | (d >> np.uint64(19))
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@step
def normal(stream: Array) -> float:
    """Leva's ratio of uniforms, which seldom needs a logarithm."""
    while True:
        u, v = uniform(stream), 1.7156 * (uniform(stream) - 0.5)
        x, y = u - 0.449871, abs(v) + 0.386595
        q = x * x + y * (0.196 * y - 0.25472 * x)
        if q < 0.27597 or (q < 0.27846 and v * v < -4 * u * u * math.log(u)):
            return v / u


@step
def gamma(shape: float, stream: Array) -> float:
    """Gamma(shape, 1), by Marsaglia and Tsang's method."""
    boost = 1.0
    if shape < 1:
        boost, shape = uniform(stream) ** (1 / shape), shape + 1
    mode = shape - 1 / 3
    spread = 1 / math.sqrt(9 * mode)
    while True:
        z = normal(stream)
        root, u = 1 + spread * z, uniform(stream)
        cube = root * root * root
        if root > 0 and (
            u < 1 - 0.0331 * z * z * z * z
            or math.log(u) < z * z / 2 + mode * (1 - cube + math.log(cube))
        ):
            return mode * cube * boost


@step
def accepts(log_ratio: float, stream: Array) -> bool:
    """The Metropolis test. NaN fails it."""
    return log_ratio >= 0 or math.log(uniform(stream)) < log_ratio
