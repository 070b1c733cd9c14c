"""Simulated runs of several instruments, each with its own ladder, band width and markers."""

from typing import NamedTuple

import numpy as np

from bandmark import Gel, Settings
from bandmark.stages.cohort import prepare_cohort
from bandmark.workers import open_workers


class Instrument(NamedTuple):
    """`sds` are those of the first and the last band, as shares of the lane."""

    sizes: list[float]
    positions: list[float]
    sds: tuple[float, float]
    markers: list[float]
    points: int

    def lane(self, bands, shift=0.0, stretch=0.0):
        """`bands` maps sizes to heights."""
        along = np.linspace(0, 1, self.points)
        lane = np.zeros(self.points)
        for size, height in bands.items():
            at = np.interp(-np.log(size), -np.log(self.sizes), self.positions)
            sd = np.interp(at, [self.positions[0], self.positions[-1]], self.sds)
            lane += height * np.exp(-0.5 * ((along - at - shift - stretch * (at - 0.5)) / sd) ** 2)
        return lane

    def run(self, contents, play=0.0, seed=0):
        """A lane for each list of sizes, with the markers; `LADDER` stands for the ladder's."""
        rng = np.random.default_rng(seed)
        lanes = []
        for sizes in contents:
            if sizes is LADDER:
                bands = {size: 1 + 0.3 * (at % 3) for at, size in enumerate(self.sizes)}
            else:
                bands = {size: rng.uniform(1, 4) for size in sizes}
            moves = rng.normal(0, play, 2)
            lanes.append(self.lane(bands | dict.fromkeys(self.markers, 2.0), *moves))
        return lanes + rng.normal(0, 0.01, np.shape(lanes))

    def prepare(self, *tables, sheet=None, **options):
        gels = [Gel(f"gel{n}", lanes, wells="guessed") for n, lanes in enumerate(tables, 1)]
        return prepare(gels, sheet, **{"ladder": self.sizes, "unit": "bp"} | options)


LADDER = object()
TAPE = Instrument(
    [1500, 1000, 700, 500, 400, 300, 200, 100, 50, 25],
    [0.1, 0.145, 0.21, 0.29, 0.34, 0.4, 0.465, 0.57, 0.7, 0.85],
    (0.004, 0.015),
    [1500, 25],
    700,
)
# Its ladder is spaced nearly the same from either end, and it has a lower marker alone.
GENOMIC = Instrument(
    [48500, 15000, 7000, 4000, 3000, 2500, 2000, 1500, 1200, 900, 600, 400, 250, 100],
    [0.14, 0.215, 0.28, 0.335, 0.38, 0.415, 0.455, 0.5, 0.54, 0.585, 0.64, 0.695, 0.76, 0.84],
    (0.005, 0.005),
    [100],
    800,
)
CAPILLARY = Instrument(
    [6000, 3000, 2000, 1500, 1200, 1000, 900, 800, 700, 600, 500, 400, 300, 200, 100, 1],
    [0.2, 0.23, 0.245, 0.26, 0.272, 0.284, 0.291, 0.3, 0.313, 0.33, 0.355, 0.385, 0.42, 0.455,
     0.49, 0.53],
    (0.0012, 0.001),
    [6000, 1],
    3000,
)  # fmt: skip
SLAB = Instrument(
    [200, 116, 97, 66, 45, 31, 21.5],
    [0.07, 0.17, 0.21, 0.3, 0.44, 0.6, 0.76],
    (0.006, 0.008),
    [],
    1000,
)


def prepare(gels, sheet=None, stored=None, extra=(), **options):
    with open_workers(1) as workers:
        return prepare_cohort(gels, sheet, Settings(**options), workers, stored, **dict(extra))


def sizes_by_lane(cohort):
    peaks = cohort.peaks.assign(size=cohort.template.size_at(cohort.peaks.position))
    return peaks.groupby(["gel", "lane"])["size"].agg(list).tolist()


def codes(cohort):
    return [notice.code for notice in cohort.warnings]
