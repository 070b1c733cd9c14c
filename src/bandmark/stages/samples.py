"""One gel's lanes after ladder alignment: the samples' peaks, and the lanes that hold nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.ladder.align import stretch_gel
from bandmark.stages.ladder.identify import Reading
from bandmark.stages.ladder.template import Template
from bandmark.stages.peaks import TIE, Peaks, auto_elevation, call_peaks
from bandmark.stages.standardize import bridge

# A lane without peaks is empty if it strays from a straight line by less than this many times the
# automatic elevation.
_BLANK = 1.5


@dataclass(frozen=True, eq=False)
class Samples:
    """(lanes, bins) traces without NaN, the peaks of the samples, and each lane's final role."""

    unaligned: Array
    aligned: Array
    peaks: Peaks
    roles: Array


def read_samples(
    standard: Array, roles: Array, readings: list[Reading], template: Template, settings: Settings
) -> Samples:
    """Align one standardized gel, (lanes, bins) with NaN where it is masked, and find its peaks."""
    unmoved, moved = stretch_gel(standard, [], template), stretch_gel(standard, readings, template)
    unaligned, aligned = bridge(unmoved), bridge(moved)
    flat = np.ptp(aligned, axis=1) <= TIE * np.abs(aligned).max(axis=1) + np.finfo(np.float32).tiny
    roles = np.where(flat & (roles == "sample"), "empty", roles)
    rows = np.flatnonzero(roles == "sample")

    # One threshold per gel: gels differ in exposure and bit depth, and a gel that is added later
    # must get the peaks that it would have got from the start.
    automatic = auto_elevation(unmoved[rows], settings)
    elevation = automatic if isinstance(settings.min_elevation, str) else settings.min_elevation
    peaks = call_peaks(moved[rows], elevation, settings)
    bare = np.delete(rows, peaks.rows)
    roles[bare[_relief(unaligned[bare]) < _BLANK * automatic]] = "empty"
    return Samples(unaligned, aligned, replace(peaks, rows=rows[peaks.rows]), roles)


def describe_lanes(gel: str, given_roles: Array, samples: Samples) -> Iterator[Notice]:
    """Warnings for the lanes that turned out empty, and for the samples without a peak."""
    bare = samples.roles == "sample"
    bare[samples.peaks.rows] = False
    elevation = samples.peaks.min_elevation
    low = message("no peak rises by {elevation:.3g} (`min_elevation`)", elevation=elevation)
    for code, which, fault in [
        (
            "lanes-empty",
            samples.roles != given_roles,
            "flat, empty or missing, so left out of the tree",
        ),
        ("no-peaks-found", bare, low),
    ]:
        if which.any():
            lanes = ", ".join(f"{gel}:{row + 1}" for row in np.flatnonzero(which))
            yield Notice(code, message("{lanes}: {fault}", lanes=lanes, fault=fault), [gel])


def _relief(traces: Array) -> Array:
    """The range of each lane about its straight line of best fit."""
    along = np.linspace(-1, 1, traces.shape[1])
    slopes = (traces * along).sum(axis=1) / np.square(along).sum()
    return np.ptp(traces - slopes[:, None] * along, axis=1)
