"""Complexes: bands that go together, the sera that carry them, and what those sera share."""

from bandmark.stages.complexes.fit import ComplexFit

__all__ = ["ComplexFit"]
