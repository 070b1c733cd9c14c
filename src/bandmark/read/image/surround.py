"""What lies around a gel: padding, frames, a scanner's lid, the corners of a turned copy."""

from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from bandmark.data import Array
from bandmark.read.image.decode import MIN_SIDE, Picture
from bandmark.read.image.frame import Box

_SIDE = 600
_FRAME = 5
_LAYERS = 3


def without_surround(picture: Picture) -> tuple[Picture, Box]:
    """The picture with its surround painted as background, and the box of what is not flat."""
    height, width = picture.grey.shape
    size = min(3 * width, _SIDE), min(3 * height, _SIDE)
    small = np.array(Image.fromarray(picture.grey).resize(size, Image.Resampling.BILINEAR))
    tolerance = 0.012 * float(np.ptp(small))
    inside = np.ones(small.shape, bool)
    for _ in range(_LAYERS):
        if (peeled := _peel(small, inside, tolerance)) is None:
            break
        inside = peeled
    if not inside.all():
        background = np.median(small[_rim(inside, 3 * _FRAME)])
        small[~inside] = background
        kept = Image.fromarray(inside).resize((width, height), Image.Resampling.NEAREST)
        picture = replace(picture, grey=np.where(np.asarray(kept), picture.grey, background))
    rows, columns = np.nonzero(np.abs(small - small[0, 0]) > tolerance)
    if not rows.size or min(np.ptp(rows), np.ptp(columns)) < 3 * MIN_SIDE:
        return picture, (0, 0, *picture.size)
    corners = np.array([[columns.min(), rows.min()], [columns.max() + 1, rows.max() + 1]])
    left, top, right, bottom = np.rint(corners * picture.size / size).astype(int).ravel().tolist()
    return picture, (left, top, right, bottom)


def _shrink(inside: Array, depth: int) -> Array:
    return ndimage.minimum_filter(inside, 2 * depth + 1, mode="constant")


def _rim(inside: Array, depth: int) -> Array:
    return inside & ~_shrink(inside, depth)


def _peel(grey: Array, inside: Array, tolerance: float) -> Array | None:
    """What is left of `inside` without its outer flat layer; None if it has no such layer."""
    rim = _rim(inside, 1)
    distance = np.abs(grey - np.median(grey[rim]))
    labels, _ = ndimage.label(inside & (distance <= tolerance))
    layer = np.isin(labels, np.setdiff1d(labels[rim], 0))
    if layer[rim].mean() < 0.5:
        return None
    # A layer encloses one solid piece and ends sharply. A gel's own background does neither.
    pieces, count = ndimage.label(inside & ~layer)
    piece = pieces == np.bincount(pieces[pieces > 0], minlength=count + 1).argmax()
    if not count or piece.sum() < 0.93 * max((inside & ~layer).sum(), _hull(piece).sum()):
        return None
    core = _shrink(piece, _FRAME)
    outline = _rim(piece, 1)
    contrast = ndimage.maximum_filter(distance * piece, 2 * _FRAME + 1)[outline]
    if core.sum() < 0.7 * piece.sum() or np.quantile(contrast, 0.3) < 4 * tolerance:
        return None
    # A thin frame is never flat at this size, so it goes with the layer around it. It shows
    # as an edge that overshoots the level further in.
    further_in = np.median(distance[_rim(core, _FRAME)])
    if np.quantile(contrast, 0.3) > further_in + 8 * tolerance:
        return core
    # A layer much like the background does no harm, and may have lanes on it or right beside it.
    return _shrink(piece, 3) if further_in > 20 * tolerance else None


def _hull(piece: Array) -> Array:
    """The piece with its notches filled, along rows and along columns."""
    reach = np.logical_or.accumulate
    filled = [
        reach(piece, axis) & np.flip(reach(np.flip(piece, axis), axis), axis) for axis in (0, 1)
    ]
    return filled[0] | filled[1]
