"""Bayesian dewarping: from ladder-aligned peaks to landmarks and warps.

`peak_lanes` turns a table into `gel_peaks`. `anchored` and `paper` are the models, and `chains`
runs either until it has converged. `sampling` decides which gels are `followers`. `inference` makes
a `fit` of the draws, and `misfit` and `doubts` say what is wrong with it.
"""

from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.inference import dewarp

__all__ = ["Fit", "dewarp"]
