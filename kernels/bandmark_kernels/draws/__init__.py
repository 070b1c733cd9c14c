"""Kernels that summarise posterior draws."""
