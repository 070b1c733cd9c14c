"""Okabe and Ito's colours, which stay apart for colour-blind readers, and the greys of a gel."""

import numpy as np

from bandmark.data import Array

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
INK, GREY = "#1F2933", "#8A949E"
# A subgroup always has its number beside its colour, so the colours may repeat.
SUBGROUPS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", "#5B6670")

# Faint bands matter as much as strong ones, so the greys favour them.
_GAMMA = 0.75


def subgroup_colour(number: int) -> str:
    return SUBGROUPS[(number - 1) % len(SUBGROUPS)]


def shade_lanes(traces: Array) -> Array:
    """Darkness from 0 to 1, each lane on a scale of its own, as a correlation sees it."""
    low = np.quantile(traces, 0.2, axis=1, keepdims=True)
    return _shade(traces, low, traces.max(axis=1, keepdims=True))


def shade_gel(traces: Array, like: Array) -> Array:
    """Darkness from 0 to 1, all lanes on the one scale that suits the traces `like`."""
    return _shade(traces, *np.quantile(like, [0.05, 0.997]))


def _shade(traces: Array, low: Array, high: Array) -> Array:
    return ((traces - low) / np.where(high > low, high - low, 1)).clip(0, 1) ** _GAMMA
