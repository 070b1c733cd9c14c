"""Kernels of the dewarping sampler."""
