"""Kernels of the anchored model's sampler."""
