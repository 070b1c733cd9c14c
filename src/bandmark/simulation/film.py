"""Lane traces drawn as a scanned film."""

import numpy as np
from scipy import ndimage, special

from bandmark.data import Array
from bandmark.errors import InputError

_CLEAR_FILM = 0.92
# The optical density of the darkest band.
_DARKEST = 0.8


def render_film(
    traces: Array,
    *,
    seed: int,
    lane_width: int = 36,
    gap: int = 12,
    margin: int = 60,
    noise: float = 0.01,
    specks: int = 40,
    tilt: float = 0.0,
    bits: int = 8,
) -> Array:
    """Draw dark bands on a light film, with the wells on top and lane 1 at the left.

    Args:
        traces: (lanes, points) optical densities, on any scale. NaN is drawn as clear film.
        seed: Decides the noise and the dust.
        lane_width: Pixels across a lane. A point of a trace takes one pixel along it.
        gap: Pixels between lanes.
        margin: Pixels of clear film on every side.
        noise: The standard deviation of the grain, as a share of white.
        specks: The number of specks of dust.
        tilt: Degrees to turn the film anticlockwise.
        bits: 8 or 16.

    Returns:
        (rows, columns) grey levels, as uint8 or uint16.

    Example:
        >>> render_film(np.ones((3, 200)), seed=1, lane_width=20, gap=5, margin=10).shape
        (220, 90)
    """
    traces = np.asarray(traces, float)
    if traces.ndim != 2 or not traces.size:
        raise InputError(f"traces must have the shape (lanes, points), not {traces.shape}")
    if bits not in (8, 16):
        raise InputError(f"bits must be 8 or 16, not {bits!r}")
    if lane_width < 1 or min(gap, margin, noise, specks) < 0:
        raise InputError("lane_width must be positive; gap, margin, noise and specks not negative")
    rng = np.random.default_rng(seed)
    density = _lay_out(np.where(traces > 0, traces, 0), lane_width, gap, margin)
    density *= _DARKEST / (density.max() or 1)
    if tilt:
        density = ndimage.rotate(density, tilt, order=1)
    for _ in range(specks):
        _add_speck(density, lane_width, rng)
    light = _CLEAR_FILM * 10**-density + rng.normal(0, noise, density.shape)
    return np.rint(np.clip(light, 0, 1) * (2**bits - 1)).astype(f"uint{bits}")


def _lay_out(traces: Array, lane_width: int, gap: int, margin: int) -> Array:
    lanes, points = traces.shape
    columns = np.arange(lanes * (lane_width + gap) - gap + 2 * margin) + 0.5
    density = np.zeros((points + 2 * margin, len(columns)))
    for lane, trace in enumerate(traces):
        from_middle = np.abs(columns - margin - lane * (lane_width + gap) - lane_width / 2)
        near = from_middle < lane_width
        cover = special.ndtr((lane_width / 2 - from_middle[near]) / (0.05 * lane_width))
        density[margin : margin + points, near] += trace[:, None] * cover
    return density


def _add_speck(density: Array, lane_width: int, rng: np.random.Generator) -> None:
    radius = rng.uniform(0.02, 0.06) * lane_width
    row, column = (int(rng.integers(side)) for side in density.shape)
    reach = int(3 * radius) + 1
    rows = np.arange(max(row - reach, 0), min(row + reach + 1, density.shape[0]))
    columns = np.arange(max(column - reach, 0), min(column + reach + 1, density.shape[1]))
    distance = np.hypot(rows[:, None] - row, columns - column)
    density[np.ix_(rows, columns)] += rng.uniform(0.3, 1) * np.exp(-((distance / radius) ** 2))
