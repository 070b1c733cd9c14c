"""Pin every lane of a cohort by its internal markers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.stages.ladder.fit import LadderFit
from bandmark.stages.ladder.identify import LadderGel
from bandmark.stages.ladder.markers import LaneMarkers, find_markers, pin, place_markers
from bandmark.stages.ladder.stretch import ladder_origins
from bandmark.stages.ladder.template import Template
from bandmark.text import name_some
from bandmark.workers import Workers


class Pinned(NamedTuple):
    """The template with its markers and, for each gel, (lanes, knots) and (lanes, markers)."""

    template: Template
    origins: list[Array]
    markers: list[Array]


def pin_lanes(
    gels: Sequence[LadderGel],
    roles: Sequence[Array],
    fit: LadderFit,
    sizes: Sequence[float],
    workers: Workers,
) -> Pinned:
    """Where the template lies on each lane: by its gel's ladders, and then by its own markers."""

    def by_ladders(template: Template) -> list[Array]:
        pairs = zip(gels, fit.readings, strict=True)
        return [ladder_origins(len(gel.traces), readings, template) for gel, readings in pairs]

    template, sizes = fit.template, sorted(set(sizes), reverse=True)
    origins = by_ladders(template)
    if not sizes:
        return Pinned(template, origins, [np.empty((len(own), 0)) for own in roles])

    rungs = dict(zip(template.sizes, template.pattern, strict=False))
    known = np.array([at for at, *_ in template.markers] or [rungs.get(s, np.nan) for s in sizes])
    tasks = [
        (gel, own == "sample", np.interp(known, template.knots, start.mean(axis=0)))
        for gel, own, start in zip(gels, roles, origins, strict=True)
    ]
    found = list(workers.each("markers", _find, tasks))
    if not template.markers:
        lanes = zip(np.vstack([each.positions for each in found]), np.vstack(origins), strict=True)
        aligned = np.array([np.interp(at, own, template.knots) for at, own in lanes])
        _check_found(aligned[np.concatenate(roles) == "sample"], sizes, template.unit)
        feet = np.vstack([each.feet for each in found])
        template = replace(template, markers=place_markers(aligned, feet, known))
        origins = by_ladders(template)
    columns = np.searchsorted(template.knots, [at for at, *_ in template.markers])
    pinned = [
        np.array([pin(own, own[columns], at) for own, at in zip(gel, each.positions, strict=True)])
        for gel, each in zip(origins, found, strict=True)
    ]
    return Pinned(template, pinned, [each.positions for each in found])


def describe_markers(gel: str, roles: Array, markers: Array) -> list[Notice]:
    """A notice of the sample lanes that lack a marker."""
    lacking = np.flatnonzero(np.isnan(markers).any(axis=1) & (roles == "sample"))
    text = message(
        "{lanes}: not all of `markers` were found, so sizes there are less sure",
        lanes=name_some([f"{gel}:{row + 1}" for row in lacking]),
    )
    return [Notice("markers-missing", text, [gel])] if len(lacking) else []


def _find(gel: LadderGel, samples: Array, expected: Array) -> LaneMarkers:
    known = None if np.isnan(expected).any() else expected
    found = np.full((2, len(samples), len(expected)), np.nan)
    found[:, samples] = find_markers(gel.traces[samples], len(expected), known, gel.smoothing)
    return LaneMarkers(*found)


def _check_found(positions: Array, sizes: Sequence[float], unit: str) -> None:
    for size, lanes in zip(sizes, np.sum(~np.isnan(positions), axis=0), strict=True):
        if lanes < max(len(positions) / 4, 1):
            raise InputError(
                message(
                    "the marker of {size:g} {unit} shows in {lanes} of {total} sample lanes; "
                    "`markers` is for bands that every lane carries",
                    size=size,
                    unit=unit,
                    lanes=lanes,
                    total=len(positions),
                )
            )
