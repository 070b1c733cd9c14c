"""A whole simulated cohort, and its files."""

import numbers
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bandmark.data import Gel
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.settings import Settings, chosen_settings
from bandmark.simulation.gel import run_gel, scan
from bandmark.simulation.sera import draw_lysate, draw_sera

_MOST_WARP = 3
# Each purpose has a stream of its own for each gel, so no gel depends on how many follow it.
_LYSATE, _SERA, _RUN, _SCAN = range(4)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A simulated cohort and the truth about it.

    Attributes:
        gels: Raw traces, with the default ladder in lane 1. Empty if traces were not asked for.
        peaks: `gel, lane, position, protein`: each true band, after ladder alignment.
        samples: `gel, lane, sample, group, role`, a sample sheet whose groups are the subgroups.
        seed: The seed that it was drawn with.
    """

    gels: list[Gel]
    peaks: pd.DataFrame
    samples: pd.DataFrame
    seed: int

    def save(self, folder: str | Path, *, images: bool = False) -> None:
        """Write `traces/` or `images/`, `peaks.csv`, `samples.csv` and `truth_*.csv`."""
        if images and not self.gels:
            raise InputError("images need traces; simulate with traces=True")
        folder = Path(folder)
        scans = folder / ("images" if images else "traces")
        (scans if self.gels else folder).mkdir(parents=True, exist_ok=True)
        for number, gel in enumerate(self.gels):
            if images:
                _write_image(gel, scans / f"{gel.name}.png", self.seed + number)
            else:
                _write_traces(gel, scans / f"{gel.name}.csv")
        sera = self.samples[self.samples.role == "sample"].drop(columns="role")
        tables = {
            "peaks": self.peaks.drop(columns="protein"),
            "samples": self.samples,
            "truth_peaks": self.peaks,
            "truth_lanes": sera.rename(columns={"sample": "serum", "group": "subgroup"}),
        }
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")

    def __repr__(self) -> str:
        gels, lanes = self.samples.gel.nunique(), len(self.samples)
        return f"Simulation({gels} gels, {lanes} lanes, {len(self.peaks)} peaks)"


def simulate(
    *,
    gels: int = 4,
    lanes: int = 20,
    subgroups: int = 8,
    proteins: int = 40,
    warp: float = 1.0,
    replicates: bool = False,
    seed: int | None = None,
    traces: bool = True,
    settings: Settings | None = None,
) -> Simulation:
    """Draw sera from subgroups, and run them on gels that smile, tilt and differ in speed.

    The proteins and the first gels are the same however many gels are asked for.

    Args:
        gels: The number of gels.
        lanes: Lanes on each, the ladder included.
        subgroups: The number of subgroups, each with two to four proteins of its own.
        proteins: The number of proteins, which lie off the landmarks' grid.
        warp: How much the lanes of one gel differ, from 0 to 3. At 1, up to two landmark steps.
        replicates: Whether every second gel repeats the sera of the one before, in other lanes.
        seed: Decides everything. By default that of `settings`, or 0.
        traces: Whether to draw the traces too, and not only the peaks.
        settings: Only its seed counts.

    Example:
        >>> simulate(gels=2, lanes=10).samples.groupby("role").size().to_dict()
        {'ladder': 2, 'sample': 18}
    """
    for name, value, least, most in [
        ("gels", gels, 1, 100_000),
        ("lanes", lanes, 2, 1000),
        ("subgroups", subgroups, 1, 1000),
        ("proteins", proteins, subgroups, 1000),
    ]:
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            raise InputError(
                message(
                    "`{name}` must be a whole number from {least} to {most}, not {value!r}",
                    name=name,
                    least=least,
                    most=most,
                    value=value,
                )
            )
    if not isinstance(warp, numbers.Real) or not 0 <= warp <= _MOST_WARP:
        raise InputError(
            message(
                "`warp` must be a number from 0 to {most}, not {warp!r}", most=_MOST_WARP, warp=warp
            )
        )
    seed = chosen_settings(settings, {} if seed is None else {"seed": seed}).seed

    def stream(purpose: int, index: int = 0) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, index)))

    lysate = draw_lysate(proteins, subgroups, stream(_LYSATE))
    scans, peaks, samples = [], [], []
    for index in range(gels):
        name, batch = f"gel{index + 1}", index // 2 if replicates else index
        sera = batch * (lanes - 1) + np.arange(lanes - 1)
        densities = draw_sera(lysate, sera % subgroups, stream(_SERA, batch))
        rng = stream(_RUN, index)
        order = rng.permutation(lanes - 1)
        loaded = densities[order] * rng.lognormal(0, 0.08, densities.shape)
        run = run_gel(lysate.positions, lanes, warp, rng)
        rows, found = np.nonzero(loaded)
        peaks.append(
            np.stack([np.full(len(rows), index), rows + 2, run.aligned[rows, found], found])
        )
        samples.append((name, 1, "", "", "ladder"))
        for lane, serum in enumerate(sera[order].tolist(), 2):
            samples.append((name, lane, f"serum{serum + 1}", str(serum % subgroups + 1), "sample"))
        if traces:
            scans.append(Gel(name, scan(run, loaded, stream(_SCAN, index)), wells="start"))

    columns = np.hstack(peaks)
    gel, lane, position, protein = columns[:, np.lexsort(columns[2::-1])]
    table = {
        "gel": [f"gel{index + 1:.0f}" for index in gel],
        "lane": lane.astype(int),
        "position": position.round(6),
        "protein": protein.astype(int) + 1,
    }
    sheet = pd.DataFrame(samples, columns=["gel", "lane", "sample", "group", "role"])
    return Simulation(scans, pd.DataFrame(table), sheet, seed)


def _write_traces(gel: Gel, path: Path) -> None:
    lanes, points = gel.traces.shape
    header = ",".join(["position", *(f"lane{lane + 1}" for lane in range(lanes))])
    table = np.vstack([np.linspace(0, 1, points), gel.traces]).T
    np.savetxt(path, table, ["%.6f"] + ["%.4f"] * lanes, ",", header=header, comments="")


def _write_image(gel: Gel, path: Path, seed: int) -> None:
    from PIL import Image

    from bandmark.simulation.film import render_film

    Image.fromarray(render_film(gel.traces, seed=seed)).save(path, compress_level=1)
