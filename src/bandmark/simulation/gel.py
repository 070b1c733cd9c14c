"""The physics: how far a protein runs on one gel, and what the scanner then sees."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.standardize import kept_bins

# The share of a raw lane that lies above the dye front. Positions here run from 0 to 1 over it.
_KEPT = kept_bins(Settings.bins, Settings.dye_front) / Settings.bins
_BAND_WIDTH = 0.0065
_NOISE = 0.004


def _ideal_ladder() -> Array:
    """Large proteins crowd near the wells, as they do in a gel of even density."""
    logs = np.log(Settings.ladder)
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

    @property
    def aligned(self) -> Array:
        """`proteins`, once the ladder is stretched onto the ideal one."""
        return np.interp(self.proteins, [0, *self.ladder, 1], [0, *IDEAL_LADDER, 1])


def run_gel(ideal: Array, lanes: int, warp: float, rng: np.random.Generator) -> Migration:
    """Move proteins from their `ideal` positions by the gel's speed, smile, tilt and a hot spot."""
    speed, gradient = rng.normal(0, [0.01, 0.008]).clip(-0.02, 0.02)
    smile, tilt, spot = warp * rng.normal([0.007, 0, 0], [0.004, 0.005, 0.006]).clip(-0.012, 0.012)
    spot_depth, spot_side = rng.uniform([0.2, -1], [0.8, 1])

    def travel(depth: Array, side: Array) -> Array:
        # The middle of a gel runs warmer, and so faster, than its edges.
        across = smile * (1 - side**2) + tilt * side
        local = spot * np.exp(
            -(((depth - spot_depth) / 0.2) ** 2) - ((side - spot_side) / 0.6) ** 2
        )
        bow = np.sin(np.pi * depth)
        return (
            depth * (1 + speed) + (gradient + local) * bow + across * np.sin(0.85 * np.pi * depth)
        )

    sides = np.linspace(-1, 1, lanes)
    # A ladder's dyed proteins never run quite at their stated weights.
    ladder = travel(IDEAL_LADDER, sides[0]) + rng.normal(0, 0.003, len(IDEAL_LADDER))
    proteins = travel(ideal, sides[1:, None]) + rng.normal(0, 0.0012, (lanes - 1, len(ideal)))
    return Migration(ladder, proteins)


def scan(run: Migration, densities: Array, rng: np.random.Generator) -> Array:
    """(lanes, points) raw traces, the ladder first, given `densities` shaped as `run.proteins`."""
    lanes, points = len(densities) + 1, int(rng.integers(1440, 1560))
    depth = np.linspace(0, 1 / _KEPT, points)
    rows, proteins = np.nonzero(densities)
    centres = np.concatenate([run.ladder, run.proteins[rows, proteins]])
    heights = np.concatenate([rng.uniform(0.18, 0.3, len(run.ladder)), densities[rows, proteins]])
    rows = np.concatenate([np.zeros(len(run.ladder), int), rows + 1])

    # Bands diffuse as they run. Drawing each only near its centre keeps large cohorts quick.
    widths = _BAND_WIDTH * (0.9 + 0.4 * centres)
    near = np.round(centres * _KEPT * (points - 1)).astype(int)[:, None] + np.arange(-50, 51)
    near_depth = near * depth[1]
    bands = heights[:, None] * np.exp(
        -0.5 * ((near_depth - centres[:, None]) / widths[:, None]) ** 2
    )
    on_gel = (near >= 0) & (near < points)
    cells = (rows[:, None] * points + near)[on_gel]
    traces = np.bincount(cells, bands[on_gel], lanes * points).reshape(lanes, points)

    smear = np.append(0, rng.uniform(0.03, 0.1, lanes - 1))[:, None] * np.exp(-depth / 0.3)
    dye_front = 0.1 * np.exp(-0.5 * ((depth - 1.032) / 0.006) ** 2)
    exposure = rng.lognormal(0, 0.12)
    traces = 0.1 + exposure * (traces + smear) + dye_front + rng.normal(0, _NOISE, traces.shape)
    return traces.round(4)
