"""Kernels on lane traces: smoothing, peak scores, ladder matching and stretching."""
