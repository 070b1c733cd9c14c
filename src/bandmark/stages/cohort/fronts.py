"""What is taken off the far end of a cohort's lanes, and the record of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.cohort.plan import PlannedGel
from bandmark.stages.ladder.identify import LadderGel
from bandmark.stages.maxima import find_maxima
from bandmark.stages.standardize import above_front, bridge
from bandmark.text import name_some

# As shares of the typical lane's range: what shows past the cut, and a tall band there.
_SHOWS, _TALL = 0.1, 0.3
# Beside a front, a band is this many times as tall.
_OVER_FRONT = 4


class CutLanes(NamedTuple):
    """One gel's standardized lanes, cut where `dye_front` says.

    Attributes:
        kept, dropped: (lanes, bins) before and after the cut.
        crossed: Whether something shows past the cut in most lanes, as a front or an edge does.
        lost: The rows with a tall band of their own past it.
    """

    kept: Array
    dropped: Array
    crossed: bool = False
    lost: tuple[int, ...] = ()

    def undone(self) -> "CutLanes":
        return CutLanes(np.hstack([self.kept, self.dropped]), self.dropped[:, :0])


class Removed(NamedTuple):
    """The fields of a `GelRecord` of the same names."""

    front: float | None
    removed_from: float
    removed: Array | None


def cut_lanes(plan: PlannedGel, settings: Settings) -> CutLanes:
    whole = plan.standard(settings)
    kept = above_front(whole, settings)
    cut = kept.shape[1]
    if cut == whole.shape[1]:
        return CutLanes(kept, whole[:, cut:])
    traces = bridge(whole)
    usual = np.median(np.ptp(traces, axis=1))
    # A band's valley lies above the cut, so look back as far as the cut is from the end.
    start = max(2 * cut - whole.shape[1], 0)
    tallest = np.zeros(len(traces))
    maxima = find_maxima(traces[:, start:])
    np.maximum.at(tallest, maxima.rows, maxima.prominences * (maxima.bins + start >= cut))
    lost = np.flatnonzero(tallest > max(_TALL * usual, _OVER_FRONT * np.median(tallest)))
    crossed = np.median(np.ptp(traces[:, cut:], axis=1)) > _SHOWS * usual
    return CutLanes(kept, whole[:, cut:].copy(), bool(crossed), tuple(lost.tolist()))


def cut_loses_bands(cuts: Sequence[CutLanes]) -> bool:
    """Whether the cut takes off bands, and no gel has a front there to be rid of."""
    return any(cut.lost for cut in cuts) and not any(cut.crossed for cut in cuts)


def without_front(gel: LadderGel, starts: Array | None) -> LadderGel:
    """The gel with NaN from where each lane's dye front starts."""
    if starts is None:
        return gel
    covered = np.linspace(0, 1, gel.traces.shape[1]) > starts[:, None]
    return replace(gel, traces=np.where(covered, np.nan, gel.traces))


def removed_part(cut: CutLanes, starts: Array | None) -> Removed:
    """What lies past the cut, or past a front that `starts` above it."""
    kept = cut.kept.shape[1]
    first = kept if starts is None else int(starts.min() * (kept - 1)) + 1
    share = first / (kept + cut.dropped.shape[1])
    lanes = np.hstack([cut.kept[:, first:], cut.dropped]).astype(np.float32)
    return Removed(None if starts is None else share, share, lanes if lanes.size else None)


def describe_fronts(names: Sequence[str]) -> list[Notice]:
    text = message(
        "{gels}: a band below the ladder crosses the lanes, and is ignored as the dye front; if it "
        "belongs to the ladder, add its size to `ladder`, and to keep it set `dye_front=0`",
        gels=name_some(names),
    )
    return [Notice("dye-front-ignored", text, names)] if names else []


def describe_lost_bands(gel: str, cut: CutLanes) -> list[Notice]:
    if not cut.lost:
        return []
    text = message(
        "{lanes}: a tall band at the end is dropped with the dye front; `dye_front=0` keeps it",
        lanes=name_some([f"{gel}:{row + 1}" for row in cut.lost]),
    )
    return [Notice("band-dropped", text, [gel])]
