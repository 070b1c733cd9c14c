"""What is believed of complexes before any serum is seen."""

import numpy as np

from bandmark.data import Array
from bandmark_kernels.complexes.layout import ComplexPrior


def make_prior(affinity: Array) -> ComplexPrior:
    """The prior, for log strengths whose median is about 0."""
    scales = [
        (-0.3, 1.0),  # the background's level
        (-1.8, 0.5),  # the log of its logistic scale
        (-2.0, 0.5),  # and of a complex's
        (-5.5, 1.0),  # the log odds that a serum has a strong band of its own, on a given band
        (1.6, 0.4),  # how far that lies above the background
        (3.5, 1.0),  # and that a carrier shows a band of its complex
        (1.0, 0.7),  # how that rises with the titre, since faint peaks are missed
        (-0.5, 0.4),  # the log sd of titres
        (0.5, 0.15),  # the log of a complex's lift: its bands are some 7 times the background
        (-1.2, 0.15),  # the log sd of that, between bands
        (-3.0, 1.0),  # the mean log odds of a background peak
    ]
    mean, sd = np.array(scales).T.copy()
    return ComplexPrior(
        mean=mean,
        sd=sd,
        another=0.8,
        first=0.15,  # so more than half of all cohorts have none
        larger=0.55,
        most_bands=20,
        rarity=8.0,
        rate_sd=1.2,
        offset_sd=0.12,
        affinity=affinity,
    )
