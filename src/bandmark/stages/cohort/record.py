"""A cohort on one scale, and what was decided about each of its gels."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bandmark.data import Array, Overlay
from bandmark.notices import Notice
from bandmark.stages.ladder.template import Template


@dataclass(frozen=True, eq=False)
class GelRecord:
    """What was decided about one gel.

    Attributes:
        name, source, checksum: As read.
        turned: Whether the ladder showed the wells to be at the other end.
        mirrored: Whether its lanes were then numbered from the other side.
        min_elevation: The C0 used on its samples.
        guesses, overlay: The reader's, put right if the gel was turned.
    """

    name: str
    source: str
    checksum: str
    turned: bool
    mirrored: bool
    min_elevation: float
    guesses: dict[str, str]
    overlay: Overlay | None = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Gels on one scale, ready for dewarping.

    Attributes:
        lanes: `gel, lane, sample, group, replicate, role`, for every lane of every gel in order.
        unaligned: (lanes, bins) standardized lanes, in single precision and without NaN.
        traces: The same after ladder alignment.
        peaks: `gel, lane, position, height` of the sample lanes, after ladder alignment.
        ladders: `gel, lane, band, size, position, template_position, status`. The status is
            found, missing, merged, or extra for a band that has no number.
        template: The common scale.
        gels: What was decided about each gel.
        warnings: What this stage found doubtful; the readers' warnings stay on their gels.
    """

    lanes: pd.DataFrame
    unaligned: Array
    traces: Array
    peaks: pd.DataFrame
    ladders: pd.DataFrame
    template: Template
    gels: tuple[GelRecord, ...]
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"Cohort({len(self.gels)} gels, {len(self.lanes)} lanes, {len(self.peaks)} peaks)"


def join_cohorts(old: Cohort, new: Cohort) -> Cohort:
    return Cohort(
        lanes=stack_tables(old.lanes, new.lanes),
        unaligned=np.concatenate([old.unaligned, new.unaligned]),
        traces=np.concatenate([old.traces, new.traces]),
        peaks=stack_tables(old.peaks, new.peaks),
        ladders=stack_tables(old.ladders, new.ladders),
        template=old.template,
        gels=old.gels + new.gels,
        warnings=old.warnings + new.warnings,
    )


def stack_tables(*tables: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
