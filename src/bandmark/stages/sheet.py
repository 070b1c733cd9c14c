"""Give each lane its name, group, replicate and role from the sample sheet."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from bandmark.errors import InputError
from bandmark.messages import message
from bandmark.notices import Notice
from bandmark.text import name_some

LABELS = ["sample", "group", "replicate", "role"]
_SUFFIX = re.compile(r"\.(csv|tsv|txt|xlsx?|tiff?|png|jpe?g)$")
_LADDER = re.compile(r"(?<![a-z])ladder(?![a-z])", re.IGNORECASE)
# Headers that only count the lanes: "lane3", "Y2", "Unnamed: 4", "7".
_COUNTER = re.compile(r"(lane|trace|track|col(umn)?|unnamed|[a-z])?[\W_]*\d*(\.0)?", re.IGNORECASE)


def join_sheet(
    lanes: pd.DataFrame,
    sheet: pd.DataFrame | None,
    *,
    ladder_lanes: Sequence[int] = (),
    complete: bool = True,
    other_gels: bool = False,
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Label `lanes`, and say which rows of the sheet were of no use.

    Args:
        lanes: One row per lane, with `gel`, `lane` and perhaps a default `sample`.
        sheet: `gel`, `lane` and any of `sample`, `group`, `replicate` and `role`.
        ladder_lanes: The ladders of each gel for which the sheet names none.
        complete: Whether `lanes` has every lane of its gels. If not, as for a peak table, the
            sheet's other lanes of those gels are added.
        other_gels: Whether the sheet is expected to cover other gels too.

    Returns:
        `gel, lane, sample, group, replicate, role` (in the order of complete `lanes`), and
        warnings.

    Example:
        >>> lanes = pd.DataFrame({"gel": "a", "lane": [1, 2]})
        >>> sheet = pd.DataFrame({"gel": ["a"], "lane": [2], "role": ["ladder"]})
        >>> list(join_sheet(lanes, sheet, ladder_lanes=[1])[0].role)
        ['sample', 'ladder']
    """
    joined = lanes[["gel", "lane"]].reset_index(drop=True)
    warnings: tuple[Notice, ...] = ()
    if sheet is None:
        joined = joined.assign(**dict.fromkeys(LABELS, ""))
    else:
        rows, warnings = _usable_rows(joined, sheet, complete, other_gels)
        joined = joined.merge(rows, how="left" if complete else "outer", on=["gel", "lane"])
        joined[LABELS] = joined[LABELS].fillna("").astype(str)
    if "sample" in lanes:
        joined["sample"] = joined["sample"].where(
            joined["sample"] != "", lanes["sample"].to_numpy()
        )
    named = joined.gel.isin(joined.gel[joined.role == "ladder"])
    joined.loc[~named & joined.lane.isin(ladder_lanes) & (joined.role == ""), "role"] = "ladder"
    joined.loc[joined.role == "", "role"] = "sample"
    return joined, warnings


def unlisted_ladders(lanes: pd.DataFrame) -> list[Notice]:
    """A warning where the only lanes of a gel that are named as ladders are taken for samples."""
    named = lanes[lanes["sample"].str.contains(_LADDER)]
    named = named[(named.role == "sample") & ~named.gel.isin(named.gel[named.role == "ladder"])]
    text = message(
        "{lanes}: named as a ladder, but clustered as a sample; "
        "give every ladder with `ladder_lane` or `samples`",
        lanes=name_some(lane_names(named)),
    )
    return [Notice("ladder-as-sample", text, named.gel)] if len(named) else []


def lane_names(lanes: pd.DataFrame) -> list[str]:
    """`gel:lane` for each row."""
    return [f"{gel}:{lane}" for gel, lane in zip(lanes.gel, lanes.lane, strict=True)]


def sample_names(headers: Sequence[str], lanes: int) -> list[str]:
    """A file's names for its lanes, less those that only count them."""
    names = [header.strip() for header in headers[:lanes]]
    names += [""] * (lanes - len(names))
    # "lane1, lane2" say nothing, but "P7, P3" or "1041, 2207" name patients.
    digits = [re.sub(r"\D", "", name.removesuffix(".0"))[:18] for name in names]
    offsets = {int(each) - place for place, each in enumerate(digits) if each}
    counting = len(offsets) <= 1 and offsets <= {0, 1, 2}
    return ["" if counting and _COUNTER.fullmatch(name) else name for name in names]


def as_text(value: object) -> str:
    """A data frame's cell as a name."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # pandas makes floats of a column of whole numbers with a gap
    return "" if pd.isna(value) else str(value)


def need_columns(table: pd.DataFrame, columns: list[str], what: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"the {what} must be a path or a data frame, not {type(table).__name__}")
    missing = [column for column in columns if column not in table]
    if missing:
        raise InputError(f"the {what} has no column {missing[0]!r}")


def _usable_rows(
    lanes: pd.DataFrame, sheet: pd.DataFrame, complete: bool, other_gels: bool
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    gels = list(lanes.gel.unique())
    rows = sheet.reindex(columns=["gel", "lane", *LABELS], fill_value="").astype({"gel": str})
    names = resolve_gels(rows.gel.unique(), gels)
    strangers = [name for name in rows.gel.unique() if name not in names]
    warnings = []
    if strangers and not other_gels:
        listed = name_some(strangers)
        if not names:
            raise InputError(
                message(
                    "`samples` names only other gels ({listed}); the gels are {gels}",
                    listed=listed,
                    gels=name_some(gels),
                )
            )
        text = f"the sample sheet's rows for {listed} match no gel and are not used"
        warnings.append(Notice("sheet-rows-unused", text))
    rows = rows[rows.gel.isin(list(names))]
    rows = rows.assign(gel=rows.gel.map(names).astype(lanes.gel.dtype)).drop_duplicates()

    for gel, lane in rows.loc[rows.duplicated(["gel", "lane"]), ["gel", "lane"]].to_numpy():
        raise InputError(
            message("`samples` has rows that disagree about {at}; keep one", at=f"{gel}:{lane}")
        )
    for role in rows.role[~rows.role.isin(["", "sample", "ladder", "empty"])]:
        raise InputError(
            message("`samples` has the role {role!r}; use sample, ladder or empty", role=role)
        )
    absent = rows[~rows.set_index(["gel", "lane"]).index.isin(pd.MultiIndex.from_frame(lanes))]
    if complete and len(absent):
        gel, lane = absent.gel.iloc[0], absent.lane.iloc[0]
        raise InputError(
            message(
                "`samples` names {gel}:{lane}, but {gel} has lanes 1 to {last}; "
                "correct the sheet or, for an image, give `lanes`",
                gel=gel,
                lane=lane,
                last=(lanes.gel == gel).sum(),
            )
        )
    return rows, tuple(warnings)


def resolve_gels(written: Iterable[str], gels: Sequence[str]) -> dict[str, str]:
    """The gel that each name means: itself, or the only one that it plainly spells otherwise."""
    spelt = defaultdict(list)
    for gel in gels:
        spelt[_plain(gel)].append(gel)
    known = set(gels)
    names = {name: name for name in written if name in known}
    others = [name for name in written if name not in known]
    spellings = Counter(map(_plain, [*names, *others]))
    for name in others:
        if len(spelt[_plain(name)]) == spellings[_plain(name)] == 1:
            names[name] = spelt[_plain(name)][0]
    return names


def _plain(name: str) -> str:
    return re.sub(
        r"^(?:gel[ _-]?)?0*(\d+)(?:\.0)?$", r"\1", _SUFFIX.sub("", name.strip().casefold())
    )
