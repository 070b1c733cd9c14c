"""Axes and labels: sizes along a lane where the ladder gives them, and otherwise positions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.findings import Findings
from bandmark.stages.ladder.template import Template


@dataclass(frozen=True)
class Scale:
    """An axis: its title, and its ticks as position and label."""

    title: str
    ticks: tuple[tuple[float, str], ...]


POSITIONS = Scale("Position from the wells", tuple((i / 5, f"{i / 5:g}") for i in range(6)))


def template_of(result: Findings) -> Template | None:
    """The common scale, if the gels were aligned by a ladder."""
    template = result.cohort.template if result.cohort else None
    return template if template and template.positions else None


def lane_scale(result: Findings, ladder: Array | None = None) -> Scale:
    """The axis of aligned lanes or, given where its `ladder` bands are, of a gel as read."""
    template = template_of(result)
    if template is None or not template.sizes:
        return POSITIONS
    pairs = zip(template.pattern if ladder is None else ladder, template.sizes, strict=True)
    ticks = tuple((float(at), f"{size:g}") for at, size in pairs if not np.isnan(at))
    return Scale(f"Size ({template.unit})", ticks)


def landmark_sizes(result: Findings) -> list[str]:
    """Each landmark's size, behind ~ if it is beyond the ladder. Empty where unknown."""
    template = template_of(result)
    if result.fit is None or template is None or not template.sizes:
        return []
    positions = result.fit.grid.positions
    # Three figures, unless neighbours on a fine grid would then share a name.
    for figures in range(3, 7):
        sizes = [float(f"{size:.{figures}g}") for size in template.size_at(positions)]
        if len(set(sizes)) == len(sizes):
            break
    ends = np.nanmin(template.pattern), np.nanmax(template.pattern)
    beyond = np.abs(positions - positions.clip(*ends)) > result.fit.grid.step
    return [
        "" if np.isnan(size) else f"{'~' if far else ''}{size:,.10g}"
        for size, far in zip(sizes, beyond, strict=True)
    ]


def landmark_names(result: Findings) -> list[str]:
    """What to call each landmark: its size, or its number where sizes are unknown."""
    count = result.fit.grid.landmarks if result.fit else 0
    sizes = enumerate(landmark_sizes(result) or [""] * count, 1)
    return [f"{size} {result.settings.unit}" if size else f"landmark {at}" for at, size in sizes]


def round_down(probabilities: ArrayLike) -> Array:
    """To two decimals, so that none seems to reach a limit that it misses.

    >>> round_down([0.9499, 0.95, 0.29])
    array([0.94, 0.95, 0.29])
    """
    return np.floor(np.round(np.asarray(probabilities) * 100, 9)) / 100
