"""Whether the peaks are as the fit predicts, gel by gel. Converged chains do not show that.

No real gel is just as a model says. So a check fails only on a departure that is both beyond
chance and large enough to put peaks on the wrong bands.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from bandmark.data import Array
from bandmark.messages import Message, message
from bandmark.notices import Notice
from bandmark.settings import Settings
from bandmark.stages.dewarp.fit import Fit
from bandmark.stages.dewarp.grid import LEAST_ROOM
from bandmark.stages.dewarp.residuals import Residuals, measure_residuals
from bandmark.text import name_some

# Fewer peaks on a gel, or in the cohort, can show nothing.
FEWEST_ON_GEL, FEWEST = 20, 100
# The limits on the fields of `Residuals`. The paper's gels are well within each.
MOST_STRAYS, MOST_SCATTER, MOST_PATTERN, LEAST_FOUND = 0.2, 1.35, 0.5, 0.55
LEAST_SHARPNESS = 0.15
# A gel's sharpness may be this share of the usual. A long warp can hide much of a fault, so the
# second, nearer limit holds where a gel is surely under the usual.
LEAST_OF_USUAL, NEAR_USUAL = 0.55, 0.7
MOST_AT_LADDER, TIMES_USUAL = 0.02, 4
# Where bands are this many misses apart, no pattern in the misses can confuse two.
AMPLE_ROOM = 25


def check_fit(fit: Fit) -> list[Notice]:
    """A notice for each likely cause, with the gels that fail for it. None if the model fits."""
    names, notices = [gel.name for gel in fit.gels], []
    found = measure_residuals(fit)
    open_gels = found.peaks >= FEWEST_ON_GEL
    for failing, cause in _checks(found, fit.settings):
        gels = list(compress(names, failing & open_gels))
        open_gels &= ~failing
        if gels:
            where = f"gel{'s' * (len(gels) > 1)} {name_some(gels)}"
            text = message("the model does not fit {where}: {cause}", where=where, cause=cause)
            notices.append(Notice("misfit", text, gels))
    return notices


def _checks(found: Residuals, settings: Settings) -> Iterator[tuple[Array, Message]]:
    """Which gels fail each check, and why. A gel is named under the first that it fails."""
    peaks, enough = found.peaks.clip(1), found.peaks.sum() >= FEWEST
    sharp, error = _usual(found.sharpness, peaks), found.sharpness_error
    yield (
        (found.at_ladder > MOST_AT_LADDER)
        & (found.at_ladder > TIMES_USUAL * _usual(found.at_ladder, peaks)),
        message(
            "the samples line up with those of the other gels only far from where the ladder puts "
            "them. Check that the ladder is matched rightly, and that the wells are on top"
        ),
    )
    stray = found.strays - 2 * np.sqrt(MOST_STRAYS / peaks) > MOST_STRAYS * 0.75
    wide = found.scatter - 2 / np.sqrt(2 * peaks) > MOST_SCATTER * 0.9
    if settings.given("sigma") or settings.given("window"):
        yield (
            stray | wide,
            message(
                "the peaks lie further from their bands than the given `sigma` or `window` allows. "
                "Leave these out, to have them learnt"
            ),
        )
    yield (
        found.found + 2 * np.sqrt(found.found + 1) < (LEAST_FOUND + 0.1) * found.expected,
        message(
            "most lanes lack the bands that the other gels share. The gel may be upside down, have "
            "another ladder, or hold another kind of sample"
        ),
    )
    yield (
        stray & enough,
        message(
            "many peaks lie on no band. They may be dirt or noise (see `mask` and "
            "`min_elevation`), or bands that the rest of the cohort lacks"
        ),
    )
    if enough and sharp < LEAST_SHARPNESS and found.peaks.sum() >= 2 * FEWEST:
        yield (
            found.sharpness < 2 * LEAST_SHARPNESS,
            message(
                "the peaks line up hardly better than by chance. They may be noise (see "
                "`min_elevation`), or lanes may run too differently to align without `markers`"
            ),
        )
    yield (
        (found.room < LEAST_ROOM) & (settings.model == "anchored" and not settings.given("sigma")),
        message(
            "the peaks scatter too widely to tell neighbouring bands apart. Lanes may run too "
            "differently to align without `markers`"
        ),
    )
    far_under = found.sharpness + 1.5 * error < LEAST_OF_USUAL * sharp
    surely_under = found.sharpness < np.minimum(NEAR_USUAL * sharp, sharp - 4 * error)
    yield (
        (far_under | surely_under) & enough,
        message(
            "the peaks fall between the bands of the other gels. The gel may be too distorted to "
            "align, upside down, or its ladder wrongly matched"
        ),
    )
    alike = found.pattern - 2 / np.sqrt(found.pairs + 1) > MOST_PATTERN * 0.7
    yield (
        (wide | alike) & (found.room < AMPLE_ROOM * found.scatter.clip(1)),
        message(
            "the warp does not follow the bands from lane to lane. Look for a tear or a bubble, "
            "leave out any given `walk_sd`, or raise `bases_across`"
        ),
    )


def _usual(values: Array, peaks: Array) -> float:
    """The median over the gels that can show anything."""
    telling = values[peaks >= FEWEST_ON_GEL]
    return float(np.median(telling)) if len(telling) else 0.0
