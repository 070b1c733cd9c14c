"""Colour that an imager added for display, and that says nothing of brightness.

A false-colour picture holds one quantity, drawn through a palette. A grey picture may have its
saturated pixels painted. Both must be undone, or a band's top is read as a hole.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.notices import Notice

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SAMPLE = 150_000
# In shares of the full scale: the most that a grey's channels differ, and the least for paint.
_GREY, _VIVID = 0.1, 0.45
# The cells along each side of the cube of colours.
_CELLS = 32
# More cells than this, at half as many to a side, are not near one line.
_MOST_CELLS = 900
_COMMON = (
    "jet", "turbo", "rainbow", "gist_rainbow", "hsv", "nipy_spectral", "Spectral", "coolwarm",
    "hot", "afmhot", "viridis", "plasma", "inferno", "magma", "cividis", "gnuplot", "gnuplot2",
)  # fmt: skip


class Paint(NamedTuple):
    """The level of each cell of the cube of colours that is paint; NaN for the others."""

    levels: Array
    notices: tuple[Notice, ...] = ()

    def apply(self, colours: Array) -> Array:
        levels = self.levels[_cells(colours)]
        return np.where(np.isnan(levels), colours @ LUMA, levels)


class Palette(NamedTuple):
    """(256, 3) the colours that stand for the levels from 0 to 1."""

    line: Array
    notices: tuple[Notice, ...] = ()

    def apply(self, colours: Array) -> Array:
        cells = _cells(colours, 256)
        _, first, which = np.unique(cells, return_index=True, return_inverse=True)
        places, _ = _nearest(self.line, colours.reshape(-1, 3)[first])
        return (places / 255).astype(np.float32)[which].reshape(cells.shape)


def palette_levels(palette: Array, indices: Array) -> Array | None:
    """The level of each entry, if a palette of (entries, 3) only displays the stored numbers.

    A display palette runs smoothly, but for a painted entry at either end. The palette of a
    picture that was cut down to 256 colours is in no order, and its numbers mean nothing.
    """
    steps = np.linalg.norm(np.diff(palette, axis=0), axis=1)
    inner = palette[len(palette) // 50 : len(palette) - len(palette) // 50]
    brightness = inner @ LUMA
    if np.ptp(inner, axis=1).max() < _GREY / 4:
        # Greys mean what they show, in any order. Paint at an end goes on from the entry beside it.
        levels = palette @ LUMA
        grey = np.flatnonzero(np.ptp(palette, axis=1) < _GREY)
        return np.interp(np.arange(len(palette)), grey, levels[grey])
    used = np.ptp(indices[:: max(len(indices) // 200, 1)])
    bends = np.linalg.norm(np.diff(palette, 2, axis=0), axis=1)
    if used < 8 or (steps > 0.1).mean() > 0.08 or np.mean(bends > 0.03) > 0.16:
        return None
    if (steps[len(steps) // 2 :] == 0).all():  # A short list of colours, padded.
        return None
    ramp = np.linspace(0, 1, len(palette))
    return ramp[::-1] if brightness[0] > max(brightness[-1], 0.8) else ramp


def find_recolouring(samples: Array, full_scale: float) -> Paint | Palette | None:
    """How to read (rows, columns, 3) colours that are paint or a palette; None for true colour."""
    step = max(int(np.sqrt(samples[..., 0].size / _SAMPLE)), 1)
    colours = samples[::step, ::step].astype(np.float32) / np.float32(full_scale)
    red, green, blue = np.moveaxis(colours, -1, 0)
    chroma = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    if chroma.max() < _VIVID:
        return None
    if (chroma < _GREY).mean() > 0.5 and (paint := _paint(colours, chroma)):
        return paint
    return _false_colour(colours)


def _cells(colours: Array, side: int = _CELLS) -> Array:
    red, green, blue = np.moveaxis(np.clip(colours * side, 0, side - 1).astype(np.int32), -1, 0)
    return (red * side + green) * side + blue


@cache
def _cube() -> Array:
    """(cells, 3) the colour in the middle of each cell."""
    return (np.indices((_CELLS,) * 3, np.float32).reshape(3, -1).T + 0.5) / _CELLS


def _paint(colours: Array, chroma: Array) -> Paint | None:
    """Paint is of a flat colour, and the greys around it approach the end of their range.

    A stain's colour fades gradually, and a coloured label has plain background around it.
    """
    grey = chroma < _GREY
    brightness = colours @ LUMA
    ground = np.median(brightness[grey][::7])
    levels, cells, left = np.full(_CELLS**3, np.nan, np.float32), _cells(colours), chroma > _VIVID
    for _ in range(2):  # Some imagers paint both ends of the range.
        if not left.any():
            break
        paint = _cube()[np.bincount(cells[left]).argmax()]
        hue = paint - paint.mean()
        # Compression mixes paint with the grey beside it.
        tints = _cube() - _cube().mean(axis=1, keepdims=True)
        shares = tints @ hue / (hue @ hue)
        astray = np.linalg.norm(tints - shares[:, None] * hue, axis=1)
        tinted = (shares > 0.15) & (astray < 0.1 + 0.2 * shares)
        painted, solid = tinted[cells], (tinted & (shares > 0.6))[cells]
        left &= ~painted
        rim = brightness[ndimage.binary_dilation(painted) & grey]
        if not rim.size or solid.sum() < 0.2 * painted.sum():
            continue
        beside = np.median(rim)
        end = float(beside > ground if abs(beside - ground) > 0.25 else beside > 0.5)
        if abs(end - beside) < max(0.75 * abs(end - ground), 0.04):
            levels[tinted] = end
    return None if np.isnan(levels).all() else Paint(levels)


def _false_colour(colours: Array) -> Palette | None:
    """A palette's colours lie along one line through the cube. Their level is the way along it.

    A stain's colours may lie near a line too, but they are of one hue, and noise takes them off it.
    """
    colours = colours.reshape(-1, 3)
    cells = _cells(colours, _CELLS // 2)
    used = np.flatnonzero(counts := np.bincount(cells))
    counts = counts[used]
    if not 8 <= len(used) <= _MOST_CELLS:
        return None
    few = len(np.unique(_cells(colours[::3], 256))) <= 256
    if not few and np.ptp(np.unravel_index(used, (_CELLS // 2,) * 3), axis=0).mean() < _CELLS / 5:
        return None
    means = np.transpose([np.bincount(cells, each)[used] for each in colours.T]) / counts[:, None]
    line = _evenly(means[_longest_path(means, counts)])
    places, astray = _nearest(line, means)
    # Each cell has some say, or the background alone would decide.
    missed = np.average(astray, weights=np.sqrt(counts))
    exact = few and missed < 0.015
    brightness = line @ LUMA
    turning = np.abs(np.diff(brightness)).sum() - np.ptp(brightness) > 0.12
    tints = line - line.mean(axis=1, keepdims=True)
    many_hues = (tints @ tints.T).min() < -0.2 and np.median(np.ptp(line, axis=1)) > 0.55
    if not exact and not (turning and many_hues and missed < 0.08):
        return None
    if (named := _named_palette(line, 0.012 if exact else 0.06)) is not None:
        return Palette(named)
    if not turning and brightness.std() > 0.1 * np.ptp(line, axis=0).max():
        return None
    text = (
        "the picture is in false colours, whose order was worked out from the picture; "
        "heights are approximate, so use a greyscale export if there is one"
    )
    line = line[::-1] if np.average(places, weights=counts) > len(line) / 2 else line
    return Palette(line, (Notice("colours-guessed", text),))


def _longest_path(colours: Array, counts: Array) -> list[int]:
    """The colours from end to end of the tree that joins common neighbours first."""
    from scipy.sparse import csgraph

    apart = np.linalg.norm(colours[:, None] - colours, axis=2)
    rarity = counts**-0.25
    joined = csgraph.minimum_spanning_tree(apart * (rarity[:, None] + rarity)).toarray() > 0
    lengths = joined * apart * np.minimum(np.minimum(counts[:, None], counts) / 10, 1)
    start = csgraph.dijkstra(lengths, False, int(counts.argmax())).argmax()
    distances, previous = csgraph.dijkstra(lengths, False, start, True)
    path = [int(distances.argmax())]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return path


def _evenly(line: Array) -> Array:
    """256 colours at even steps along a line."""
    way = np.r_[0, np.cumsum(np.abs(np.diff(line, axis=0)).max(axis=1))]
    return np.transpose([np.interp(np.linspace(0, way[-1], 256), way, each) for each in line.T])


def _nearest(line: Array, colours: Array) -> tuple[Array, Array]:
    """For each colour, the nearest on a line and how far off it is."""
    from scipy.spatial import KDTree

    distances, places = KDTree(line).query(colours)
    return places, distances


def _named_palette(line: Array, tolerance: float) -> Array | None:
    """The common palette that a line of colours is part of, whose steps are then known."""
    from matplotlib import colormaps

    palettes = [colormaps[name](np.linspace(0, 1, 256))[:, :3] for name in _COMMON]
    missed = [_nearest(palette, line)[1].mean() for palette in palettes]
    return palettes[int(np.argmin(missed))] if min(missed) < tolerance else None
