"""The numbers that the page's script draws from, as plain JSON values."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandmark.data import Array
from bandmark.findings import Findings
from bandmark.report.content import SUPPORT
from bandmark.stages.dewarp import Fit
from bandmark.stages.subgroups import CONTRAST
from bandmark.views import palette
from bandmark.views.dendrogram import Dendrogram
from bandmark.views.gel_view import DOUBTFUL, GelView, ladder_heights, ladder_positions
from bandmark.views.scale import landmark_names, lane_scale, round_down, template_of
from bandmark.views.scores import cut_scores

# Lanes are binned more coarsely where they would pass either limit.
MOST_BINS, MOST_PIXELS = 1000, 7_000_000
GREYS = 127
# How many ladders and draws are enough to show the spread of the rest.
MOST_LADDERS, MOST_DRAWS = 60, 300


def gather(result: Findings, layout: Dendrogram | None, gels: list[GelView]) -> dict[str, Any]:
    scores = cut_scores(result) if layout else {}
    return {
        "limits": {"contrast": CONTRAST, "doubtful": DOUBTFUL, "support": SUPPORT},
        "colours": palette.SUBGROUPS,
        "scale": asdict(lane_scale(result)),
        "landmarks": result.fit and _landmarks(result),
        "tree": layout and _tree(result, layout),
        "gels": [_gel(gel) for gel in gels],
        "ladder": template_of(result) and _ladder(result, [gel.name for gel in gels]),
        "scores": {
            name: {key: _numbers(each) for key, each in vars(score).items() if key != "title"}
            for name, score in scores.items()
        },
        "chains": result.fit and _chains(result.fit),
    }


def _landmarks(result: Findings) -> dict[str, Any]:
    table = result.landmarks
    return {
        "name": landmark_names(result),
        "position": _numbers(table.position, 5),
        "prevalence": _numbers(table.prevalence),
        "low": _numbers(table.prevalence_low),
        "high": _numbers(table.prevalence_high),
    }


def _tree(result: Findings, layout: Dendrogram) -> dict[str, Any]:
    """Whatever belongs to lanes is in the order in which they are drawn."""
    tree, order = result._tree, layout.order
    samples = result.samples.iloc[order]
    assert result.aligned is not None
    signatures = result.fit and _packed(result.signatures.iloc[order, 2:].to_numpy(), 1)
    return {
        "names": [tree.names[lane] for lane in order],
        "samples": samples["sample"].tolist(),
        "groups": samples.group.tolist(),
        "labels": tree.labels[order].tolist(),
        "children": layout.children.tolist(),
        "first": layout.first.tolist(),
        "size": layout.size.tolist(),
        "height": _numbers(layout.height),
        "boxed": layout.boxed.tolist(),
        "subgroups": layout.subgroups.tolist(),
        "au": _numbers(round_down(tree.au)),
        "bp": _numbers(tree.bp, 2),
        "frequency": _numbers(tree.frequency, 2),
        "lanes": _picture(palette.shade_lanes(result.aligned)[order]),
        "signatures": signatures,
    }


def _gel(gel: GelView) -> dict[str, Any]:
    ladder = gel.ladders.dropna(subset="position") if gel.ladders is not None else None
    return {
        "name": gel.name,
        "lanes": gel.lanes[["lane", "sample", "role"]].to_dict("list"),
        "peaks": {
            "lane": gel.peaks.lane.tolist(),
            "position": _numbers(gel.peaks.position),
            "landmark": (gel.peaks.landmark - 1).tolist(),
            "probability": _numbers(round_down(gel.peaks.probability)),
        },
        "samples": gel.samples.tolist(),
        "warp": _numbers(gel.warp.T),
        "scale": asdict(gel.own_scale),
        # The script stretches the second into the third, as the slider moves.
        "stages": {name: _picture(each) for name, each in gel.stages.items() if name != "dewarped"},
        "ladder": []
        if ladder is None
        else ladder[["lane", "position", "status"]].round(4).to_dict("records"),
    }


def _ladder(result: Findings, gels: list[str]) -> dict[str, Any]:
    template, positions = template_of(result), ladder_positions(result)
    assert template is not None
    every = -(-len(positions) // MOST_LADDERS)
    return {
        "unit": template.unit if template.sizes else None,
        "heights": ladder_heights(result).tolist(),
        "template": _numbers(template.pattern),
        "gels": [_numbers(positions.get(name, [])) for name in gels],
        "others": _numbers(list(positions.values())[::every]),
    }


def _chains(fit: Fit) -> dict[str, Any]:
    every = -(-fit.posterior.log_density.shape[1] // MOST_DRAWS)
    return {"every": every, "density": _numbers(fit.posterior.log_density[:, ::every], 1)}


def _numbers(values: ArrayLike, digits: int = 4) -> list[Any]:
    """Nested lists, with None for what is not finite."""
    rounded = np.asarray(values, float).round(digits)
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()


def _picture(darkness: Array) -> dict[str, Any]:
    lanes, bins = darkness.shape
    kept = max(min(bins, MOST_BINS, MOST_PIXELS // lanes), 2)
    if kept < bins:
        # Bins are centred from 0 to 1, before and after, so that no band moves.
        edges = np.ceil((np.arange(kept) - 0.5) * (bins - 1) / (kept - 1)).clip(0).astype(int)
        darkness = np.add.reduceat(darkness, edges, axis=1) / np.diff(edges, append=bins)
    return _packed(darkness, GREYS, differences=True)


def _packed(shares: Array, whole: int, differences: bool = False) -> dict[str, Any]:
    """Shares from 0 to 1 as deflated bytes. Smooth rows pack best as `differences`."""
    levels = np.rint(shares * whole).astype(np.uint8).ravel()
    if differences:
        levels = np.diff(levels, prepend=np.zeros(1, np.uint8))
    return {
        "columns": shares.shape[1],
        "whole": whole,
        "differences": differences,
        "deflated": base64.b64encode(zlib.compress(levels.tobytes(), 4)).decode(),
    }
