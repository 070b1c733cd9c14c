"""Where the template lies on each lane of a gel, and the lanes stretched onto it."""

from collections.abc import Sequence

import numpy as np

from bandmark.data import Array
from bandmark.stages.ladder.identify import Reading
from bandmark.stages.ladder.match import carry, complete
from bandmark.stages.ladder.template import Template
from bandmark.stages.standardize import resample

# A gel is cropped unlike the template where its ladder puts the wells, or the far end, this far
# from its own. The far end has more play, since gels run for different times.
_CROPPED = (0.015, 0.045)


def ladder_origins(lanes: int, readings: Sequence[Reading], template: Template) -> Array:
    """(lanes, knots): where the gel's ladders put each of the template's knots, from 0 to 1.

    Between two ladders each lane follows both, the nearer one more.
    """
    pattern = template.pattern
    ladders = [reading for reading in readings if reading.match is not None]
    if not ladders:
        return np.tile(template.knots, (lanes, 1))
    origins = np.zeros((lanes, len(template.knots)))
    for reading, own in zip(ladders, np.eye(len(ladders)), strict=True):
        paired = ~np.isnan(reading.knots + pattern)
        top, bottom = template_ends(reading.knots, pattern)
        targets, sources = [0, *pattern[paired], 1], [top, *reading.knots[paired], bottom]
        weights = np.interp(np.arange(1, lanes + 1), [each.lane for each in ladders], own)
        origins += weights[:, None] * np.interp(template.knots, targets, sources)
    return origins


def stretch_lanes(traces: Array, origins: Array, template: Template) -> Array:
    """(lanes, template.bins), with NaN where a lane does not reach."""
    grid, knots = np.linspace(0, 1, template.bins), template.knots
    if traces.shape[1] == template.bins and np.all(origins == knots):
        return traces
    return resample(traces, np.array([np.interp(grid, knots, own) for own in origins]))


def template_ends(knots: Array, pattern: Array) -> tuple[float, float]:
    """Where the template's ends lie on a gel: at its own, unless it is cropped differently."""
    top, bottom = carry(np.array([0.0, 1.0]), pattern, complete(knots, pattern))
    if abs(top) < _CROPPED[0] and abs(bottom - 1) < _CROPPED[1]:
        return 0, 1
    top, bottom = carry(np.array([0.0, 1.0]), pattern, knots)
    return top, bottom
