"""Peak tables that give sizes in place of positions."""

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.stages.ladder.template import Template

# The round sizes that enclose the table's are this far from the ends of the lane.
_MARGIN = 0.05
# The lane spans a decade at least, so that the scatter of one band is not spread all over it.
_FEWEST_RUNGS = 4
_BINS = 670


def template_for_sizes(sizes: Array, unit: str) -> Template:
    """A scale that is linear in log size, with a band at each round size over their range."""
    decades = np.arange(np.floor(np.log10(sizes.min())) - 1, np.log10(sizes.max()) + 2)
    rungs = np.array([float(f"{digit}e{decade:.0f}") for decade in decades for digit in (1, 2, 5)])
    low = np.searchsorted(rungs, sizes.min(), "right") - 1
    high = np.searchsorted(rungs, sizes.max())
    short = max(_FEWEST_RUNGS - (high - low + 1), 0)
    rungs = rungs[low - short // 2 : high + (short + 1) // 2 + 1][::-1]
    depths = np.log(rungs[0] / rungs) / np.log(rungs[0] / rungs[-1])
    positions = _MARGIN + (1 - 2 * _MARGIN) * depths
    return Template("", _BINS, tuple(positions.tolist()), tuple(rungs.tolist()), unit)


def with_positions(peaks: pd.DataFrame, template: Template | None) -> pd.DataFrame:
    """The peaks with the `position` that the template gives each `size`, if they have none."""
    if "position" in peaks:
        return peaks
    if template is None or not template.sizes:
        raise InputError("the peak table gives sizes, but no sizes are known along these lanes")
    positions = template.position_at(peaks["size"])
    for _, peak in peaks[~((positions >= 0) & (positions <= 1))].iterrows():
        raise InputError(
            f"{peak.gel}:{peak.lane} has a peak of {peak['size']:g} {template.unit}, too far "
            f"beyond the scale of {template.sizes[-1]:g} to {template.sizes[0]:g}; leave it out"
        )
    return peaks.drop(columns="size").assign(position=positions)
