"""Kernels on lane traces: smoothing, peak scores and stretching."""
