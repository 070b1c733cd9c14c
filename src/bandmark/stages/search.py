"""Find the lanes most like one."""

import unicodedata
from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.stages.cluster.lanes import BLOCK, unit_lanes
from bandmark.stages.dewarp import Fit
from bandmark.stages.sheet import lane_names, resolve_gels
from bandmark.text import name_some, unguard_formula


def find_lane(lanes: pd.DataFrame, name: str) -> int:
    """The place among the sample lanes of the one that `gel:lane`, or a sample's name, means."""
    names = np.array(lane_names(lanes))
    gels = lanes.gel.unique().tolist()
    # As typed first; then as the readers would take it, if it was copied from a table.
    for text in (name, unguard_formula(unicodedata.normalize("NFC", name))):
        gel, _, lane = text.rpartition(":")
        found = names == f"{resolve_gels([gel], gels).get(gel, gel)}:{lane}"
        if not found.any() and text:
            found = (lanes["sample"] == text).to_numpy()
        if found.any():
            break
    else:
        raise InputError(
            f"there is no lane {name!r}; name one as GEL:LANE, where the gels are {name_some(gels)}"
        )
    if found.sum() > 1:
        raise InputError(
            f"{name!r} is in several lanes; choose from {name_some(list(names[found]))}"
        )
    row, is_sample = int(found.argmax()), (lanes.role == "sample").to_numpy()
    if not is_sample[row]:
        raise InputError(f"{name} is not a sample lane: its role is {lanes.role.iloc[row]}")
    return int(is_sample[:row].sum())


def similar_lanes(
    samples: pd.DataFrame,
    row: int,
    aligned: Array | None,
    fit: Fit | None,
    top: int,
    markers: Sequence[int] = (),
) -> pd.DataFrame:
    if not isinstance(top, Integral) or top < 1:
        raise InputError(message("`top` must be a whole number from 1, not {top!r}", top=top))
    if aligned is not None:
        wanted = unit_lanes(aligned[[row]])[0]
        blocks = (aligned[start : start + BLOCK] for start in range(0, len(aligned), BLOCK))
        products = [np.einsum("ij,j->i", unit_lanes(block), wanted) for block in blocks]
        similarity = np.concatenate(products)[: len(samples)].clip(-1, 1)
    else:
        assert fit is not None
        chances = fit.signature_probabilities.iloc[:, 2:].to_numpy()
        both = (chances * chances[row]).sum(axis=1)
        similarity = both / (chances.sum(axis=1) + chances[row].sum() - both).clip(1e-12)
    order = np.argsort(-similarity, kind="stable")
    order = order[order != row][:top]
    table = samples.iloc[order][["gel", "lane"]].assign(similarity=similarity[order])
    if fit is not None:
        carried = fit.signatures.iloc[:, 2:].to_numpy(bool)
        carried = carried & ~np.isin(np.arange(carried.shape[1]) + 1, markers)
        shared = [np.flatnonzero(carried[other] & carried[row]) for other in order]
        table["shared_landmarks"] = [";".join(map(str, each + 1)) for each in shared]
        sizes = fit.landmarks.get("size")
        if sizes is not None:
            texts = sizes.map("{:.4g}".format, "ignore").fillna("")
            table["shared_sizes"] = [";".join(texts[each]) for each in shared]
    return table.assign(sample=samples["sample"]).reset_index(drop=True)
