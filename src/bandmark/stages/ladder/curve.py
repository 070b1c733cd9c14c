"""How probable it is that a ladder's bands lie where a match puts them, taken all together.

The kernel's search sees three bands at a time. Here the whole curve counts: positions are Gaussian
about a pattern, with a covariance that is a mixture over the ways in which gels differ.
"""

from collections.abc import Iterator

import numpy as np

from bandmark.data import Array

# Each row is one way to differ from the pattern: its log prior odds, then the standard deviations
# of a shift, a stretch, a bow, a smooth wobble, and each band's own error.
_WAYS = (
    (0.0, 0.003, 0.015, 0.02, 0.003, 0.0045),  # run alike
    (-3.0, 0.1, 0.25, 0.02, 0.003, 0.0045),  # cropped differently
    (-5.0, 0.1, 0.25, 0.15, 0.012, 0.0045),  # run differently too
    (-7.0, 0.1, 0.25, 0.5, 0.04, 0.008),  # cast differently
)
_WOBBLE_LENGTH = 0.5


class Curve:
    """The distribution of a ladder's positions, given those on another gel, (bands,)."""

    def __init__(self, pattern: Array) -> None:
        apart = np.abs(pattern[:, None] - pattern) * (5**0.5 / _WOBBLE_LENGTH)
        shapes = [np.outer(each, each) for each in (pattern**0, pattern, pattern * (1 - pattern))]
        shapes += [(1 + apart + apart**2 / 3) * np.exp(-apart), np.eye(len(pattern))]
        ways = np.array(_WAYS)
        self.mean, self.weights = pattern, ways[:, 0]
        self.covariances = np.einsum("ws,sij->wij", ways[:, 1:] ** 2, shapes)

    def scores(self, chosen: Array, positions: Array, gains: Array) -> Array:
        """The log density plus the gains of each row of `chosen`, (matches, bands)."""
        found = chosen >= 0
        densities, _ = self._fit(np.where(found, positions[chosen], np.nan))
        return np.logaddexp.reduce(densities, axis=1) + (gains[chosen] * found).sum(axis=1)

    def complete(self, positions: Array) -> Array:
        """`positions` (bands,) with each NaN replaced by its most probable value."""
        densities, pulls = self._fit(positions[None])
        way = densities[0].argmax()
        expected = self.mean + (self.covariances[way] * pulls[0, way]).sum(axis=1)
        return np.where(np.isnan(positions), expected, positions)

    def _fit(self, positions: Array) -> tuple[Array, Array]:
        """For (matches, bands): each way's log density, and its precision times the residuals."""
        found = ~np.isnan(positions)
        residuals = np.where(found, positions - self.mean, 0.0)[:, None]
        both = (found[:, :, None] & found[:, None, :])[:, None]
        # A missing band gets the variance at which it adds nothing.
        spread = np.where(both, self.covariances, np.eye(len(self.mean)) / (2 * np.pi))
        pulls = np.linalg.solve(spread, residuals[..., None])[..., 0]
        volumes = np.linalg.slogdet(2 * np.pi * spread)[1]
        return self.weights - ((residuals * pulls).sum(axis=2) + volumes) / 2, pulls

    def climb(self, chosen: Array, positions: Array, gains: Array) -> tuple[Array, float]:
        """Change a match one step at a time for as long as that improves it."""
        while True:
            near = np.array([chosen, *_neighbours(chosen, len(positions))])
            scores = self.scores(near, positions, gains)
            if scores.max() < scores[0] + 1e-9:
                return chosen, float(scores[0])
            chosen = near[scores.argmax()]


def _neighbours(chosen: Array, count: int) -> Iterator[Array]:
    """A match is a set of bands and as many peaks. Drop a pair, add one, or swap one member."""
    bands, peaks = set(np.flatnonzero(chosen >= 0).tolist()), set(chosen[chosen >= 0].tolist())
    missing, unused = set(range(len(chosen))) - bands, set(range(count)) - peaks
    options = [(bands - {band}, peaks - {chosen[band]}) for band in bands if len(bands) > 2]
    options += [(bands | {band}, peaks | {peak}) for band in missing for peak in unused]
    options += [(bands ^ {old, new}, peaks) for old in bands for new in missing]
    options += [(bands, peaks ^ {old, new}) for old in peaks for new in unused]
    for some_bands, some_peaks in options:
        near = np.full(len(chosen), -1)
        near[sorted(some_bands)] = sorted(some_peaks)
        yield near
