"""Lanes whose number the user gave, and the picture does not show."""

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.comb import MISSTEP, SIGN, Comb, Evidence
from bandmark.read.image.frame import centres


def with_count(combs: list[Comb], evidence: Evidence, count: int) -> tuple[Array, str]:
    """The likeliest way to have `count` lanes where another number shows.

    Returns:
        The lanes' middles, and what was done, in words.
    """
    comb, width, columns = combs[0], evidence.width, len(evidence.shown)
    signs = evidence.shown + 0.1 * evidence.hinted
    seen = comb.teeth
    hints = np.log1p(ndimage.maximum_filter1d(signs, int(0.2 * width) * 2 + 1) / (0.1 * SIGN))

    def score(middles: Array) -> float:
        # Where nothing shows on either side, the gel is taken to be centred.
        off_centre = abs(middles.mean() / columns - 0.5)
        return np.interp(middles, np.arange(columns), hints).sum() - 2 * off_centre

    if count == len(comb.filled):
        return comb.filled, "the gaps between them were not counted"
    for other in combs:
        if len(other.teeth) == count and other.score > comb.score - MISSTEP:
            return other.teeth, "they were counted at another spacing"
    if count < len(seen):
        runs = (seen[first : first + count] for first in range(len(seen) - count + 1))
        return max(runs, key=score), "the faintest at the sides were left out"
    choices = []
    # Only every second or third well may have been loaded.
    for skip in range(1, 4 if seen.size else 1):
        step = (np.ptp(seen) / (len(seen) - 1) if len(seen) > 1 else comb.pitch) / skip
        teeth = Comb(comb.filled, step, 0).teeth
        extra = count - len(teeth)
        for before in range(extra + 1 if skip == 1 or step > width else 0):
            added = step * np.arange(1, extra + 1)
            middles = np.r_[
                teeth[0] - added[:before][::-1], teeth, teeth[-1] + added[: extra - before]
            ]
            if middles[0] >= 0 and middles[-1] < columns:
                choices.append((score(middles) + 0.5 * (not extra) - 1.5 * skip, middles))
    if choices:
        return max(choices, key=lambda each: each[0])[1], "faint or empty ones were added"
    left, right = (seen[0] - width / 2, seen[-1] + width / 2) if seen.size else (0, columns)
    left, right = max(left, 0), min(right, columns)
    return left + (right - left) * centres(count), "the width was divided evenly"
