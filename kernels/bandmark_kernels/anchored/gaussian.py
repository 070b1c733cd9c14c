"""A Gaussian draw from its precision Q and linear term b.

The unknowns come in blocks of `size`, a pack to a block. `system[i, c]` is block c of row i of Q,
needed from the row's own block on, and the row after Q's is b.
"""

import math

from bandmark_kernels.anchored.variates import normal
from bandmark_kernels.jit import Array, step
from bandmark_kernels.simd import item, load, store, total


@step
def draw_gaussian(
    system: Array, blocks: int, size: int, noisy: bool, stream: Array, out: Array
) -> None:
    """Fill `out` (blocks, WIDTH) with a draw from Normal(Q⁻¹b, Q⁻¹) or, unless `noisy`, its mean.

    `system` is left with the upper Cholesky factor of Q.
    """
    rows = blocks * size
    for block in range(blocks):
        for entry in range(size):
            row, pivot = block * size + entry, 1.0
            for later in range(block, blocks):
                rest = load(system, row, later)
                for earlier in range(row):
                    rest -= load(system, earlier, later) * item(system, earlier, block, entry)
                if later == block:
                    store(rest, system, row, later)
                    pivot = 1 / math.sqrt(item(system, row, block, entry))
                store(rest * pivot, system, row, later)
            solved = item(system, rows, block, entry) * pivot
            for later in range(block, blocks):
                rest = load(system, rows, later) - load(system, row, later) * solved
                store(rest, system, rows, later)
            for before in range(entry):
                system[row, block, before] = 0.0
            out[block, entry] = solved + normal(stream) if noisy else solved
        for entry in range(size, out.shape[1]):
            out[block, entry] = 0.0
    for row in range(rows - 1, -1, -1):
        block, entry = divmod(row, size)
        target, out[block, entry] = out[block, entry], 0.0
        known = load(system, row, block) * load(out, block)
        for later in range(block + 1, blocks):
            known += load(system, row, later) * load(out, later)
        out[block, entry] = (target - total(known)) / item(system, row, block, entry)
