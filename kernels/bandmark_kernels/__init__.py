"""Numba kernels: arrays in, arrays out. Nothing here imports `bandmark`."""
