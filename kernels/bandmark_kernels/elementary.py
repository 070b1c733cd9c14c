"""exp and log on packs, to float32 precision. Numba's own are scalar calls."""

import math

from bandmark_kernels.jit import inline
from bandmark_kernels.simd import Pack, exponent, nearest, scale, to_single, where, widen

LN2 = math.log(2)
LOG2E = 1 / LN2


@inline
def at_least(x: Pack, floor: Pack) -> Pack:
    return where(x > floor, x, floor)


@inline
def _exp2_near_zero(x: Pack) -> Pack:
    """2ˣ for |x| ≤ 1/2: the Chebyshev interpolant of degree 5."""
    series = x * 1.339086337e-3 + 9.676031918e-3
    series = series * x + 5.550357114e-2
    series = series * x + 2.402210749e-1
    series = series * x + 6.931471880e-1
    return series * x + 1.000000075


@inline
def exp2_wide(x: Pack) -> Pack:
    """2ˣ as float64, for x below 1000; at least 2⁻¹⁰⁰⁰."""
    x = at_least(x, -1000.0)
    whole = nearest(x)
    return scale(widen(_exp2_near_zero(x - whole)), whole)


@inline
def exp(x: Pack) -> Pack:
    """eˣ, held between 2⁻¹²⁰ and 2¹²⁰."""
    x = at_least(x * LOG2E, -120.0)
    x = where(x < 120.0, x, 120.0)
    whole = nearest(x)
    return scale(_exp2_near_zero(x - whole), whole)


@inline
def log(x: Pack) -> Pack:
    """The logarithm of positive normal float32s, by the series of artanh."""
    power = exponent(x * math.sqrt(2))
    rest = scale(x, 0.0 - power)
    ratio = (rest - 1.0) / (rest + 1.0)
    square = ratio * ratio
    series = ((square * (2 / 9) + 2 / 7) * square + 2 / 5) * square + 2 / 3
    return (series * square + 2.0) * ratio + power * LN2


@inline
def log_wide(x: Pack) -> Pack:
    """The logarithm of positive normal float64s, as float32."""
    power = exponent(x)
    return log(to_single(scale(x, 0.0 - power))) + power * LN2


@inline
def log_add(a: Pack, b: Pack) -> Pack:
    """log(eᵃ + eᵇ)."""
    larger = at_least(a, b)
    return larger + log(exp(where(a > b, b, a) - larger) + 1.0)
