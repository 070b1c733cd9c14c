"""The common scale of a cohort, and the sizes along it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.errors import InputError


@dataclass(frozen=True, repr=False)
class Template:
    """All that is needed to put a later gel on a cohort's scale.

    Attributes:
        gel: The gel whose ladder set the scale; "" where there was no ladder.
        bins: The number of bins of each lane.
        positions: Where each ladder band lies, from the wells down; None if no gel showed it.
        sizes: The size of each band; empty where they are unknown.
        unit: The unit of the sizes.

    Example:
        >>> Template("gel1", 670, (0.2, 0.6), (100.0, 25.0)).size_at([0.2, 0.4]).round(6)
        array([100.,  50.])
    """

    gel: str
    bins: int
    positions: tuple[float | None, ...] = ()
    sizes: tuple[float, ...] = ()
    unit: str = "kDa"

    @property
    def pattern(self) -> Array:
        """`positions` as an array, with NaN for None."""
        return np.array(self.positions, float)

    def size_at(self, positions: ArrayLike) -> Array:
        """Sizes, piecewise linear in their logarithm and continued past the ladder; else NaN."""
        at = np.asarray(positions, float)
        if not self.sizes:
            return np.full(at.shape, np.nan)
        seen = ~np.isnan(self.pattern)
        knots, logs = self.pattern[seen], np.log(self.sizes)[seen]
        slopes = np.diff(logs) / np.diff(knots)
        piece = np.clip(np.searchsorted(knots, at) - 1, 0, len(slopes) - 1)
        return np.exp(logs[piece] + slopes[piece] * (at - knots[piece]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"positions": list(self.positions), "sizes": list(self.sizes)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Template":
        try:
            positions = tuple(None if each is None else float(each) for each in stored["positions"])
            sizes = tuple(map(float, stored["sizes"]))
            template = cls(
                str(stored["gel"]), int(stored["bins"]), positions, sizes, str(stored["unit"])
            )
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the stored ladder template is damaged: {error!r}") from None
        seen = [each for each in positions if each is not None]
        if (
            template.bins < 2
            or len(sizes) not in (0, len(positions))
            or (positions and len(seen) < 2)
            or not np.all(np.diff(seen) > 0)
            or not np.all(np.diff([*sizes, 0]) < 0)
        ):
            raise InputError("the stored ladder template is damaged: its bands are not a ladder")
        return template

    def __repr__(self) -> str:
        return f"Template({self.gel!r}, {len(self.positions)} bands on {self.bins} bins)"
