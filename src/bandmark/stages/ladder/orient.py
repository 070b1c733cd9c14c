"""Tell from the ladder which end of a gel is the wells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bandmark.data import Array, Gel, Overlay
from bandmark.stages.ladder.bands import LadderBands
from bandmark.stages.ladder.consensus import SURE, find_consensus, is_sound, voters
from bandmark.stages.ladder.match import Match, match_gel, match_sizes

# The log odds by which the ladder must favour the other way round to overrule the reader.
_DECISIVE = 3.0


@dataclass(frozen=True)
class Orientation:
    """One way to read a gel: from its other end, and with its lanes in the opposite order."""

    turned: bool = False
    mirrored: bool = False

    def apply(self, traces: Array) -> Array:
        return traces[:: -1 if self.mirrored else 1, :: -1 if self.turned else 1]


View = dict[Orientation, list[LadderBands]]
"""The bands of a gel's ladder lanes in each pose that it may have, first as it was read."""


def poses(gel: Gel) -> list[Orientation]:
    """The likelier first. An image is most often upside down, but a film can be face down too."""
    if gel.wells != "guessed":
        return [Orientation()]
    return [
        Orientation(),
        *[Orientation(True, True)] * (gel.overlay is not None),
        Orientation(True),
    ]


def choose_poses(
    views: Sequence[View], sizes: Array | None, pattern: Array | None
) -> list[Orientation]:
    """Turn each gel whose ladder fits `pattern`, or else the cohort's, far better the other way."""
    if all(len(view) == 1 for view in views):
        return [Orientation()] * len(views)
    if pattern is None:
        pattern = _upright_pattern(views, sizes)
    return [_pose_for(view, pattern) for view in views]


def turn(gel: Gel, pose: Orientation) -> Gel:
    """The gel in that pose, with its overlay and its record of guesses put right."""
    if not pose.turned:
        return gel
    order = -1 if pose.mirrored else 1
    overlay = gel.overlay
    if overlay is not None:
        corners = overlay.outlines.shape[1]
        overlay = Overlay(overlay.preview, np.roll(overlay.outlines, corners // 2, axis=1)[::order])
    pairs = [("start", "end"), ("top", "bottom"), ("left", "right")]
    opposite = dict(pairs) | {second: first for first, second in pairs}
    return replace(
        gel,
        traces=pose.apply(gel.traces),
        lane_names=gel.lane_names[::order],
        guesses=gel.guesses | {"wells": opposite.get(gel.guesses.get("wells", "start"), "end")},
        overlay=overlay,
    )


def _pose_for(view: View, pattern: Array) -> Orientation:
    matches = {Orientation(): [match_gel(each, pattern) for each in view[Orientation()]]}
    # Most ladders fit as closely as any can, and then need not be tried the other way.
    if any(match.faultless and match.score > len(pattern) for match in matches[Orientation()]):
        return Orientation()
    for pose in list(view)[1:]:
        matches[pose] = [match_gel(each, pattern) for each in view[pose]]
    return _best(matches, pattern)


def _upright_pattern(views: Sequence[View], sizes: Array | None) -> Array:
    """The ladder of the gels whose wells are known, if it is a fit one, or else of most gels."""
    known = [view for view in views if len(view) == 1]
    if known:
        match = _pooled(known, sizes)
        if is_sound(match) and match.score > SURE:
            return match.positions
    return _pooled(views, sizes).positions


def _pooled(views: Sequence[View], sizes: Array | None) -> Match:
    lanes = []
    for index in voters(len(views)):
        view, pose = views[index], Orientation()
        if sizes is not None:
            pose = _best({way: [match_sizes(each, sizes) for each in view[way]] for way in view})
        lanes += view[pose]
    return find_consensus(lanes, sizes).match


def _best(matches: dict[Orientation, list[Match]], pattern: Array | None = None) -> Orientation:
    """The first pose that no later one beats decisively with a sound match."""
    best, best_score = Orientation(), max(match.score for match in matches[Orientation()])
    for pose, lanes in matches.items():
        match = max(lanes, key=lambda each: each.score)
        # Sizes alone say so little that a ladder with faults may fit them either way round.
        trusted = is_sound(match, pattern) if pattern is not None else match.faultless
        if trusted and match.score > max(best_score + _DECISIVE, SURE):
            best, best_score = pose, match.score
    return best
