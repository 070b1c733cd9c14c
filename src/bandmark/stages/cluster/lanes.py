"""Lanes checked, and scaled so that a dot product is a correlation."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.errors import InputError

# A lane that varies by less than this share of its level holds only rounding error.
FLAT = 1e-13


def flat_lanes(traces: ArrayLike) -> Array:
    """Which rows of `traces` (lanes, bins) have no correlation: constant, or not all finite.

    Example:
        >>> flat_lanes([[1, 1, 1], [1, 2, 1], [1, np.nan, 2]]).tolist()
        [True, False, True]
    """
    traces = np.asarray(traces, dtype=float)
    low, high = traces.min(axis=1) / 2, traces.max(axis=1) / 2
    with np.errstate(invalid="ignore"):
        return ~(high - low > FLAT * np.maximum(abs(low), abs(high)))


def unit_lanes(traces: Array) -> Array:
    """Rows of mean 0 and length 1. A flat row becomes 0, at distance 1 from every other."""
    # Scaled first, so that no square overflows or vanishes.
    level = np.where(flat_lanes(traces), np.inf, np.maximum(traces.max(1), -traces.min(1)))
    unit = np.divide(traces, level[:, None], order="C")
    unit -= unit.mean(axis=1, keepdims=True)
    length = np.sqrt(np.einsum("ij,ij->i", unit, unit))
    unit /= np.where(length > 0, length, 1)[:, None]
    return unit


def checked_lanes(traces: ArrayLike, names: Sequence[str] | None) -> tuple[Array, tuple[str, ...]]:
    """The traces as floats and a name for each, or an InputError if they cannot be clustered."""
    try:
        values = np.asarray(traces, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"traces must be numbers, in lanes of one length: {error}") from None
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"a tree needs at least 2 lanes of at least 2 bins, as (lanes, bins), "
            f"but the traces have shape {values.shape}"
        )
    if names is None:
        names = [f"lane{number}" for number in range(1, len(values) + 1)]
    names = tuple(map(str, _one_per_lane(names, len(values), "names")))
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} lanes are named {name!r}; give each lane a name of its own")
    unusable = np.flatnonzero(flat_lanes(values))
    if len(unusable):
        gaps = np.flatnonzero(~np.isfinite(values[unusable[0]]))
        cause = f"has no finite value in bin {gaps[0] + 1}" if len(gaps) else "is flat"
        more = f" (and {len(unusable) - 1} more like it)" if len(unusable) > 1 else ""
        raise InputError(
            f"lane {names[unusable[0]]!r} {cause}, so it has no correlation with the others; "
            f"leave it out{more}"
        )
    return values, names


def group_codes(groups: Sequence[str] | None, lanes: int) -> Array:
    """Each lane's true group as a number from 0, or −1 where it is "", None or NaN."""
    if groups is None:
        return np.full(lanes, -1)
    codes: dict[str, int] = {"": -1}
    texts = (
        "" if str(group) in ("None", "nan", "<NA>") and not isinstance(group, str) else str(group)
        for group in _one_per_lane(groups, lanes, "groups")
    )
    return np.array([codes.setdefault(text, len(codes) - 1) for text in texts])


def _one_per_lane(values: Sequence[str], lanes: int, what: str) -> list[str]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [str(values)]
    if len(listed) != lanes:
        raise InputError(
            f"{what} must have one entry for each of the {lanes} lanes (the rows of the traces), "
            f"not {len(listed)}"
        )
    return listed
