"""Bayesian dewarping: from ladder-aligned peaks to landmarks and warps.

`peak_lanes` turns a table into `gel_peaks`. `paper` is the model and one chain's steps, and
`chains` runs several until they agree. `inference` joins the two, and `fit` is the result.
"""

from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.inference import dewarp

__all__ = ["Fit", "dewarp"]
