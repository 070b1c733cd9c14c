"""Benchmarks. `pytest benchmarks` prints the table of ratios."""
