"""The user's own peaks, in place of those found."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.stages.cohort.record import Cohort
from bandmark.stages.sheet import lane_names, resolve_gels
from bandmark.text import name_some


def correct_peaks(cohort: Cohort, peaks: pd.DataFrame) -> tuple[Cohort, list[Notice]]:
    """The cohort with the user's peaks in place of those found, for the gels that they cover."""
    gels = [gel.name for gel in cohort.gels]
    names = resolve_gels(peaks.gel.unique(), gels)
    lanes = cohort.lanes[["gel", "lane", "role"]].reset_index(names="row")
    placed = peaks.assign(gel=peaks.gel.map(lambda gel: names.get(gel, gel))).merge(lanes, "left")
    strangers = placed[placed.role != "sample"].drop_duplicates(["gel", "lane"])
    if len(strangers):
        raise InputError(
            message(
                "`peaks` has peaks in {lanes}, which are not sample lanes of the inputs; "
                "correct the table, or give the lanes' roles with `samples`",
                lanes=name_some(lane_names(strangers)),
            )
        )
    untouched = [gel for gel in gels if gel not in names.values()]
    warnings = []
    if untouched:
        text = message(
            "`peaks` has no row for {gels}; the peaks found stand", gels=name_some(untouched)
        )
        warnings.append(Notice("peaks-uncorrected", text, untouched))
    bins = np.rint(placed.position * (cohort.template.bins - 1)).astype(int)
    placed["height"] = cohort.traces[placed.row.astype(int), bins]
    kept = cohort.peaks[cohort.peaks.gel.isin(untouched)].merge(lanes)
    table = pd.concat([placed, kept] if len(kept) else [placed]).sort_values(["row", "position"])
    return replace(cohort, peaks=table[list(cohort.peaks)].reset_index(drop=True)), warnings
