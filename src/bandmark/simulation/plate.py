"""Instruments that run each DNA sample alone, between two internal markers."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array
from bandmark.simulation.gel import Migration, draw_bands, run_alone


@dataclass(frozen=True)
class Plate:
    """An instrument and its kit.

    Attributes:
        ladder: Sizes in bp, from the wells down. The first and the last are also the markers.
        depths: Where they run in an ideal lane.
        widths: A band's standard deviation at the upper marker and at the lower.
        points: The length of a trace.
        jitter: How far lanes usually run on their own, in steps.
    """

    ladder: tuple[float, ...]
    depths: tuple[float, ...]
    widths: tuple[float, float]
    points: int
    jitter: float

    @property
    def markers(self) -> tuple[float, float]:
        return self.ladder[0], self.ladder[-1]

    def place(self, positions: Array) -> Array:
        """The depths of the upper marker, fragments at `positions` (0 to 1), and the lower."""
        top, bottom = self.depths[0], self.depths[-1]
        return top + (bottom - top) * np.array([0, *(0.03 + 0.95 * positions), 1])


# fmt: off
PLATES = {
    "tape": Plate(
        (1500, 1000, 700, 500, 400, 300, 200, 100, 50, 25),
        (0.13, 0.215, 0.3, 0.385, 0.45, 0.53, 0.635, 0.745, 0.81, 0.85),
        widths=(0.005, 0.011), points=960, jitter=1.5),
    "capillary": Plate(
        (6000, 3000, 2000, 1500, 1200, 1000, 900, 800, 700, 600, 500, 400, 300, 200, 100, 35),
        (0.3, 0.322, 0.341, 0.357, 0.373, 0.386, 0.394, 0.404, 0.418, 0.44, 0.47, 0.508, 0.553,
         0.6, 0.646, 0.68),
        widths=(0.0012, 0.0009), points=3000, jitter=0.3),
}
# fmt: on


def run_plate(
    plate: Plate, ideal: Array, lanes: int, warp: float, jitter: float, rng: np.random.Generator
) -> Migration:
    """Run fragments from their `ideal` depths. Each lane, the ladder's too, goes its own way."""
    top, span = plate.depths[0], plate.depths[-1] - plate.depths[0]
    depths = np.tile([*plate.depths, *ideal], (lanes, 1))
    # What the markers cannot correct: a lane runs a little fast or slow between them.
    bends = 0.002 * warp * span * rng.normal(size=(lanes, 1)).clip(-2.5, 2.5)
    depths += bends * np.sin(np.pi * (depths - top) / span)
    depths += rng.normal(0, 0.1 * min(plate.widths), depths.shape)
    depths = run_alone(depths * rng.normal(1, 0.005), jitter, rng)
    # The instrument records until both markers have passed.
    depths /= max(depths.max() / 0.97, 1)
    depths += max(0.02 - depths.min(), 0) * (1 - depths)
    return Migration(depths[0, : len(plate.depths)], depths[1:, len(plate.depths) :])


def record(plate: Plate, run: Migration, densities: Array, rng: np.random.Generator) -> Array:
    """(lanes, points) fluorescence, the ladder first, for `densities` shaped as `run.proteins`."""
    lanes, rungs = len(densities) + 1, len(run.ladder)
    rows, fragments = np.nonzero(densities)
    centres = np.concatenate([run.ladder, run.proteins[rows, fragments]])
    ladder = [densities[0, 0], *rng.uniform(0.12, 0.25, rungs - 2), densities[0, -1]]
    heights = np.concatenate([ladder, densities[rows, fragments]])
    rows = np.concatenate([np.zeros(rungs, int), rows + 1])
    widths = np.interp(centres, [plate.depths[0], plate.depths[-1]], plate.widths)
    traces = draw_bands(rows, centres, heights, widths, (lanes, plate.points))
    drift = rng.normal(0, 0.001, (lanes, 1)) * np.linspace(-1, 1, plate.points)
    return (0.005 + traces + drift + rng.normal(0, 0.0008, traces.shape)).round(4)
