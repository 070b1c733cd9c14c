"""One gel's peaks, as a model takes them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bandmark.data import Array
from bandmark.settings import Settings
from bandmark.stages.dewarp.grid import across_basis

Lanes = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GelPeaks:
    """One gel as the model sees it.

    Attributes:
        samples: The numbers of its sample lanes, rising, with or without peaks.
        ladders: The numbers of its ladder lanes; may be empty.
        lanes, positions: Each peak's lane and position, in that order.
        markers: Which peaks are internal markers, if any are.
    """

    name: str
    samples: Array
    ladders: Array
    lanes: Array
    positions: Array
    markers: Array | None = None

    @property
    def seed(self) -> int:
        """By name, so that what is drawn for a gel does not depend on which others come with it."""
        return zlib.crc32(self.name.encode(errors="replace"))

    @property
    def is_marker(self) -> Array:
        return np.zeros(len(self.lanes), bool) if self.markers is None else self.markers

    @property
    def counts(self) -> Array:
        """The number of peaks in each sample lane."""
        return np.bincount(np.searchsorted(self.samples, self.lanes), minlength=len(self.samples))

    def across(self, at: Array, settings: Settings) -> Array:
        """The bases across this gel at the lanes `at`. Only the anchored ones reach the ladder."""
        anchored = settings.model == "anchored"
        span = np.r_[self.samples, self.ladders] if anchored else self.samples
        layout = (tuple(np.asarray(each).tolist()) for each in (span, self.samples, at))
        return _across(settings.bases_across, *layout)


@lru_cache(maxsize=64)
def _across(bases: int, span: Lanes, samples: Lanes, at: Lanes) -> Array:
    """Most gels of a cohort have one layout."""
    basis = across_basis(np.array(span), np.array(samples), bases, np.array(at))
    basis.flags.writeable = False
    return basis


def gel_of_peaks(gels: Sequence[GelPeaks]) -> Array:
    return np.repeat(np.arange(len(gels)), [len(gel.positions) for gel in gels])
