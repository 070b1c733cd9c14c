"""Sample lanes with the ladder's bands, which would pass for a subgroup."""

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.text import name_some

# A lane is like the ladder if its peaks are this near the rungs, and neighbours shifted alike.
LEAST_RUNGS, MOST_SHIFT, MOST_BEND = 6, 0.04, 0.012
# Fewer such lanes than this are likelier ladders that were not listed.
PLATE = 4


def ladder_lookalikes(peaks: pd.DataFrame, pattern: Array) -> list[Notice]:
    """A warning of the lanes whose `peaks` (`gel, lane, position`) lie as the ladder's bands do."""
    ladder = pattern[np.isfinite(pattern)]
    if len(ladder) < LEAST_RUNGS:
        return []
    positions = peaks.position.to_numpy()
    lanes = peaks.groupby(["gel", "lane"], sort=False).indices.items()
    found = [place for place, rows in lanes if _is_like(positions[rows], ladder)]
    # Where the ladder fills the plate, it is what is being measured.
    if len(found) >= max(len(lanes) / 2, PLATE):
        return []
    names = name_some([f"{gel}:{lane}" for gel, lane in found])
    text = message(
        "{names}: taken for a sample, but with the bands of the ladder; list every "
        "ladder's lane in `ladder_lane`, or give its role with `samples`",
        names=names,
    )
    return [Notice("ladder-as-sample", text, [gel for gel, _ in found])] if found else []


def _is_like(peaks: Array, ladder: Array) -> bool:
    # Enough rungs of a long ladder are left to tell, if one of them has merged.
    needed = len(ladder) - (len(ladder) > LEAST_RUNGS + 1)
    if not needed <= len(peaks) <= len(ladder) + 1:
        return False
    shifts = peaks[np.abs(peaks[:, None] - ladder).argmin(axis=0)] - ladder
    shifts = shifts[np.sort(np.abs(shifts - np.median(shifts)).argsort()[:needed])]
    return bool(np.abs(shifts).max() < MOST_SHIFT and np.abs(np.diff(shifts)).max() < MOST_BEND)
