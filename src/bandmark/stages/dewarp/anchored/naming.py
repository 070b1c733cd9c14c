"""Name each draw's bands by landmarks, so that a landmark is the same band in all draws."""

import numpy as np

from bandmark.data import Array
from bandmark_kernels.anchored.layout import PLACE, Draws
from bandmark_kernels.draws.assignment import best_ordered, tally
from bandmark_kernels.draws.labels import label_peaks, name_bands

# The reported bands are worked out from this many draws, in at most this many rounds.
VOTERS, ROUNDS = 500, 6
# How far a band's landmark may be from the nearest, to leave room for its neighbours'.
REACH = 3


def name_draws(draws: Draws, lane_peaks: Array, landmarks: int) -> tuple[Array, Array]:
    """Each peak's landmark (draws, peaks) and each band's (draws, room), or 0 for no band.

    The reported bands start as the peaks' mean places, rounded. They and the names are then
    improved in turn, which needs no draw to be singled out.
    """
    mean = draws.dewarped.mean(axis=0, dtype=float)
    voters = Draws(*(each[:: -(-len(each) // VOTERS)] for each in draws))
    reported = np.rint(mean).clip(1, landmarks).astype(np.int64)
    for _ in range(ROUNDS):
        labels = _name(voters, reported, lane_peaks, landmarks)[0]
        earlier, reported = reported, _renumber(_likeliest(labels, lane_peaks), mean, landmarks)
        if np.array_equal(earlier, reported):
            break
    return _name(draws, reported, lane_peaks, landmarks)


def label_followers(draws: Draws, names: Array, lane_peaks: Array, landmarks: int) -> Array:
    """(draws, peaks) the landmarks of peaks whose bands already have `names`."""
    nearest = np.rint(draws.dewarped.mean(axis=0)).clip(1, landmarks).astype(np.int64)
    unused = np.bincount(names.ravel(), minlength=landmarks + 1) < len(names) / 2
    return _label(draws, names, nearest * unused[nearest], lane_peaks, landmarks)


def _label(draws: Draws, names: Array, alone: Array, lane_peaks: Array, landmarks: int) -> Array:
    labels, owner = np.empty(draws.band.shape, np.int16), np.empty(landmarks + 1, np.int64)
    band, dewarped, places = map(_plain, (draws.band, draws.dewarped, draws.bands[:, PLACE]))
    label_peaks(band, dewarped, places, _plain(names), alone, _plain(lane_peaks), owner, labels)
    return labels


def _plain(array: Array) -> Array:
    """The one layout that the kernels are compiled for."""
    return np.require(array, requirements=["C", "W"])


def _name(draws: Draws, reported: Array, lane_peaks: Array, landmarks: int) -> tuple[Array, Array]:
    places = _plain(draws.bands[:, PLACE])
    names = np.zeros(places.shape, np.int16)
    work = np.zeros((places.shape[1] + 1, landmarks + 1), np.int64)
    name_bands(_plain(draws.band), places, reported, work, names)
    alone = np.where(np.bincount(reported)[reported] == 1, reported, 0)
    return _label(draws, names, alone, lane_peaks, landmarks), names


def _likeliest(labels: Array, lane_peaks: Array) -> Array:
    first = labels.min(axis=0).astype(np.int64)
    votes = np.zeros((len(first), (labels.max(axis=0) - first).max() + 1), np.int32)
    tally(labels, first, votes, np.zeros((len(labels), labels.max() + 1), np.int32))
    best = np.empty(len(first), np.int64)
    best_ordered(votes.astype(np.int64), first, np.isin(np.arange(len(best)), lane_peaks), best)
    return best


def _renumber(reported: Array, mean: Array, landmarks: int) -> Array:
    """The same bands in the same order, each on a landmark as near to its place as can be."""
    used, band, sizes = np.unique(reported, return_inverse=True, return_counts=True)
    options = used[:, None] + np.arange(-REACH, REACH + 1)
    misses = np.square(options - (np.bincount(band, mean) / sizes)[:, None]) * sizes[:, None] * 1e3
    votes = np.where((options >= 1) & (options <= landmarks), misses.max() + 1 - misses, 0)
    best = np.empty(len(used), np.int64)
    best_ordered(votes.astype(np.int64), used - REACH, np.arange(len(used)) == 0, best)
    return best[band]
