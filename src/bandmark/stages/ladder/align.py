"""Stretch every gel so that its ladder lies on the template's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.settings import Settings, chosen_settings
from bandmark.stages.ladder.bands import find_bands
from bandmark.stages.ladder.doubles import mark_doubles
from bandmark.stages.ladder.identify import LadderGel, Reading, cohort_pattern, read_ladders
from bandmark.stages.ladder.match import carry, complete
from bandmark.stages.ladder.record import describe_faults, ladder_table
from bandmark.stages.ladder.template import Template
from bandmark.stages.named_traces import NamedTraces, by_name
from bandmark.stages.standardize import as_traces, bridge, resample
from bandmark.text import name_some

# A gel is cropped unlike the template where its ladder puts the wells, or the far end, this far
# from its own. The far end has more play, since gels run for different times.
_CROPPED = (0.015, 0.045)


@dataclass(frozen=True, eq=False, repr=False)
class LadderAlignment:
    """Gels on one scale.

    Attributes:
        traces: Each gel's (lanes, bins) aligned lanes, by name.
        ladders: `gel, lane, band, size, position, template_position, status`.
        template: The scale.
        warnings: Each fault of a ladder, naming its gel.
        ladder_lanes: Each gel's lanes that hold a ladder, from 1.
    """

    traces: dict[str, Array]
    ladders: pd.DataFrame
    template: Template
    warnings: tuple[Notice, ...]
    ladder_lanes: dict[str, tuple[int, ...]]

    def __repr__(self) -> str:
        return f"LadderAlignment({len(self.traces)} gels on {self.template!r})"


@dataclass(frozen=True, eq=False)
class LadderFit:
    """The template, and each gel's ladder lanes as matched to it."""

    template: Template
    readings: list[list[Reading]]
    ladders: pd.DataFrame
    warnings: tuple[Notice, ...]


def align_ladders(
    gels: NamedTraces, *, settings: Settings | None = None, **changes: Any
) -> LadderAlignment:
    """Match each gel's ladder, and stretch its lanes piecewise linearly onto the template's.

    Args:
        gels: Standardized gels, from the wells down: `Gel` objects, or each one's (lanes, bins)
            by name.
        settings, **changes: Any of `Settings`. These count: `ladder`, `unit`, `ladder_lane` and
            `template`. As a keyword, `ladder_lane` may also map each gel's name to its lanes, and
            `template` may be a stored template, whose sizes then apply.

    Example:
        >>> def lane(*bins):
        ...     return sum(np.exp(-(((np.arange(201) - at) / 3) ** 2)) for at in bins)
        >>> gels = {"a": [lane(20, 80, 160), lane(50)], "b": [lane(22, 86, 166), lane(54)]}
        >>> aligned = align_ladders(gels, ladder=[100, 50, 20], template="a")
        >>> int(aligned.traces["b"][1].argmax())
        50
    """
    stored = changes.pop("template") if isinstance(changes.get("template"), Template) else None
    own = changes.pop("ladder_lane") if isinstance(changes.get("ladder_lane"), Mapping) else None
    settings = chosen_settings(settings, changes)
    # A stored template says for itself whether there is a ladder.
    usual = settings.ladder_lane if stored and stored.positions else settings.ladder_lanes
    given = []
    for gel, traces in by_name(gels).items():
        numbers = usual if own is None else Settings(ladder_lane=own.get(gel, ())).ladder_lane
        given.append(LadderGel(gel, as_traces(traces, gel), sorted(set(numbers))))
    if not given:
        raise InputError("there are no gels to align")
    bins = stored.bins if stored else given[0].traces.shape[1]
    fit = fit_ladders(given, settings, bins, stored)
    aligned = {
        gel.name: bridge(stretch_gel(gel.traces, readings, fit.template))
        for gel, readings in zip(given, fit.readings, strict=True)
    }
    ladder_lanes = {gel.name: tuple(gel.ladder_lanes) for gel in given}
    return LadderAlignment(aligned, fit.ladders, fit.template, fit.warnings, ladder_lanes)


def has_ladder(ladder: Sequence[float] | str, template: Template | None) -> bool:
    return ladder != "none" if template is None else bool(template.positions)


def ladder_sizes(ladder: Sequence[float] | str, template: Template | None) -> Array | None:
    """The sizes from the wells down, if they are known."""
    if template is not None:
        return np.array(template.sizes) if template.sizes else None
    if isinstance(ladder, str):
        return None
    sizes = np.sort(ladder)[::-1]
    if len(sizes) < 2 or np.any(np.diff(np.log(sizes)) > -1e-6):
        raise InputError(message("`ladder` needs two or more sizes, all different"))
    return sizes


def check_ladder_lanes(gel: str, ladder_lanes: Sequence[int], lanes: int) -> None:
    if not ladder_lanes or max(ladder_lanes) > lanes:
        cause = f"no lane {max(ladder_lanes)}" if ladder_lanes else "no lane with the role ladder"
        raise InputError(
            message(
                "{gel} has {lanes} lanes and {cause}; give the ladder's lane with `ladder_lane` "
                "or `samples`, or skip the ladder with `ladder=none`",
                gel=gel,
                lanes=lanes,
                cause=cause,
            )
        )


def fit_ladders(
    gels: Sequence[LadderGel],
    settings: Settings,
    bins: int,
    template: Template | None = None,
    report: Callable[[int], None] = lambda done: None,
) -> LadderFit:
    """Match all ladders, to `template` if given. `report` hears how many gels are done."""
    names = [gel.name for gel in gels]
    if template is None and settings.template not in (None, *names):
        raise InputError(
            message(
                "`template={name}` names no gel; the gels are {gels}",
                name=settings.template,
                gels=name_some(names),
            )
        )
    if not has_ladder(settings.ladder, template):
        template = template or Template("", bins, unit=settings.unit)
        return LadderFit(template, [[] for _ in gels], ladder_table([], [], template), ())

    sizes = ladder_sizes(settings.ladder, template)
    bands = []
    for gel in gels:
        check_ladder_lanes(gel.source or gel.name, gel.ladder_lanes, len(gel.traces))
        bands.append([find_bands(gel.traces[lane - 1]) for lane in gel.ladder_lanes])
    pattern, sure = (template.pattern, True) if template else cohort_pattern(gels, bands, sizes)
    readings = []
    for done, (gel, found) in enumerate(zip(gels, bands, strict=True), 1):
        readings.append(read_ladders(gel, found, pattern))
        report(done)
    readings = mark_doubles(readings)
    if template is None:
        index, positions = _choose_template(readings, pattern, names, settings.template)
        known = () if sizes is None else tuple(sizes.tolist())
        template = Template(names[index], bins, positions, known, settings.unit)

    warnings = []
    if not sure:
        text = message(
            "{gel}: the ladder does not fit its sizes closely, here or on any other gel, "
            "so sizes may be wrong; check them against `ladder`",
            gel=template.gel,
        )
        warnings.append(Notice("ladder-sizes-unsure", text, [template.gel]))
    for name, lanes in zip(names, readings, strict=True):
        warnings += describe_faults(name, lanes, template)
        if any(_ends(lane.knots, template.pattern) != (0, 1) for lane in lanes if lane.match):
            cropped = (
                f"{name} is cropped differently from {template.gel}; "
                "only the stretch that both cover is compared"
            )
            warnings.append(Notice("gel-cropped", cropped, [name]))
    return LadderFit(template, readings, ladder_table(names, readings, template), tuple(warnings))


def stretch_gel(traces: Array, readings: Sequence[Reading], template: Template) -> Array:
    """(lanes, template.bins), with NaN where the gel does not reach.

    Between two ladders each lane follows both, the nearer one more.
    """
    grid, pattern = np.linspace(0, 1, template.bins), template.pattern
    ladders = [reading for reading in readings if reading.match is not None]
    if not ladders:
        return traces if traces.shape[1] == template.bins else resample(traces, grid)
    positions = np.zeros((len(traces), template.bins))
    for reading, own in zip(ladders, np.eye(len(ladders)), strict=True):
        knots = reading.knots
        paired = ~np.isnan(knots + pattern)
        top, bottom = _ends(knots, pattern)
        sources = np.interp(grid, [0, *pattern[paired], 1], [top, *knots[paired], bottom])
        weights = np.interp(np.arange(1, len(traces) + 1), [each.lane for each in ladders], own)
        positions += weights[:, None] * sources
    return resample(traces, positions)


def _ends(knots: Array, pattern: Array) -> tuple[float, float]:
    """Where the template's ends lie on a gel: at its own, unless it is cropped differently."""
    top, bottom = carry(np.array([0.0, 1.0]), pattern, complete(knots, pattern))
    if abs(top) < _CROPPED[0] and abs(bottom - 1) < _CROPPED[1]:
        return 0, 1
    top, bottom = carry(np.array([0.0, 1.0]), pattern, knots)
    return top, bottom


def _choose_template(
    readings: Sequence[Sequence[Reading]], pattern: Array, names: Sequence[str], name: str | None
) -> tuple[int, tuple[float | None, ...]]:
    """The template gel's index and its ladder, with what it lacks filled in from the others."""
    owners = np.array([gel for gel, lanes in enumerate(readings) for each in lanes if each.match])
    knots = np.array([each.knots for lanes in readings for each in lanes if each.match])
    seen = ~np.isnan(knots).all(axis=0)
    knots = knots[:, seen]
    ladders = np.array([complete(own, pattern[seen]) for own in knots])
    if name is None:
        distances = np.square(ladders - np.median(ladders, axis=0)).mean(axis=1).round(12)
        # One faint or spoilt band must not move the whole cohort to another gel's scale.
        lacking = np.maximum(np.isnan(knots).sum(axis=1), 1)
        cropped = (np.abs(ladders - 0.5) >= 0.5).sum(axis=1)
        index = int(owners[np.lexsort((distances, lacking, cropped))[0]])
    else:
        index = names.index(name)
    ladder = ladders[owners == index].mean(axis=0)
    # A band beyond the template's crop can be no knot.
    positions = np.full(len(seen), np.nan)
    positions[seen] = np.where((ladder > 0) & (ladder < 1), ladder, np.nan)
    return index, tuple(None if np.isnan(each) else float(each) for each in positions)
