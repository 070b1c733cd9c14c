"""Kernels of the published model's sampler."""
