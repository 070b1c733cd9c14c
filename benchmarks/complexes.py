"""Complexes, carriers and associations against the truth, from raw traces with no options."""

import time

import numpy as np
import pandas as pd

import bandmark
from bandmark.stages.sheet import lane_names

from .cohorts import DATA
from .tables import header, row, span

# The first is published. The other two are model-labelled, from pictures of the aligned lanes.
PAPER_GROUPS = {
    "33 + 29 kDa": "1:18 1:19 2:4 2:13 3:8 4:3 4:10",
    "106 + 38 + 33 kDa": "1:13 2:6 2:17 4:5",
    "42 kDa": "1:14 1:17 2:2 2:5 2:10 3:11 3:13 3:15 3:19 4:20",
}
# Neither bears on the complexes.
NO_SUPPORT = {"bootstrap": 0, "posterior_trees": 0}
# A reported complex is false, or is not the same as another, if its carriers' F1 is under this.
SAME = 0.5
# The seeds of SIMULATED had no part in choosing the priors.
SIMULATED, WITHOUT, RELATED = range(400, 424), range(200, 204), range(300, 303)


def f1(one: set[str], other: set[str]) -> float:
    return 2 * len(one & other) / (len(one) + len(other))


def best_f1(lanes: set[str], groups: dict) -> float:
    return max((f1(lanes, group) for group in groups.values()), default=0.0)


def true_carriers(lanes: pd.DataFrame) -> dict[str, set[str]]:
    table = lanes.assign(complex=lanes.complexes.str.split(";")).explode("complex")
    return {name: set(lane_names(each)) for name, each in table.groupby("complex") if name}


def reported(result: bandmark.Result) -> dict[int, set[str]]:
    likely = result.carriers.query("probability >= 0.5")
    return {number: set(lane_names(each)) for number, each in likely.groupby("complex")}


def score(result: bandmark.Result, truth: dict[str, set[str]]) -> tuple[float, int]:
    """Carriers' F1, and the number of false complexes. Both count from three carriers on."""
    found = reported(result)
    scores = [best_f1(lanes, found) for lanes in truth.values() if len(lanes) >= 3]
    false = sum(len(lanes) >= 3 and best_f1(lanes, truth) < SAME for lanes in found.values())
    return (float(np.mean(scores)) if scores else np.nan), false


def stated(result: bandmark.Result, truth: dict[str, set[str]]) -> pd.DataFrame:
    """Each row of `carriers.csv`, and whether it is true. No row of a false complex is."""
    table, found = result.carriers, reported(result)
    own = {}
    for number, lanes in found.items():
        nearest = max(truth.values(), key=lambda group: f1(lanes, group), default=set())
        own[number] = nearest if f1(lanes, nearest) >= SAME else set()
    pairs = zip(lane_names(table), table.complex, strict=True)
    return table.assign(true=[name in own[number] for name, number in pairs])


def clinic() -> None:
    header("Cohort", "Complexes", "Carriers' F1", "False complexes", "Chains agree")
    for name in ("a", "b", "c", "null"):
        folder = DATA / "clinic" / name
        lanes = pd.read_csv(folder / "truth_lanes.csv", dtype=str, keep_default_na=False)
        result = bandmark.run(folder / "traces", **NO_SUPPORT)
        mean, false = score(result, true_carriers(lanes))
        found = result.complex_fit
        row(f"clinic/{name}", found.count, f"{mean:.2f}".replace("nan", ""), false, found.converged)


def calibration(**settings: object) -> None:
    header("Simulated cohorts", "Carriers' F1", "False complexes", "Chains agree")
    rows = []
    for count, seeds in ((7, SIMULATED), (0, WITHOUT)):
        scores, agreed = [], 0
        for seed in seeds:
            cohort = bandmark.simulate(complexes=count, seed=seed)
            result, truth = (
                bandmark.run(cohort.gels, **NO_SUPPORT, **settings),
                true_carriers(cohort.truth_lanes),
            )
            scores.append(score(result, truth))
            rows.append(stated(result, truth))
            agreed += result.complex_fit.converged
        means, false = np.transpose(scores)
        figure = f"{means.mean():.2f} ({span(means.tolist(), 2)})" * bool(count)
        row(f"{len(seeds)} with {count} complexes", figure, int(false.sum()), agreed)
    table = pd.concat(rows)
    header("Stated probability", "Rows", "Mean", "Share that is true")
    edges = [0.01, 0.1, 0.3, 0.7, 0.9, 1.0]
    bins = np.digitize(table.probability, edges[1:-1])
    for at, each in table.groupby(bins):
        means = (f"{each[name].mean():.2f}" for name in ("probability", "true"))
        row(f"{edges[at]:g} to {edges[at + 1]:g}", len(each), *means)


def paper() -> None:
    groups = [{f"gel{lane}" for lane in lanes.split()} for lanes in PAPER_GROUPS.values()]
    header("Seed", "Complexes", *PAPER_GROUPS, "Least F1 with seed 0", "CPU s, of the fit's")
    first = None
    for seed in range(5):
        options = {"standardized": True, "seed": seed} | NO_SUPPORT
        result = bandmark.run(DATA / "scleroderma" / "traces", **options)
        found = reported(result)
        first = first or found
        alike = [
            best_f1(lanes, b) for a, b in ((found, first), (first, found)) for lanes in a.values()
        ]
        times = []
        for stage, given in ((bandmark.find_complexes, result), (bandmark.dewarp, result.peaks)):
            start = time.process_time()
            stage(given, seed=seed)
            times.append(f"{time.process_time() - start:.1f}")
        scores = (f"{best_f1(lanes, found):.2f}" for lanes in groups)
        row(seed, len(found), *scores, f"{min(alike):.2f}", " of ".join(times))


def associations(**settings: object) -> None:
    header("12 gels, seed", "Odds ratio with cancer", "False, with complexes", "False, with bands")
    for seed in RELATED:
        cohort = bandmark.simulate(gels=12, complexes=7, seed=seed)
        options = {"samples": cohort.samples, "covariates": "cancer,age"} | NO_SUPPORT
        result = bandmark.run(cohort.gels, **options, **settings)
        found, tied = reported(result), true_carriers(cohort.truth_lanes)["1"]
        number = max(found, key=lambda each: f1(found[each], tied))
        table = result.associations
        own = table.complex.isin([number]) & (table.covariate == "cancer=yes")
        bands = result.complexes.landmark[result.complexes.complex == number]
        true = own | (table.landmark.isin(bands) & (table.covariate == "cancer=yes"))
        false = table[((table.odds_ratio_low > 1) | (table.odds_ratio_high < 1)) & ~true]
        ratio = "{0.odds_ratio:.1f} ({0.odds_ratio_low:.1f} to {0.odds_ratio_high:.1f})"
        row(seed, ratio.format(table[own].iloc[0]), false.complex.count(), false.landmark.count())


def complexes() -> None:
    for table in (clinic, calibration, paper, associations):
        table()
