"""Products of lanes in double precision, for the tree itself."""

from bandmark_kernels.jit import Array, kernel

# A smaller distance is rounding error: the lanes are identical.
ROUNDING = 1e-13


@kernel
def dot_products(first: Array, second: Array, out: Array) -> None:
    """Fill `out` (m, n) with the products of the rows of `first` (m, bins) and `second` (n, bins).

    Every entry is summed in the same order, so equal rows give equal products wherever they are.
    """
    last_i, last_j = first.shape[0] - 1, second.shape[0] - 1
    for j0 in range(0, last_j + 1, 3):
        # A block that overhangs the edge repeats the last row.
        j1, j2 = min(j0 + 1, last_j), min(j0 + 2, last_j)
        for i0 in range(0, last_i + 1, 4):
            i1, i2, i3 = min(i0 + 1, last_i), min(i0 + 2, last_i), min(i0 + 3, last_i)
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = s30 = s31 = s32 = 0.0
            for k in range(first.shape[1]):
                a0, a1, a2, a3 = first[i0, k], first[i1, k], first[i2, k], first[i3, k]
                b0, b1, b2 = second[j0, k], second[j1, k], second[j2, k]
                s00, s01, s02 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2
                s10, s11, s12 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2
                s20, s21, s22 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2
                s30, s31, s32 = s30 + a3 * b0, s31 + a3 * b1, s32 + a3 * b2
            out[i0, j0], out[i0, j1], out[i0, j2] = s00, s01, s02
            out[i1, j0], out[i1, j1], out[i1, j2] = s10, s11, s12
            out[i2, j0], out[i2, j1], out[i2, j2] = s20, s21, s22
            out[i3, j0], out[i3, j1], out[i3, j2] = s30, s31, s32
