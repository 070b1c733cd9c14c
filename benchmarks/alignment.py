"""Rows for `accuracy`: peaks to proteins from raw traces, and whether hard cohorts own up."""

from collections.abc import Iterator

import pandas as pd
from sklearn.metrics import adjusted_rand_score

import bandmark

from .cohorts import DATA
from .known_bands import Row, nearest_peaks

LEAN = {"bootstrap": 0, "posterior_trees": 0, "complex_draws": 0}
COLUMNS = "Cohort", "Index", "Stated at 0.9 or more", "Of those, right", "Converged", "Model fits"
HARD = [{}, {"warp": 6}, {"warp": 14}, {"jitter": 1}, {"jitter": 4}]


def _scores(result: bandmark.Result, truth: pd.DataFrame) -> Row:
    """A peak is right if most of its landmark's peaks are its protein, and the other way round."""
    peaks = nearest_peaks(result.peaks, truth[truth.height > 0.02], 0.008).dropna(subset="protein")

    def is_usual(column: str, within: str) -> pd.Series:
        return peaks[column] == peaks.groupby(within)[column].transform(lambda own: own.mode()[0])

    right = is_usual("protein", "landmark") & is_usual("landmark", "protein")
    sure = peaks.probability >= 0.9
    return (
        f"{adjusted_rand_score(peaks.protein, peaks.landmark):.3f}",
        f"{sure.mean():.0%}",
        f"{right[sure].mean():.1%}",
        *("yes" if verdict else "no" for verdict in (result.converged, result.model_fits)),
    )


def clinic() -> Iterator[Row]:
    yield COLUMNS
    for name in ("a", "smile", "jitter"):
        folder = DATA / "clinic" / name
        result = bandmark.run(folder / "traces", samples=folder / "samples.csv", **LEAN)
        yield f"clinic/{name}", *_scores(result, pd.read_csv(folder / "truth_peaks.csv"))


def hard() -> Iterator[Row]:
    yield COLUMNS
    for options in HARD:
        for seed in (1, 2):
            cohort = bandmark.simulate(complexes=7, seed=seed, **options)
            name = ", ".join(f"{key} {value}" for key, value in (options | {"seed": seed}).items())
            yield name, *_scores(bandmark.run(cohort.gels, **LEAN), cohort.truth_peaks)
