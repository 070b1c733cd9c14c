"""Find one gel's warp on given bands, by several tries. None of it need keep the posterior."""

from typing import NamedTuple

import numpy as np

from bandmark.data import Array
from bandmark.stages.dewarp.anchored.chain import PACE, advance, start_chain
from bandmark.stages.dewarp.anchored.model import AnchoredModel
from bandmark_kernels.anchored.layout import OWN, VARIANCE, Given, State
from bandmark_kernels.simd import WIDTH

# A try's sweeps: while the bands sharpen, and then to weigh it.
COOLING, SCORING = 24, 8
TRY_SWEEPS = COOLING + SCORING
# The blurs that a fresh try starts from, in lane lengths; and that of one which grows, in steps.
BLURS, GROWING_BLUR = (0.02, 0.007, 0.04), 0.6
PLAIN = PACE._replace(warps=1.0, patches=0.0)


class Placed(NamedTuple):
    score: float
    state: State


def place_gel(
    model: AnchoredModel,
    bands: Array,
    scales: Array,
    tries: int,
    rng: np.random.Generator,
    present: State | None = None,
) -> Placed:
    """The most probable of the `present` warp and some tries.

    A fresh try cools from blurred bands, which finds a warp that is large all over. Most tries
    trust the best warp so far in a few lanes, or at one depth, and grow it outwards from there.
    That mends a gel which is right in part.
    """
    design, given = model.design, (model, bands, scales)
    lanes = np.repeat(np.linspace(0, 1, len(design.across)), np.diff(design.lane_peaks))
    depths = design.position.argsort().argsort() / max(len(lanes), 1)
    if present is None:
        best = _refit(*given, start_chain(model, rng), GROWING_BLUR, lanes)
    else:
        best = _refit(*given, present, 0.0)
    for attempt in range(tries):
        kind = attempt % 4 if present is None and attempt < 4 else rng.integers(4)
        if kind == 0:
            state = _random_start(model, scales, rng) if attempt else start_chain(model, rng)
            trial = _refit(*given, state, BLURS[attempt and rng.integers(3)] * model.prior.length)
        else:
            distances = np.abs((depths if kind == 2 else lanes) - rng.random())
            trial = _refit(*given, best.state, GROWING_BLUR, (distances - 0.1).clip(0))
        best = trial if trial.score > best.score else best
    return best


def _random_start(model: AnchoredModel, scales: Array, rng: np.random.Generator) -> State:
    """A broad warp from the prior, shrunk if it would fold a lane over."""
    state, design = start_chain(model, rng), model.design
    sds = (model.prior.spread * scales[model.prior.group])[:3, :OWN]
    state.warps[0, :3, :OWN] = rng.normal(0, sds * rng.random())
    lanes = np.repeat(design.across, np.diff(design.lane_peaks), axis=0)
    steepest = np.einsum("pb,ba,pa->p", lanes, state.warps[0], design.basis[:, 1]).max(initial=0)
    state.warps[:] *= 0.5 / max(float(steepest), 0.5)
    return state


def _refit(
    model: AnchoredModel,
    bands: Array,
    scales: Array,
    state: State,
    blur: float,
    wait: Array | None = None,
) -> Placed:
    """Cool a gel from a blur. With `wait` (peaks,), heed its peaks in that order meanwhile."""
    end = 0.1 if wait is None else 0.3
    cooling = blur * (end / blur) ** (np.arange(COOLING) / (COOLING - 1)) if blur else np.zeros(0)
    blurs = np.concatenate([cooling, np.zeros(SCORING)])
    tables = bands[None].repeat(len(blurs), axis=0)
    tables[:, VARIANCE] += blurs[:, None] ** 2
    wait = np.zeros(0) if wait is None else wait * (COOLING - 2) / max(wait.max(initial=0), 0.1)
    drift = np.zeros((len(blurs), WIDTH))
    given = Given(tables, scales[None].repeat(len(blurs), axis=0), drift, wait)
    state, draws = advance(model, state._replace(bands=bands), len(blurs), 1, given, pace=PLAIN)
    return Placed(float((draws.log_likelihood - draws.surprise)[-SCORING:].mean()), state)
