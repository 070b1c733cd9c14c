"""How many lanes a row has, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from bandmark.data import Array
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.read.image.choices import Choice, Usual
from bandmark.read.image.comb import SIGN, Comb, Evidence, fit_combs, trimmed
from bandmark.read.image.given_count import with_count
from bandmark.read.image.pose import Pose
from bandmark.read.image.reading import SketchReading, quantile, stacking
from bandmark.read.image.rows import Row

# Another count is a rival if it scores within this of the best, or wins once lanes must be this
# much fainter or clearer. Within the wider limits it is still possible.
_RIVAL = 0.5, (0.7, 1.4)
_POSSIBLE = 2.5, (0.3, 0.5, 1.8, 2.4)
# A lane that is this many steps from where its neighbour puts it may be of another comb.
_UNEVEN = 0.33
# A wall that costs this much over a band's width is the gel's edge.
_EDGE = 3


@dataclass(frozen=True, eq=False)
class Count:
    """The ways to count one row, each by its number of lanes. The first of each is the best."""

    evidence: Evidence
    combs: list[Comb]
    likely: dict[int, Comb]
    possible: dict[int, Comb]

    @property
    def best(self) -> int:
        return next(iter(self.likely))


def count_lanes(pose: Pose, row: Row) -> Count:
    """The lanes in view, with the empty ones between them."""
    rows = _zone(pose.reading, row)
    evidence = pose.reading.evidence(rows)
    best, *_ = combs = fit_combs(evidence)
    others = [fit_combs(each.evidence(rows), 1)[0] for each in pose.rivals]
    if best.filled.size and evidence.walls[int(best.filled[0]) : int(best.filled[-1])].sum() > 0.5:
        others += fit_combs(replace(evidence, walls=8 * evidence.walls), 1)[:1]
    if best.filled.size:
        others += fit_combs(_by_stain(evidence, best), 1)[:1]
    found: dict[int, Comb] = {}
    kept = []
    for margin, strictnesses in (_RIVAL, _POSSIBLE):
        near = [each for each in combs if each.score > best.score - margin] + others
        near += [trimmed(best.whole, evidence, each) for each in strictnesses if best.whole]
        for comb in near:
            if comb.filled.size or comb is best:
                found.setdefault(len(comb.teeth), comb)
        kept.append(dict(found))
    return Count(evidence, combs, *kept)


def _by_stain(evidence: Evidence, comb: Comb) -> Evidence:
    """A second opinion: what is stained like the lanes counts double, and a paler smear less.

    Smudges and the glow of the gel's rim pass for smears, but have no clear ends.
    """
    usual = np.median(evidence.stained[comb.filled.astype(int)]) + 1e-9
    edges = ndimage.maximum_filter1d(evidence.walls * evidence.width, int(2 * evidence.width) | 1)
    like = np.where(edges > _EDGE, evidence.stained**2, np.minimum(evidence.stained / usual, 1))
    return replace(evidence, shown=np.maximum(2 * evidence.shown * like**2, evidence.banded))


def choose_lanes(
    count: Count, given: int | None, usual: Usual, rows: Sequence[Count]
) -> tuple[Array, tuple[Notice, ...]]:
    """The lanes' middles in the upright columns of the reading, and what is doubtful.

    Args:
        given: The number of lanes, if the user gave it.
        usual: What the cohort agrees on.
        rows: The counts of all the picture's rows.
    """
    if given in count.likely:
        return count.likely[given].teeth, ()
    if given is not None:
        teeth, how = with_count(count.combs, count.evidence, given)
        text = message(
            "`lanes` is {n} but the image shows {shown}; {how}", n=given, shown=count.best, how=how
        )
        return teeth, (Notice("lane-count-forced", text),)
    numbers = list(count.likely)
    # Rows are mostly loaded alike, so a row that could not be otherwise speaks for the rest.
    for other in rows:
        if other.best in count.possible and count.best not in other.possible:
            numbers = list(dict.fromkeys([other.best, *numbers]))
    choice = Choice("lanes", numbers[0], tuple(sorted(numbers[1:])))
    if choice.rivals and usual.get("lanes") in count.possible:
        choice = replace(choice, rivals=tuple(count.possible)).among(usual)
    comb = count.possible[int(choice.value)]
    return comb.teeth, choice.notices or _oddities(comb, count.evidence, usual)


def _oddities(comb: Comb, evidence: Evidence, usual: Usual) -> tuple[Notice, ...]:
    """Doubts of a count that has no rival."""
    if not comb.filled.size:
        return ()
    clear = evidence.shown[comb.filled.astype(int)] > 3 * SIGN
    if (comb.missteps[clear[1:] & clear[:-1]] > _UNEVEN).any():
        cause = "the lanes are unevenly spaced"
    elif ((evidence.shown > SIGN) | (evidence.stained > 0.5))[comb.teeth.astype(int)].mean() < 0.45:
        cause = "most lanes seem to be empty"
    elif (
        len(comb.teeth) < 3 and np.sort(np.r_[0, evidence.shown[comb.filled.astype(int)]])[-2] < 0.8
    ):
        cause = "there is little to tell lanes by"
    else:
        return ()
    if usual.get("lanes") == len(comb.teeth):
        return Choice("lanes", len(comb.teeth), settled=True).notices
    text = message("{cause}; check the picture, and set `lanes` or `crop`", cause=cause)
    return (Notice("lanes-unsure", text),)


def _zone(reading: SketchReading, row: Row) -> Array:
    """For each row of the sketch, how much it counts: most where the sure lanes have bands."""
    down = np.arange(reading.shape[0]) + 0.5
    rim = 0.4 * reading.width
    top, bottom = row.top + rim * row.wells_above, row.bottom - rim * row.wells_below
    inside = ((top <= down) & (down < bottom)).astype(float)
    weights = reading.weights * inside[reading.marks.y.astype(int)]
    stacked = stacking(reading.columns, weights, reading.width, reading.shape[1])
    votes = weights * np.sqrt(reading.marks.height)
    votes *= np.sqrt(np.interp(reading.columns, np.arange(len(stacked)), stacked))
    first, last = (quantile(reading.marks.y, share, votes) for share in (0.03, 0.97))
    beyond = np.maximum(np.maximum(first - down, down - last), 0)
    reach = max(reading.width, 0.12 * (last - first))
    return inside * (0.25 + 0.75 * np.exp(-0.5 * (beyond / reach) ** 2))
