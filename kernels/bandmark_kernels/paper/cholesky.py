"""Gaussian draws from a precision matrix, one matrix in each slot of a pack.

`system` is (n + 1, n, WIDTH), n a multiple of four: the lower triangle of Q, and b as the last row.
"""

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.paper.variates import normal
from bandmark_kernels.simd import Pack, load, sqrt, store

Four = tuple[Pack, Pack, Pack, Pack]


@inline
def _row(a: Array, i: int, j: int) -> Four:
    return load(a, i, j), load(a, i, j + 1), load(a, i, j + 2), load(a, i, j + 3)


@inline
def _column(a: Array, i: int, j: int) -> Four:
    return load(a, i, j), load(a, i + 1, j), load(a, i + 2, j), load(a, i + 3, j)


@inline
def _less(row: Four, factor: Pack, other: Four) -> Four:
    a, b, c, d = other
    return row[0] - factor * a, row[1] - factor * b, row[2] - factor * c, row[3] - factor * d


@inline
def _divide(a: Array, row: Four, i: int, j: int) -> None:
    """Solve four entries of row i against the finished diagonal block at j."""
    w = row[0] * load(a, j, j)
    x = (row[1] - w * load(a, j + 1, j)) * load(a, j + 1, j + 1)
    y = (row[2] - w * load(a, j + 2, j) - x * load(a, j + 2, j + 1)) * load(a, j + 2, j + 2)
    z = row[3] - w * load(a, j + 3, j) - x * load(a, j + 3, j + 1) - y * load(a, j + 3, j + 2)
    store(w, a, i, j)
    store(x, a, i, j + 1)
    store(y, a, i, j + 2)
    store(z * load(a, j + 3, j + 3), a, i, j + 3)


@inline
def _factor_diagonal(a: Array, j: int, second: Four, third: Four, fourth: Four, top: Pack) -> None:
    pivot = 1.0 / sqrt(top)
    b0, c0, d0 = second[0] * pivot, third[0] * pivot, fourth[0] * pivot
    b1 = 1.0 / sqrt(second[1] - b0 * b0)
    c1, d1 = (third[1] - c0 * b0) * b1, (fourth[1] - d0 * b0) * b1
    c2 = 1.0 / sqrt(third[2] - c0 * c0 - c1 * c1)
    d2 = (fourth[2] - d0 * c0 - d1 * c1) * c2
    store(pivot, a, j, j)
    store(b0, a, j + 1, j)
    store(b1, a, j + 1, j + 1)
    store(c0, a, j + 2, j)
    store(c1, a, j + 2, j + 1)
    store(c2, a, j + 2, j + 2)
    store(d0, a, j + 3, j)
    store(d1, a, j + 3, j + 1)
    store(d2, a, j + 3, j + 2)
    store(1.0 / sqrt(fourth[3] - d0 * d0 - d1 * d1 - d2 * d2), a, j + 3, j + 3)


@step
def factor(system: Array, envelope: Array) -> None:
    """Replace Q by its Cholesky factor L, with the diagonal inverted, and b by L⁻¹b.

    Works in blocks of four by four, which stay in registers, and skips the zeros left of the
    `envelope`. A slot whose Q is not positive definite in float32 ends as NaN.
    """
    n = system.shape[1]
    for i in range(0, n, 4):
        for j in range(envelope[i // 4], i + 1, 4):
            a, b = _row(system, i, j), _row(system, i + 1, j)
            c, d = _row(system, i + 2, j), _row(system, i + 3, j)
            for k in range(max(envelope[i // 4], envelope[j // 4]), j):
                known = _column(system, j, k)
                a = _less(a, load(system, i, k), known)
                b = _less(b, load(system, i + 1, k), known)
                c = _less(c, load(system, i + 2, k), known)
                d = _less(d, load(system, i + 3, k), known)
            if j == i:
                _factor_diagonal(system, j, b, c, d, a[0])
            else:
                _divide(system, a, i, j)
                _divide(system, b, i + 1, j)
                _divide(system, c, i + 2, j)
                _divide(system, d, i + 3, j)
        linear = _row(system, n, i)
        for k in range(envelope[i // 4], i):
            linear = _less(linear, load(system, n, k), _column(system, i, k))
        _divide(system, linear, n, i)


@step
def draw_gaussian(system: Array, envelope: Array, stream: Array, out: Array) -> None:
    """Fill `out` (n, WIDTH) with a draw from Normal(Q⁻¹b, Q⁻¹), given the factored system."""
    n = system.shape[1]
    for i in range(n):
        store(load(system, n, i) + normal(stream), out, i)
    for i in range(n - 1, -1, -1):
        solved = load(out, i) * load(system, i, i)
        store(solved, out, i)
        for k in range(envelope[i // 4], i):
            store(load(out, k) - solved * load(system, i, k), out, k)
