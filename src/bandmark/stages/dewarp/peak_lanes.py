"""From a table of peaks to gels as the model sees them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.dewarp.gel_peaks import GelPeaks
from bandmark.stages.sheet import as_text, join_sheet, lane_names, need_columns
from bandmark.text import name_some


def checked_peaks(gels: ArrayLike, lanes: ArrayLike, positions: ArrayLike) -> pd.DataFrame:
    """A peak table of arrays that a program gave, refusing what the file reader would refuse."""
    try:
        names, numbers, places = (
            np.asarray(gels),
            np.array(lanes, float),
            np.array(positions, float),
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"lanes and positions must be numbers: {error}") from None
    if names.ndim != 1 or not names.shape == numbers.shape == places.shape or not len(names):
        raise InputError("gels, lanes and positions must each have one value for every peak")
    table = pd.DataFrame({"gel": names.astype(str), "lane": numbers, "position": places})
    faults = {
        "has no gel": pd.isna(names),
        "has a lane that is not a whole number from 1": ~((numbers >= 1) & (numbers < 2**31))
        | (numbers != np.floor(numbers)),
        "has a position outside 0 to 1": ~((places >= 0) & (places <= 1)),
        "repeats an earlier one": table.duplicated().to_numpy(),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            raise InputError(f"the peak at index {wrong.argmax()} {fault}")
    return table.astype({"lane": np.int64})


def checked_table(source: pd.DataFrame) -> pd.DataFrame:
    """The same from a data frame, with any heights and strengths.

    Sizes may stand for positions.
    """
    sized = isinstance(source, pd.DataFrame) and "size" in source and "position" not in source
    need_columns(source, ["gel", "lane", "size" if sized else "position"], "peak table")
    gels = source.gel.map(as_text, "ignore")
    if sized:
        sizes = pd.to_numeric(source["size"], errors="coerce").to_numpy(float, na_value=np.nan)
        for index in np.flatnonzero(~((sizes >= 1e-12) & (sizes <= 1e12)))[:1]:
            raise InputError(f"the peak at index {index} has a size that is not a positive number")
        ranks = np.unique(sizes, return_inverse=True)[1] / max(len(sizes), 1)
        peaks = checked_peaks(gels, source.lane, ranks).drop(columns="position").assign(size=sizes)
    else:
        peaks = checked_peaks(gels, source.lane, source.position)
    for name in source.columns.intersection(["height", "strength"]):
        try:
            peaks[name] = source[name].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"the peak table's {name}s must be numbers: {error}") from None
    return peaks


def lanes_of_peaks(
    peaks: pd.DataFrame, sheet: pd.DataFrame | None, settings: Settings, *, other_gels: bool = False
) -> tuple[pd.DataFrame, list[Notice]]:
    """The lanes behind a peak table that comes without traces, with their roles; and warnings."""
    seen = peaks[["gel", "lane"]].drop_duplicates()
    gels = seen.gel.unique().tolist()
    ladders = settings.ladder_lanes
    # Peaks in lane 1 are likelier a sample's than the ladder's, unless the user named that lane.
    unsure = [] if settings.given("ladder_lane") else seen.gel[seen.lane.isin(ladders)]
    lanes, notes = join_sheet(seen, sheet, complete=False, other_gels=other_gels)
    if "sample" in peaks:
        listed = lanes[["gel", "lane"]].merge(peaks.drop_duplicates(["gel", "lane"]), "left")
        lanes["sample"] = lanes["sample"].where(lanes["sample"] != "", listed["sample"].fillna(""))
    named = set(lanes.gel[lanes.role == "ladder"])
    unsure = [gel for gel in unsure if gel not in named]
    plain = [gel for gel in gels if gel not in named.union(unsure)]
    assumed = pd.MultiIndex.from_product([plain, ladders], names=["gel", "lane"])
    lanes = lanes.set_index(["gel", "lane"])
    lanes = lanes.reindex(lanes.index.union(assumed), fill_value="")
    lanes.loc[lanes.index.isin(assumed), "role"] = "ladder"
    lanes = _in_order(lanes.reset_index().astype({"lane": np.int64}), gels, ["lane"])

    left_out = seen.merge(lanes[lanes.role != "sample"])
    by_gel = lanes.groupby("gel", sort=False).lane
    gaps = lanes[by_gel.diff() > 1]
    findings = [
        ("ladder-lane-unsure", unsure, unsure,
         message("lane 1 has peaks, so it is fitted as a sample and not as the ladder "
                 "(`ladder_lane` or `samples` says where that is), on")),
        ("peaks-left-out", left_out.gel, lane_names(left_out),
         "the peaks of ladders and empty lanes are left out:"),
        ("lanes-unlisted", gaps.gel, lane_names(gaps.assign(lane=gaps.lane - 1)),
         message("lanes without peaks keep their place, but only `samples` gives them a "
                 "signature:")),
    ]  # fmt: skip
    notices = [
        Notice(code, message("{text} {names}", text=text, names=name_some(names)), about)
        for code, about, names, text in findings
        if names
    ]
    return lanes, [*notes, *notices]


def group_peaks(peaks: pd.DataFrame, lanes: pd.DataFrame, settings: Settings) -> list[GelPeaks]:
    """The gels of `lanes` that have a sample lane, each with the peaks of those lanes."""
    samples = lanes.loc[lanes.role == "sample", ["gel", "lane"]]
    names = samples.gel.unique().tolist()
    kept = _in_order(peaks.merge(samples), names, ["lane", "position"])
    ladders = lanes[(lanes.role == "ladder") & (settings.ladder != "none")]

    def split(table: pd.DataFrame, column: str, dtype: type) -> list[np.ndarray]:
        rows, values = table.groupby("gel").indices, table[column].to_numpy(dtype)
        return [values[rows.get(name, slice(0))] for name in names]

    numbers = (split(table, "lane", np.int64) for table in (samples, ladders, kept))
    markers = [split(kept, "marker", bool)] if "marker" in kept and kept.marker.any() else []
    columns = zip(names, *numbers, split(kept, "position", float), *markers, strict=True)
    return [GelPeaks(*each) for each in columns]


def _in_order(table: pd.DataFrame, gels: list[str], then: list[str]) -> pd.DataFrame:
    rank = table.gel.map({gel: index for index, gel in enumerate(gels)})
    ordered = table.assign(rank=rank).sort_values(["rank", *then], ignore_index=True)
    return ordered.drop(columns="rank")
