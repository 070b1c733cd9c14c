"""Bayesian dewarping: from ladder-aligned peaks to landmarks and warps.

`gels`, `grid` and `model` lay the problem out for the kernels. `sampling` runs each `chain` through
`warmup` by a `schedule`, until the `diagnostics` of its `posterior` pass. `fit` is the result.
"""

from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.fitting import dewarp

__all__ = ["Fit", "dewarp"]
