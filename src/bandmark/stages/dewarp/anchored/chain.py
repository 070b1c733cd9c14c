"""One chain of the anchored model: its start, and the task that moves it on."""

from typing import Any

import numpy as np

from bandmark.stages.dewarp.anchored.model import AnchoredModel
from bandmark_kernels.anchored.layout import (
    SCALES,
    Draws,
    Given,
    Pace,
    Prior,
    State,
    doubles,
    new_draws,
    new_patch,
    new_work,
)
from bandmark_kernels.anchored.sweeps import run_sweeps
from bandmark_kernels.simd import WIDTH, aligned_copy

PACE = Pace(warps=0.4, patches=0.2, slides=0.5, rescales=2.0, lanes=0.25, births=0.6)
# The more gels there are, the sooner the bands settle, and the later the scales.
MANY_GELS, PACE_OF_MANY = 10, PACE._replace(rescales=6.0, births=0.3)
LEARN = Given(np.zeros((0, 3, 0)), np.zeros((0, SCALES)), np.zeros((0, WIDTH)), np.zeros(0))


def start_chain(model: AnchoredModel, rng: np.random.Generator) -> State:
    """No warp, and no bands."""
    gels, lanes = model.gels, len(model.design.across)
    return State(
        warps=doubles(gels, len(model.prior.spread), WIDTH),
        own=doubles(lanes, WIDTH),
        gel_weight=np.ones(gels),
        lane_weight=np.ones(lanes),
        bands=np.full((3, model.room), np.inf),
        scales=np.exp(model.prior.belief[:, 0]),
        stream=rng.integers(1, 2**64, 4, np.uint64),
    )


def advance(
    model: AnchoredModel,
    state: State,
    draws: int,
    thin: int,
    given: Given = LEARN,
    prior: Prior | None = None,
    pace: Pace | None = None,
) -> tuple[State, Draws]:
    """The chain `draws` × `thin` sweeps later, and its draws. No argument is changed."""
    design, prior, given = map(_writable, (model.design, prior or model.prior, given))
    state, room = aligned_copy(state), state.bands.shape[1]
    pace = pace or (PACE_OF_MANY if model.gels >= MANY_GELS else PACE)
    made, work = new_draws(design, prior, room, draws), new_work(design, prior, room)
    run_sweeps(design, prior, given, pace, thin, state, work, new_patch(prior, room), made)
    return state, made


def _writable(arrays: Any) -> Any:
    """The one kind of array that the kernel is compiled for. Another process may send others."""
    return arrays._make(
        np.require(each, requirements=["C", "W"]) if isinstance(each, np.ndarray) else each
        for each in arrays
    )
