"""Bootstrap trees: resample the bins, take distances, link, and count the clades."""

import numpy as np

from bandmark_kernels.jit import Array, kernel
from bandmark_kernels.trees.clades import count_clades
from bandmark_kernels.trees.linkage import link

BLOCK = 16


@kernel
def bootstrap_clades(panel: Array, samples: Array, index: Array, counts: Array) -> None:
    lanes, width = len(index), panel.shape[1]
    merges = np.empty((lanes - 1, 3), np.int32)
    chain, seen = np.empty(lanes + 1, np.int32), np.empty(lanes, np.int32)
    for sample in samples:
        mean = np.zeros(width, np.float32)
        out = np.zeros((width, width), np.float32)
        for k in sample:
            for j in range(width):
                mean[j] += panel[k, j] / len(sample)
        for k in sample:
            for i in range(lanes):
                a = panel[k, i] - mean[i]
                for j in range(width):
                    out[i, j] += a * (panel[k, j] - mean[j])
        for i in range(lanes):
            mean[i] = 1 / np.sqrt(out[i, i]) if out[i, i] > 0 else 0
        for i in range(lanes):
            for j in range(i):
                out[i, j] = out[j, i] = max(1 - out[i, j] * mean[i] * mean[j], 0)
        link(out.view(np.int32), merges, chain, seen, 0, lanes - 1)
        count_clades(merges, index, counts)
