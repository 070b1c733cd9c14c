"""The biology: which proteins there are, and which of them each serum pulls down."""

from dataclasses import dataclass

import numpy as np

from bandmark.data import Array

# Where proteins lie on an ideal gel, and how close two may be if there is room.
_RANGE = (0.04, 0.94)
_CLOSEST = 0.016
# Nearly every serum pulls down a sticky protein such as actin, and many pull down a few more.
_STICKY_SHARES = (0.96, 0.7, 0.45)
# Optical densities of the bands that mark a subgroup, and of all others.
_STRONG, _FAINT = 0.24, 0.075


@dataclass(frozen=True, eq=False)
class Lysate:
    """The proteins.

    Attributes:
        positions: (proteins,) increasing, on an ideal gel.
        sticky: The proteins that sera of any subgroup pull down.
        targets: (subgroups, proteins) the typical density of each subgroup's own bands, or 0.
    """

    positions: Array
    sticky: Array
    targets: Array


def draw_positions(proteins: int, rng: np.random.Generator) -> Array:
    room = _RANGE[1] - _RANGE[0]
    closest = min(_CLOSEST, 0.8 * room / proteins)
    slack = np.sort(rng.uniform(0, room - closest * (proteins - 1), proteins))
    return _RANGE[0] + slack + closest * np.arange(proteins)


def draw_lysate(proteins: int, subgroups: int, rng: np.random.Generator) -> Lysate:
    positions = draw_positions(proteins, rng)
    order = rng.permutation(proteins)
    sticky, free = np.split(order, [min(len(_STICKY_SHARES), proteins - subgroups)])
    targets = np.zeros((subgroups, proteins))
    for subgroup in range(subgroups):
        own = free[subgroup::subgroups][: rng.integers(2, 5)]
        targets[subgroup, own] = _STRONG * rng.lognormal(0, 0.25, len(own))
    return Lysate(positions, sticky, targets)


def draw_sera(lysate: Lysate, subgroups: Array, rng: np.random.Generator) -> Array:
    """(sera, proteins) the density of each band, or 0, for sera of the given subgroups."""
    shape = (len(subgroups), len(lysate.positions))
    chances = np.full(shape[1], min(1.8 / shape[1], 0.2))
    chances[lysate.sticky] = _STICKY_SHARES[: len(lysate.sticky)]
    faint = (rng.random(shape) < chances) * _FAINT * rng.lognormal(0, 0.3, shape)
    titres = rng.lognormal(0, 0.2, (shape[0], 1))
    strong = lysate.targets[subgroups] * titres * rng.lognormal(0, 0.3, shape)
    return np.where(strong > 0, strong, faint)
