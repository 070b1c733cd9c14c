"""Lanes are cast by a comb, so they stand at even steps. Places here are columns of a sketch."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from bandmark.data import Array

# The evidence of a lane is counted in clear bands. This much of it is a bare sign.
SIGN = 0.12
# Scores are rough log odds. What a lane must be worth to be counted; what a run of empty lanes
# costs; and the most that a step out of line costs.
_LANE_COST, _GAP_COST, MISSTEP = 1.0, 0.5, 2.5
# How far a lane is from where its neighbour puts it, in steps.
_SCATTER = 0.09
_MOST_PLACES = 80
_PITCHES = np.geomspace(0.85, 3.2, 34)


@dataclass(frozen=True, eq=False)
class Comb:
    """The lanes that show, the step between neighbours, and how well they explain the evidence.

    `whole` is the comb that these were cut from, with its fainter teeth at the sides.
    """

    filled: Array
    pitch: float
    score: float
    whole: "Comb | None" = None

    @property
    def steps(self) -> Array:
        """The number of teeth from each lane that shows to the next."""
        return np.maximum(np.rint(np.diff(self.filled) / self.pitch), 1).astype(int)

    @property
    def teeth(self) -> Array:
        """The lanes that show, and the empty ones between them."""
        runs = [
            np.linspace(left, right, step, endpoint=False)
            for (left, right), step in zip(pairwise(self.filled), self.steps, strict=True)
        ]
        return np.concatenate([*runs, self.filled[-1:]])

    @property
    def missteps(self) -> Array:
        """How far each lane that shows is from where the one before puts it, in steps."""
        return np.abs(np.diff(self.filled) / self.pitch - self.steps)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What speaks for a lane with its middle at each column, counted in clear bands.

    Attributes:
        shown: Bands and smears.
        banded: The bands alone.
        hinted: Empty wells and the least traces. They place a lane between others, but make none.
        stained: From 0 to 1, whether the column holds anything, even a bar across several lanes.
        walls: The cost of passing over the column from one lane to the next.
        width: That of the bands.
    """

    shown: Array
    banded: Array
    hinted: Array
    stained: Array
    walls: Array
    width: float

    def worth(self, places: Array) -> Array:
        shown = self.shown[places]
        return np.log1p(shown / SIGN) + 0.4 * np.minimum(shown, 5)


def fit_combs(evidence: Evidence, most: int = 6) -> list[Comb]:
    """The best combs, each at another spacing, the best of all first.

    Hints help to find the teeth. Then only what shows decides which are the outermost lanes.
    """
    width = evidence.width
    either = evidence.shown + 0.5 * evidence.hinted
    tops = either == ndimage.maximum_filter1d(either, int(0.2 * width) * 2 + 3)
    places = np.flatnonzero(tops & (either > 0.3 * SIGN))
    places = np.sort(places[np.argsort(-either[places], kind="stable")[:_MOST_PLACES]])
    if evidence.shown[places].max(initial=0) <= 0.3 * SIGN:
        return [Comb(np.empty(0), width, 0)]
    worth = evidence.worth(places)
    hints = np.maximum(1.2 * np.tanh(evidence.hinted[places] / 0.2) - 0.5 * worth, 0)
    # A comb's teeth are a little further apart than they are wide.
    priors = -4.5 * np.log(_PITCHES / 1.3) ** 2
    scores, chains = _best_chains(places, worth + hints, evidence, width * _PITCHES, 0.7)
    combs: dict[tuple[int, ...], Comb] = {}
    for k in np.argsort(-scores - priors, kind="stable"):
        chain, pitch = chains(k), width * _PITCHES[k]
        if (key := tuple(Comb(places[chain], pitch, 0).steps)) in combs:
            continue
        whole = Comb(places[chain] + 0.5, float(pitch), 0)
        lanes = trimmed(whole, evidence, 1)
        inside = chain[(places[chain] > lanes.filled[0]) & (places[chain] < lanes.filled[-1] - 1)]
        score = lanes.score + hints[inside].sum() + priors[k]
        combs[key] = Comb(lanes.filled, lanes.pitch, score, whole)
        if len(combs) > most:
            break
    return sorted(combs.values(), key=lambda comb: -comb.score)


def trimmed(comb: Comb, evidence: Evidence, strictness: float) -> Comb:
    """The run of a comb's lanes that is best if each must be `strictness` times as clear."""
    places = comb.filled.astype(int)
    worth, pitches = evidence.worth(places), np.array([comb.pitch])
    worth = np.maximum(
        worth, 0.8 * strictness * _LANE_COST * np.tanh(evidence.hinted[places] / 0.2)
    )
    (score,), chains = _best_chains(places, worth, evidence, pitches, strictness)
    first, last = chains(0)[[0, -1]]
    run = Comb(comb.filled[first : last + 1], comb.pitch, float(score), comb)
    # Where only every second well was loaded, the others are not lanes.
    teeth = run.teeth.astype(int)
    loaded = np.flatnonzero((evidence.worth(teeth) > 0.7) | (evidence.stained[teeth] > 0.4))
    if len(loaded) > 1 and (every := np.gcd.reduce(np.diff(np.r_[0, loaded, len(teeth) - 1]))) > 1:
        return Comb(run.teeth[loaded], comb.pitch * every, run.score, comb)
    return run


def _best_chains(
    places: Array, worth: Array, evidence: Evidence, pitches: Array, strictness: float
) -> tuple[Array, Callable[[int], Array]]:
    """For each pitch, the score of the best choice of places as lanes; and a way to list them."""
    cost = strictness * _LANE_COST
    gaps = (places[:, None, None] - places) / pitches[:, None]
    steps = np.maximum(np.rint(gaps), 1)
    misstep = np.minimum((gaps - steps) ** 2 / (2 * _SCATTER**2 * steps**0.7), MISSTEP)
    stained = np.cumsum(evidence.stained)[places]
    apart = np.maximum(places[:, None] - places, 1)
    bare = np.clip(1 - (stained[:, None] - stained) / apart, 0, 1)
    passed = np.cumsum(evidence.walls)[places]
    gains = (
        worth[:, None, None]
        - misstep
        - cost
        - _GAP_COST * np.sqrt((steps - 1) * bare[:, None])
        - (passed[:, None, None] - passed)
    )
    gains[gaps < 0.7] = -np.inf
    best = np.tile(worth - cost, (len(pitches), 1))
    previous = np.full(best.shape, -1)
    for last in range(1, len(places)):
        scores = best + gains[last]
        top = scores.max(axis=1)
        previous[:, last] = np.where(top > best[:, last], scores.argmax(axis=1), -1)
        best[:, last] = np.maximum(top, best[:, last])

    def chain(pitch: int) -> Array:
        chosen = [int(best[pitch].argmax())]
        while previous[pitch, chosen[-1]] >= 0:
            chosen.append(previous[pitch, chosen[-1]])
        return np.array(chosen[::-1])

    return best.max(axis=1), chain
