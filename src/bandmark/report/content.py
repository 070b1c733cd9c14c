"""The facts that the page states in words."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmark.result import Result
from bandmark.settings import Settings, option_name
from bandmark.views.dendrogram import WELL_SUPPORTED, Dendrogram
from bandmark.views.palette import subgroup_colour
from bandmark.views.scale import landmark_names, round_down

MOST_SUBGROUPS = 100
# The least AU for each word.
SUPPORT = ((WELL_SUPPORTED, "Well supported"), (0.8, "Some support"), (0.0, "Weakly supported"))


@dataclass(frozen=True)
class Band:
    name: str
    position: float
    inside: float
    outside: float


@dataclass(frozen=True)
class Subgroup:
    """`members` are each lane's name and sample; `groups` count the sample sheet's groups."""

    number: int
    node: int
    colour: str
    au: float
    frequency: float
    members: list[tuple[str, str]]
    groups: dict[str, int]
    has: list[Band]
    lacks: list[Band]


def subgroups(result: Result, layout: Dendrogram) -> list[Subgroup]:
    """The subgroups in order; of very many, the largest."""
    names, samples = landmark_names(result), result.samples
    lanes = list(zip(result._tree.names, samples["sample"], strict=True))
    bands = result.bands.sort_values("landmark") if result.fit else None
    described = []
    for row in result.subgroups.nlargest(MOST_SUBGROUPS, "lanes").sort_index().itertuples():
        inside = result._tree.labels == row.cluster
        own = [
            Band(names[band.landmark - 1], band.position, band.inside, band.outside)
            for band in (() if bands is None else bands[bands.cluster == row.cluster].itertuples())
        ]
        described.append(
            Subgroup(
                number=row.cluster,
                node=int(layout.subgroups[row.cluster - 1]),
                colour=subgroup_colour(row.cluster),
                au=float(round_down(row.au)),
                frequency=row.frequency,
                members=[lanes[lane] for lane in np.flatnonzero(inside)],
                groups=samples.group[inside & (samples.group != "")].value_counts().to_dict(),
                has=[band for band in own if band.inside > band.outside],
                lacks=[band for band in own if band.inside < band.outside],
            )
        )
    return described


def chosen_cut(result: Result) -> dict[str, float]:
    """The row of `Result.comparison` for the cut that gave the subgroups."""
    cuts = result.comparison
    return cuts[cuts.clusters == result._tree.clusters].iloc[0].to_dict()


def options(settings: Settings) -> list[tuple[str, str, bool]]:
    """Each setting's option and value, and whether that differs from the default."""
    changed = settings.changed()
    return [
        (option_name(name), _value(value), name in changed)
        for name, value in vars(settings).items()
    ]


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_value, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "auto" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def support(au: float) -> str:
    return next((words for least, words in SUPPORT if au >= least), "Support not measured")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "gel"), counted(1200, "lane")
    ('1 gel', '1,200 lanes')
    """
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def fixed(value: float, digits: int = 2) -> str:
    """
    >>> fixed(-0.5), fixed(float("nan"))
    ('−0.50', '–')
    """
    return f"{value:.{digits}f}".replace("-", "−") if math.isfinite(value) else "–"


def sentence(message: str) -> str:
    """A message with a full stop. Its first word may be a user's name, so it keeps its case."""
    return message.removesuffix(".") + "."
