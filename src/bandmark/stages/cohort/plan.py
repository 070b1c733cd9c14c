"""What the lab says of each gel, checked against the gels before any work."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bandmark.data import Array, Gel
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.cohort.record import GelRecord
from bandmark.stages.ladder.align import (
    check_ladder_lanes,
    has_ladder,
)
from bandmark.stages.ladder.orient import Orientation
from bandmark.stages.ladder.template import Template
from bandmark.stages.masks import Mask, parse_masks
from bandmark.stages.named_traces import check_names
from bandmark.stages.sheet import join_sheet, sample_names
from bandmark.stages.standardize import as_traces


@dataclass(frozen=True, eq=False)
class PlannedGel:
    """A gel, with what the lab says of it and the pose that it has been put in."""

    gel: Gel
    roles: Array
    masks: list[Mask]
    pose: Orientation = field(default_factory=Orientation)

    @property
    def ladder_lanes(self) -> Array:
        return np.flatnonzero(self.roles == "ladder") + 1

    def sample_names(self) -> list[str]:
        return sample_names(self.gel.lane_names, len(self.roles))

    def record(self, min_elevation: float) -> GelRecord:
        gel = self.gel
        decided = (self.pose.turned, self.pose.mirrored, min_elevation, gel.guesses, gel.overlay)
        return GelRecord(gel.name, gel.source, gel.checksum, *decided)


def _checked(gels: Sequence[Gel]) -> list[Gel]:
    if not gels:
        raise InputError("there are no gels to analyse")
    check_names(gels)
    checked = [replace(gel, traces=as_traces(gel.traces, gel.source or gel.name)) for gel in gels]
    for gel in checked:
        if not len(gel.traces):
            raise InputError(f"{gel.source or gel.name} has no lanes")
    return checked


def plan_gels(
    gels: Sequence[Gel], sheet: pd.DataFrame | None, settings: Settings, template: Template | None
) -> tuple[list[PlannedGel], pd.DataFrame, list[Notice]]:
    """The gels with their roles and masks, a table of all their lanes, and warnings."""
    gels = _checked(gels)
    counts = {gel.name: len(gel.traces) for gel in gels}
    masks = parse_masks(settings.mask, counts, other_gels=template is not None)
    aligning = has_ladder(settings.ladder, template)
    asked = settings.ladder_lanes
    places = [(gel, lane) for gel, count in counts.items() for lane in range(1, count + 1)]
    lanes, warnings = join_sheet(
        pd.DataFrame(places, columns=["gel", "lane"]),
        sheet,
        ladder_lanes=asked,
        other_gels=template is not None,
    )
    roles = np.split(lanes.role.to_numpy("U6"), np.cumsum(list(counts.values()))[:-1])
    plans, notices = [], list(warnings)
    for gel, own in zip(gels, roles, strict=True):
        plans.append(PlannedGel(gel, own, [mask for mask in masks if mask.gel in (None, gel.name)]))
        found, beyond = plans[-1].ladder_lanes.tolist(), [lane for lane in asked if lane > len(own)]
        if aligning:
            check_ladder_lanes(gel.source or gel.name, found or beyond, len(own))
        if beyond and set(found) == set(asked) - set(beyond):
            text = message(
                "{gel} has no lane {n}, which `ladder_lane` names", gel=gel.name, n=beyond[0]
            )
            notices.append(Notice("ladder-lane-absent", text, [gel.name]))
    return plans, lanes, notices
