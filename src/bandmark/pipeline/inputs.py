"""Take gels, peak tables and sample sheets, from files or from memory."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandmark.data import Array, Gel
from bandmark.errors import InputError
from bandmark.pipeline.job import Job
from bandmark.read.files import PathLike, checksum
from bandmark.read.gels import read_gels, read_traces
from bandmark.read.table.peak_table import read_peak_table
from bandmark.read.table.sample_sheet import COVARIATE, find_covariates, read_sample_sheet
from bandmark.stages.dewarp import Fit
from bandmark.stages.dewarp.peak_lanes import checked_table
from bandmark.stages.sheet import LABELS, as_text, join_sheet, need_columns, resolve_gels
from bandmark.stages.standardize import as_traces

Gels: TypeAlias = PathLike | Gel | Iterable[PathLike | Gel] | Mapping[str, ArrayLike]
TableSource: TypeAlias = PathLike | pd.DataFrame


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def listed(inputs: Gels | pd.DataFrame) -> list[Any]:
    if isinstance(inputs, Mapping):
        return [Gel(str(name), as_traces(traces, str(name))) for name, traces in inputs.items()]
    if isinstance(inputs, str | pd.DataFrame) or not isinstance(inputs, Iterable):
        return [inputs]
    return list(inputs)


def take_gels(job: Job, inputs: Sequence[object], skip: Iterable[object]) -> list[Gel]:
    gels = [each for each in inputs if isinstance(each, Gel)]
    if len(gels) < len(inputs):
        paths = [each for each in inputs if isinstance(each, str | os.PathLike)]
        if len(paths) < len(inputs):
            raise InputError(
                "inputs must be all paths, all Gel objects, or a mapping from each gel's name to "
                "its (lanes, points) array"
            )
        skipped = [each for each in skip if isinstance(each, str | os.PathLike)]
        gels, strays = read_gels(paths, job.settings, skip=skipped, progress=job.workers.progress)
        job.warnings += strays
    for gel in gels:
        if not isinstance(gel.name, str) or not gel.name.strip():
            raise InputError(f"a gel's name must be text that is not blank, not {gel.name!r}")
        _note(job, gel)
    return gels


def take_aligned(
    job: Job, path: PathLike, samples: TableSource | None
) -> tuple[Array, list[str], pd.DataFrame]:
    """Traces, their headers, and their lanes: from `gel:lane` headers if all are such."""
    gel, sheet = read_traces(path, job.settings), take_sheet(job, samples)
    _note(job, gel)
    names = list(gel.lane_names)
    parts = [re.fullmatch(r"(.+):([1-9][0-9]{0,8})", name, re.DOTALL) for name in names]
    if all(parts):
        rows = [(part[1], int(part[2]), "") for part in parts if part]
    else:
        rows = [(gel.name, lane, name) for lane, name in enumerate(names, 1)]
    lanes = pd.DataFrame(rows, columns=["gel", "lane", "sample"])
    if sheet is not None and all(parts):
        # Aligned traces lack the ladders and empty lanes that their run's sheet describes.
        gels = sheet.gel.map(resolve_gels(sheet.gel.unique(), lanes.gel.unique().tolist()))
        present = pd.MultiIndex.from_arrays([gels, sheet.lane]).isin([row[:2] for row in rows])
        sheet = sheet[present | gels.isna()]
    lanes, notes = join_sheet(lanes, sheet)
    job.warnings += notes
    return gel.traces, names, lanes


def take_peaks(job: Job, source: TableSource) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        return _noted(job, source, read_peak_table(source, job.settings))
    return checked_table(source)


def peak_heights(fit: Fit, peaks: pd.DataFrame) -> Array | None:
    """The height that the table gives each peak of the fit, if it has heights."""
    if "height" not in peaks:
        return None
    return fit.peaks[["gel", "lane", "position"]].merge(peaks, "left").height.to_numpy(float)


def take_sheet(job: Job, source: TableSource | None) -> pd.DataFrame | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return _noted(job, source, read_sample_sheet(source, job.settings))
    need_columns(source, ["gel", "lane"], "sample sheet")
    lanes = pd.to_numeric(source.lane, errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.all((lanes >= 1) & (lanes < 2**31) & (lanes == np.floor(lanes))):
        raise InputError("the sample sheet's lanes must be whole numbers from 1")
    labels = source.reindex(columns=["gel", *LABELS]).astype(object).map(as_text)
    for name, at in find_covariates(list(map(str, source)), job.settings.covariates).items():
        labels[COVARIATE + name] = source.iloc[:, at].astype(object).map(as_text)
    return labels.assign(lane=lanes.astype(np.int64))


def _note(job: Job, gel: Gel) -> None:
    job.warnings += gel.warnings
    if gel.checksum:
        job.inputs[gel.source] = gel.checksum


def _noted(job: Job, path: PathLike, table: pd.DataFrame) -> pd.DataFrame:
    job.warnings += table.attrs.pop("warnings", ())
    job.inputs[str(Path(path))] = checksum(path)
    return table
