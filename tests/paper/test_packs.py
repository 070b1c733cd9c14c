"""Packs, their elementary functions and their random draws, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from scipy import special, stats

from bandmark_kernels import elementary, simd
from bandmark_kernels.paper import variates
from bandmark_kernels.simd import WIDTH, load, store
from monte_carlo import assert_distributed, assert_means
from paper.slots import new_streams


@numba.njit
def operate(a, b, bits, single, double, whole):
    x, y, m, n = load(a), load(b, 1, 2), load(bits, 0), load(bits, 1)
    for row, pack in enumerate(
        (
            x + y,
            2.0 - y,
            x * 3,
            x / y,
            simd.sqrt(x * x),
            simd.nearest(y),
            simd.where((x < y) | (y > 3.0), x, 7.0),
            simd.where((x == y) & (x > 0.0), 1.0, 0.0),
            simd.exponent(x * x),
            simd.exponent(simd.widen(x * x) * 2.0**-700),
            simd.scale(x, simd.nearest(y)),
            simd.to_single(simd.widen(x)),
            simd.to_single(m >> 1),
            simd.splat(simd.total(x)),
        )
    ):
        store(pack, single, row)
    store(simd.scale(simd.widen(x) + 1e-12, simd.nearest(y) * 50.0), double)
    for row, word in enumerate((m + n, m ^ n, m & n, m | n, m << 9, m >> 21)):
        store(word, whole, row)
    return simd.every(x < 1e9), simd.every(x < a.max())


@numba.njit
def evaluate(x, positive, wide, single, double):
    for i in range(len(x)):
        store(elementary.exp(load(x, i)), single, 0, i)
        store(elementary.log(load(positive, i)), single, 1, i)
        store(elementary.log_wide(load(wide, i)), single, 2, i)
        store(elementary.log_add(load(x, i), load(x, len(x) - 1 - i)), single, 3, i)
        store(elementary.exp2_wide(load(x, i) * 8.0), double, i)


@numba.njit
def fill(kind, low, high, stream, out):
    for i in range(len(out)):
        if kind == 0:
            store(simd.widen(variates.uniform(stream)), out, i)
        elif kind == 1:
            store(simd.widen(variates.normal(stream)), out, i)
        elif kind == 2:
            store(simd.widen(variates.log_gamma_variate(load(low), stream)), out, i)
        else:
            for slot in range(WIDTH):
                if kind == 3:
                    out[i, slot] = variates.slot_uniform(stream, slot)
                else:
                    out[i, slot] = variates.truncated_normal(high[0], high[1], stream, slot)


def draw(kind, packs=20_000, shapes=1.0, interval=(0, 1), stream=None):
    kind = ["uniform", "normal", "log gamma", "slot uniform", "truncated"].index(kind)
    stream = new_streams(np.random.default_rng(kind)) if stream is None else stream
    out = np.empty((packs, WIDTH))
    fill(kind, np.full(WIDTH, shapes, np.float32), np.array(interval, float), stream, out)
    return out


def test_operators_agree_with_numpy():
    rng = np.random.default_rng(0)
    x, b = (rng.normal(0, 3, shape).astype(np.float32) for shape in (WIDTH, (2, 3, WIDTH)))
    y = b[1, 2]
    x[:4] = y[:4] = 0.5, 1.5, -2.5, 4
    m, n = bits = rng.integers(0, 2**32, (2, WIDTH), np.uint32)
    single, double = np.empty((14, WIDTH), np.float32), np.empty(WIDTH)
    whole = np.empty((6, WIDTH), np.uint32)
    assert operate(x, b, bits, single, double, whole) == (True, False)
    power, rounded = np.floor(np.log2(x * x)), np.rint(y)
    exact = [x + y, 2 - y, x * 3, x / y, np.sqrt(x * x), rounded]
    exact += [np.where((x < y) | (y > 3), x, 7), (x == y) & (x > 0), power, power - 700]
    exact += [x * 2**rounded, x, (m >> 1).astype(np.float32)]
    np.testing.assert_array_equal(single[:-1], exact)
    np.testing.assert_allclose(single[-1], x.sum(), atol=1e-5)
    scaled = np.ldexp(x.astype(float) + 1e-12, rounded.astype(np.int32) * 50)
    np.testing.assert_array_equal(double, scaled)
    np.testing.assert_array_equal(whole, [m + n, m ^ n, m & n, m | n, m << 9, m >> 21])


def test_aligned_zeros_start_on_a_cache_line():
    for length in range(1, 20):
        zeros = simd.aligned_zeros((length, 3), np.float64)
        assert zeros.ctypes.data % 64 == 0
        np.testing.assert_array_equal(zeros, np.zeros((length, 3)))


def elementary_functions(x, positive, wide):
    single, double = np.empty((4, *x.shape), np.float32), np.empty(x.shape)
    evaluate(x.astype(np.float32), positive.astype(np.float32), wide, single, double)
    return *single, double


def test_exp_and_log_are_good_to_single_precision():
    rng, shape = np.random.default_rng(0), (2000, WIDTH)
    x = (rng.uniform(-80, 80, shape) * rng.choice([1, 0.01], shape)).astype(np.float32)
    positive, wide = np.exp(x), np.exp(rng.uniform(-700, 700, shape))
    positive[0] = 1 + np.arange(-8, 8) * 2.0**-23
    exp, log, log_wide, log_add, exp2_wide = elementary_functions(x, positive, wide)
    x = x.astype(float)
    # Rounding x alone moves eˣ by |x| rounding errors.
    assert (np.abs(exp / np.exp(x) - 1) < 2.0**-23 * (4 + np.abs(x))).all()
    np.testing.assert_allclose(exp2_wide, np.exp2(8 * x), rtol=5e-7)
    np.testing.assert_allclose(log, np.log(positive, dtype=float), rtol=5e-7)
    np.testing.assert_allclose(log_wide, np.log(wide), rtol=5e-7, atol=2e-7)
    np.testing.assert_allclose(log_add, np.logaddexp(x, x[::-1]), rtol=5e-7, atol=5e-7)


def test_exp_neither_underflows_nor_overflows():
    x, ones = np.repeat([[-np.inf], [-1e30], [1e30]], WIDTH, axis=1), np.ones((3, WIDTH))
    exp, *_, exp2_wide = elementary_functions(x, ones, ones)
    np.testing.assert_allclose(exp[:, 0], [2.0**-120, 2.0**-120, 2.0**120], rtol=1e-6)
    np.testing.assert_allclose(exp2_wide[:2], 2.0**-1000, rtol=1e-6)


def xoshiro(words, count):
    """xoshiro128++ on Python's whole numbers."""

    def rotate(word, by):
        return (word << by | word >> (32 - by)) % 2**32

    a, b, c, d = map(int, words)
    for _ in range(count):
        yield (rotate((a + d) % 2**32, 7) + a) % 2**32
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, (c ^ a ^ b << 9) % 2**32, rotate(d ^ b, 11)


@pytest.mark.parametrize(("kind", "precision"), [("uniform", 2**-24), ("slot uniform", 2**-32)])
def test_each_slot_follows_its_own_generator(kind, precision):
    stream = new_streams(np.random.default_rng(0))
    expected = np.array([list(xoshiro(words, 100)) for words in stream.T]).T / 2**32
    np.testing.assert_allclose(draw(kind, 100, stream=stream), expected, rtol=0, atol=precision)


@pytest.mark.parametrize("kind", ["uniform", "slot uniform"])
def test_the_extreme_bits_give_neither_zero_nor_one(kind):
    stream = np.zeros((4, WIDTH), np.uint32)
    stream[3, 1] = 2**32 - 1
    lowest, highest = draw(kind, 1, stream=stream)[0, :2]
    assert 0 < lowest < 1e-9
    assert 1 - 1e-7 < highest < 1


@pytest.mark.parametrize(("kind", "law"), [("uniform", stats.uniform), ("normal", stats.norm)])
def test_draws_have_their_distribution_and_are_independent(kind, law):
    draws = draw(kind, 60_000)
    assert_distributed(draws, law.cdf)
    z = special.ndtri(law.cdf(draws))
    assert_means(np.c_[(z**2).mean(axis=1), (z**4).mean(axis=1)], [1, 3])
    assert_means(np.abs(z.ravel()) > 3.5, 2 * special.ndtr(-3.5))
    assert_means(np.c_[z[::2] * z[1::2], (z * np.roll(z, 1, axis=1))[::2]])


@pytest.mark.parametrize("shape", [1e-3, 0.1, 0.5, 0.999, 1, 2.5, 40, 3e3, 1e6])
def test_gamma_draws_from_tiny_shapes_to_huge(shape):
    def cdf(logs):
        # Far down, where the variate itself underflows, the first term of the series is exact.
        series = np.exp(shape * np.minimum(logs, -50) - special.gammaln(shape + 1))
        return np.where(logs < -50, series, special.gammainc(shape, np.exp(logs)))

    # Slots that accept early wait for the others, so half of them get another shape.
    logs = draw("log gamma", shapes=np.tile([shape, 1.0], WIDTH // 2))[:, ::2]
    assert_distributed(logs, cdf)
    centred = logs.ravel() - special.digamma(shape)
    assert_means(np.c_[centred, centred**2], [0, special.polygamma(1, shape)])


@pytest.mark.parametrize(
    "interval",
    [
        *[(-1, 1), (-0.1, 2.3), (-0.2, 2.4), (-1e6, 1e6), (0, 9), (-9, 0), (-1e-9, 1e-9)],
        *[(1e-3, 1e6), (0.3, 0.9), (2, 3), (-3, -2), (8, 50), (40, 40.01), (-1e3, -300)],
        *[(5, 5 + 1e-7), (1e4, 1e9), (-1e4 - 1e-4, -1e4)],
    ],
    ids=str,
)
def test_truncated_normal_draws_in_far_tails_and_narrow_intervals(interval):
    draws = draw("truncated", 3000, interval=interval)
    assert interval[0] <= draws.min() <= draws.max() <= interval[1]
    # By quadrature, from the densest point out to where the density is e⁻³⁰ of that.
    mode = np.clip(0, *interval)
    reach = np.sqrt(mode**2 + 60)
    grid = np.linspace(*np.clip(interval, -reach, reach), 20_001)
    density = np.exp((mode - grid) * (mode + grid) / 2)
    area = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    assert_distributed(draws, lambda x: np.interp(x, grid, area / area[-1]))
