"""The physics of a slab gel: how far a protein runs, and what the scanner then sees."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array

# The share of a raw lane that lies above the dye front. Positions here run from 0 to 1 over it.
KEPT = 670 / 700
# The unit of a lane's own error: the spacing of the paper's landmarks.
STEP = 1 / 101
LADDER = (200.0, 116.0, 97.0, 66.0, 45.0, 31.0, 21.5)
_BAND_WIDTH = 0.0065
_NOISE = 0.004
# Up to this warp, adding the displacement keeps bands in order. More is added a little at a time.
_GENTLE_WARP = 3


def _ideal_ladder() -> Array:
    """Large proteins crowd near the wells, as they do in a gel of even density."""
    logs = np.log(LADDER)
    depth = (logs[0] - logs) / (logs[0] - logs[-1])
    return 0.075 + 0.37 * depth + 0.495 * depth**2


IDEAL_LADDER = _ideal_ladder()


@dataclass(frozen=True, eq=False)
class Migration:
    """Where things ended up on one gel.

    Attributes:
        ladder: (bands,) in lane 1.
        proteins: (lanes - 1, proteins) where each protein lies, or would, in each sample lane.
    """

    ladder: Array
    proteins: Array

    def aligned(self, ideal_ladder: Array) -> Array:
        """`proteins`, once the ladder is stretched onto the ideal one."""
        return np.interp(self.proteins, [0, *self.ladder, 1], [0, *ideal_ladder, 1])


def run_gel(ideal: Array, lanes: int, warp: float, rng: np.random.Generator) -> Migration:
    """Move proteins from their `ideal` positions by the gel's speed, smile, tilt and a hot spot."""
    speed, gradient = rng.normal(0, [0.01, 0.008]).clip(-0.02, 0.02)
    smile, tilt, spot = rng.normal([0.007, 0, 0], [0.004, 0.005, 0.006]).clip(-0.012, 0.012)
    spot_depth, spot_side = rng.uniform([0.2, -1], [0.8, 1])
    gentle = min(warp, _GENTLE_WARP)

    def heat(depth: Array, side: Array, reach: float) -> Array:
        # The middle of a gel runs warmer, and so faster, than its edges.
        across = smile * (1 - side**2) + tilt * side
        local = spot * np.exp(
            -(((depth - spot_depth) / 0.2) ** 2) - ((side - spot_side) / 0.6) ** 2
        )
        return local * np.sin(np.pi * depth) + across * np.sin(reach * np.pi * depth)

    def travel(depth: Array, side: Array, scatter: Array) -> Array:
        even = depth * (1 + speed) + gradient * np.sin(np.pi * depth)
        depth = even + gentle * heat(depth, side, 0.85) + scatter
        # The rest spares the lane's ends, so that no band leaves the gel.
        parts = int(np.ceil(warp - gentle))
        for _ in range(parts):
            depth = depth + (warp - gentle) / parts * heat(depth, side, 1)
        return depth

    sides = np.linspace(-1, 1, lanes)
    # A ladder's dyed proteins never run quite at their stated weights.
    ladder = travel(IDEAL_LADDER, sides[0], rng.normal(0, 0.003, len(IDEAL_LADDER)))
    proteins = travel(ideal, sides[1:, None], rng.normal(0, 0.0012, (lanes - 1, len(ideal))))
    return Migration(ladder, proteins)


def run_alone(depths: Array, jitter: float, rng: np.random.Generator) -> Array:
    """Shift and stretch each row of `depths`, by `jitter` steps (sd) half way down the lane."""
    shift, stretch = jitter * STEP * rng.normal(size=(2, len(depths), 1)).clip(-2.5, 2.5)
    return depths + 0.6 * shift + 1.6 * stretch * depths


def draw_bands(
    rows: Array, centres: Array, heights: Array, widths: Array, shape: tuple[int, int]
) -> Array:
    """Raw traces of this `shape` that hold Gaussian bands, and nothing else."""
    lanes, points = shape
    # Drawing each band only near its centre keeps large cohorts quick.
    near = np.round(centres * KEPT * (points - 1)).astype(int)[:, None] + np.arange(-50, 51)
    distances = (near / (KEPT * (points - 1)) - centres[:, None]) / widths[:, None]
    bands = heights[:, None] * np.exp(-0.5 * distances**2)
    on_gel = (near >= 0) & (near < points)
    cells = (rows[:, None] * points + near)[on_gel]
    return np.bincount(cells, bands[on_gel], lanes * points).reshape(shape)


def scan(run: Migration, densities: Array, hazy: bool, rng: np.random.Generator) -> Array:
    """(lanes, points) raw traces, the ladder first, given `densities` shaped as `run.proteins`."""
    lanes, points = len(densities) + 1, int(rng.integers(1440, 1560))
    depth = np.linspace(0, 1 / KEPT, points)
    rows, proteins = np.nonzero(densities)
    centres = np.concatenate([run.ladder, run.proteins[rows, proteins]])
    heights = np.concatenate([rng.uniform(0.18, 0.3, len(run.ladder)), densities[rows, proteins]])
    rows = np.concatenate([np.zeros(len(run.ladder), int), rows + 1])

    # Bands diffuse as they run.
    widths = _BAND_WIDTH * (0.9 + 0.4 * centres)
    if hazy:
        # On a film exposed for its faint bands, the strong ones bloom.
        widths *= 1 + 0.5 * np.minimum(heights, 1) * (rows > 0)
        smear = _haze(depth, lanes - 1, rng)
    else:
        smear = rng.uniform(0.03, 0.1, (lanes - 1, 1)) * np.exp(-depth / 0.3)
    traces = draw_bands(rows, centres, heights, widths, (lanes, points))
    traces[1:] += smear
    dye_front = 0.1 * np.exp(-0.5 * ((depth - 1.032) / 0.006) ** 2)
    exposure = rng.lognormal(0, 0.12)
    traces = 0.1 + exposure * traces + dye_front + rng.normal(0, _NOISE, traces.shape)
    return traces.round(4)


def _haze(depth: Array, lanes: int, rng: np.random.Generator) -> Array:
    """A plateau from the edge of the wells to about the middle, which differs by lane."""
    level = rng.lognormal(np.log(0.07), 0.4, (lanes, 1))
    end, slope = rng.normal([0.52, 0.4], [0.02, 0.15], (lanes, 1, 2)).transpose(2, 0, 1)
    plateau = 0.85 * np.exp(-slope * depth) / (1 + np.exp((depth - end) / 0.035))
    return level * (plateau + 0.15 * np.exp(-depth)) * -np.expm1(-depth / 0.004)
