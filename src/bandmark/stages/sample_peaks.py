"""The peaks of gels' sample lanes, each with its gel and its lane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandmark.errors import InputError
from bandmark.notices import Notice
from bandmark.settings import Settings, chosen_settings
from bandmark.stages.ladder import LadderAlignment, Template
from bandmark.stages.named_traces import NamedTraces, by_name, has_names
from bandmark.stages.peaks import Peaks, auto_elevation, call_peaks
from bandmark.stages.samples import describe_lanes, read_samples
from bandmark.stages.standardize import as_traces


@dataclass(frozen=True, eq=False, repr=False)
class SamplePeaks(Peaks):
    """Peaks of whole gels. Their `rows` are those of `lanes`; `min_elevation` is the gels' median.

    Attributes:
        lanes: `gel, lane, role`, for every lane of every gel.
        template: The scale that the gels were put on, if they were.
        warnings: The lanes that are empty, or have no peak.
    """

    lanes: pd.DataFrame
    template: Template | None
    warnings: tuple[Notice, ...]

    @property
    def table(self) -> pd.DataFrame:
        """`gel, lane, position, height`."""
        places = self.lanes.loc[self.rows, ["gel", "lane"]].reset_index(drop=True)
        return places.assign(position=self.positions, height=self.heights)


def find_peaks(
    traces: ArrayLike | NamedTraces | LadderAlignment,
    *,
    settings: Settings | None = None,
    **changes: Any,
) -> Peaks:
    """Find the bins that stand above both neighbours `half_width` away, and keep one per run.

    Args:
        traces: What `align_ladders` returns, or standardized gels as it takes them. Or bare
            (lanes, bins) standardized lanes on one intensity scale. NaN gives no peak.
        settings, **changes: Any of `Settings`. These count: `half_width`, `min_elevation`,
            `max_gap`, `min_run` and, for gels that were not aligned, `ladder_lane`.

    Returns:
        The peaks' `rows`, `bins`, `positions` and `heights`. Of gels, only the sample lanes have
        peaks; `table` lists them by gel and lane, and `dewarp` takes them as they are.

    Example:
        >>> lane = np.exp(-(((np.arange(101) - 40) / 5) ** 2))
        >>> find_peaks([lane]).positions
        array([0.4])
    """
    chosen = chosen_settings(settings, changes)
    if isinstance(traces, LadderAlignment):
        return _of_gels(traces.traces, traces.ladder_lanes, traces.template, chosen)
    given: Any = traces
    if has_names(given):
        gels = by_name(given)
        return _of_gels(gels, dict.fromkeys(gels, chosen.ladder_lanes), None, chosen)
    gapped, elevation = as_traces(given), chosen.min_elevation
    if isinstance(elevation, str):
        elevation = auto_elevation(gapped, chosen)
    return call_peaks(gapped, elevation, chosen)


def _of_gels(
    gels: dict[str, Any],
    ladder_lanes: dict[str, tuple[int, ...]],
    template: Template | None,
    settings: Settings,
) -> SamplePeaks:
    if not gels:
        raise InputError("there are no gels to find peaks on")
    peaks, rows, lanes, warnings = [], [], list[tuple[str, int, str]](), list[Notice]()
    for name, given in gels.items():
        traces = as_traces(given, name)
        numbers = range(1, len(traces) + 1)
        roles = np.where(np.isin(numbers, ladder_lanes[name]), "ladder", "sample")
        found = read_samples(traces, roles, [], Template("", traces.shape[1]), settings)
        peaks.append(found.peaks)
        rows.append(found.peaks.rows + len(lanes))
        lanes += [(str(name), *each) for each in zip(numbers, found.roles.tolist(), strict=True)]
        warnings += describe_lanes(name, roles, found)
    return SamplePeaks(
        rows=np.concatenate(rows),
        bins=np.concatenate([each.bins for each in peaks]),
        positions=np.concatenate([each.positions for each in peaks]),
        heights=np.concatenate([each.heights for each in peaks]),
        min_elevation=float(np.median([each.min_elevation for each in peaks])),
        lanes=pd.DataFrame(lanes, columns=["gel", "lane", "role"]),
        template=template,
        warnings=tuple(warnings),
    )
