"""From every file's reports to one track for each region, series and measure."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from epiloom._core.errors import InputError
from epiloom._core.text import Text
from epiloom.data.findings import Finding
from epiloom.data.headers import is_subset_label, is_total_label
from epiloom.data.regions import fold, match
from epiloom.data.reports import PART_SEPARATOR
from epiloom.data.tracks import Track, to_date, to_number

_TRACK = ["region", "series", "measure"]
_FIGURE = [*_TRACK, "day", "known"]
_VALUE, _PART = pl.col("value"), pl.col("part")
_LONGEST_PERIOD = 10  # days
_REGION_STATUS = re.compile(r"\b(?:обл|край|респ|автономн|oblast|krai|republic)")


def merge(frame: pl.DataFrame, files: Sequence[str], notes: list[Finding]) -> pl.DataFrame:
    """One row for each figure, sorted. `frame` is Reports' with `name` and `source` added."""
    parts = frame.filter(_PART.is_not_null())
    frame = frame.filter(_PART.is_null())
    if parts.height:
        parts = _single(parts, [*_FIGURE, "spill", "source", "part"], files, notes)
        frame = pl.concat([frame, _sum_parts(parts, files, notes).select(frame.columns)])
    frame = _single(frame.drop_nulls("value"), [*_FIGURE, "spill"], files, notes)
    if frame["spill"].any():
        frame = _join_part_weeks(frame, notes)
    return frame.sort(_FIGURE)


def to_tracks(frame: pl.DataFrame, files: Sequence[str]) -> tuple[Track, ...]:
    days, values, spans, known = (frame[c].to_numpy() for c in ("day", "value", "span", "known"))
    heads = frame.with_row_index().filter(
        pl.any_horizontal(pl.col(c).ne_missing(pl.col(c).shift()) for c in _TRACK)
    )
    bounds = pairwise([*heads["index"], frame.height])
    tracks = []
    for (region, series, measure, source), (start, end) in zip(
        heads.select(*_TRACK, "source").iter_rows(), bounds, strict=True
    ):
        rows = slice(start, end)
        track = Track(region, series, measure, days[rows], values[rows], spans[rows], known[rows])
        if measure == "new":
            _check_periods(track.latest(), files[source])
        tracks.append(track)
    return tuple(tracks)


def _check_periods(track: Track, file: str) -> None:
    gaps = np.diff(track.days)
    what = f"{file}: the {track.series} of {track.region}"
    if (overlap := gaps < track.spans[1:]).any():
        raise InputError(
            f"{what} for the {track.spans[1:][overlap][0]} days to "
            f"{to_date(track.days[1:][overlap][0])} overlap the report before. "
            "Give each day only once."
        )
    regular = len(gaps) >= 3 and gaps.min() >= _LONGEST_PERIOD and np.ptp(gaps) <= 3
    if regular and not track.spans.any():
        raise InputError(
            f"{what} come about every {gaps[0]} days, and it is unclear which days each covers. "
            "Give daily or weekly counts, or add a column span_days: the days that end on the date."
        )


def _note_first(
    rows: pl.DataFrame, kind: str, message: Callable[[], Text], notes: list[Finding]
) -> None:
    """One finding for each region and series, dated at its first such row."""
    firsts = rows.group_by("region", "series").agg(pl.col("known").min()).sort("region", "series")
    notes.extend(Finding(r, s, to_date(day), kind, message()) for r, s, day in firsts.iter_rows())


def _single(
    frame: pl.DataFrame, key: list[str], files: Sequence[str], notes: list[Finding]
) -> pl.DataFrame:
    """Merge equal figures for one date, and refuse different ones."""
    repeated = frame.select(pl.len().over(key) > 1).to_series()
    if not repeated.any():
        return frame
    twice = frame.filter(repeated)
    # After a renaming, the name not in use is often padded with zeros.
    padding = (_VALUE == 0) & (_VALUE.max().over(key) > 0) & (_VALUE.max().over(*key, "name") == 0)
    twice = twice.filter(_VALUE.is_not_null() & ~padding).sort(*key, "source", "row")
    clashes = twice.filter(_VALUE.n_unique().over(key) > 1).unique(
        [*key, "value"], keep="first", maintain_order=True
    )
    if clashes.height:
        one, other = clashes.head(2).iter_rows(named=True)
        places = [
            f"{to_number(row['value'])} ({files[row['source']]}, row {row['row']})"
            for row in (one, other)
        ]
        raise InputError(
            f"The {one['series']} of {one['name']} on {to_date(one['day'])} are given twice, as "
            f"{places[0]} and {places[1]}. Remove the wrong row. If the rows are parts to add up, "
            "name the column that tells them apart with --column breakdown=HEADER; if they are "
            "different places, with --column region=HEADER."
        )
    _note_first(
        twice.filter(pl.len().over(key) > 1),
        "duplicate",
        lambda: Text("The same figure is given more than once, first here. It is counted once."),
        notes,
    )
    return pl.concat([frame.filter(~repeated), twice.unique(key, keep="first")])


def _sum_parts(parts: pl.DataFrame, files: Sequence[str], notes: list[Finding]) -> pl.DataFrame:
    """Add up a breakdown by age, sex or district, or take its total row."""
    key = [*_FIGURE, "spill", "source"]
    track = [*_TRACK, "source"]
    parts = _latest_parts(parts).filter(pl.col("day") >= _first_figure().over(*track, "part"))
    labels = {part: part.split(PART_SEPARATOR) for part in parts["part"].unique()}
    parts = parts.with_columns(several=pl.len().over(key) > 1, whole=False)
    for level in range(max(map(len, labels.values()), default=0)):
        own = {part: cells[level] for part, cells in labels.items() if level < len(cells)}
        parts = _without_subsets(parts, own, notes)
        named = _PART.is_in([part for part, label in own.items() if is_total_label(label)])
        parts = parts.with_columns(named=named | _is_whole_region(parts, own, key))
        named = pl.col("named")
        blank = _PART.is_in([part for part, label in own.items() if not label])
        # A row without a label is the total only if it equals the rest.
        balanced = _VALUE.filter(blank).sum() == _VALUE.filter(~blank).sum()
        total = (named & _VALUE.is_not_null()) | (blank & (balanced & (pl.len() > 2)).over(key))
        parts = parts.with_columns(whole=pl.col("whole") | total)
        parts = parts.filter(total | (~total.any().over(key) & ~named))
        _check_ages(parts, own, key, files)
    sums = parts.group_by(key).agg(
        pl.exclude(*key, "value", "population", "whole").first(),
        pl.col("population").sum()
        if _populations_differ(parts, key)
        else pl.col("population").max(),
        _VALUE.sum(),
        blank=_VALUE.is_null().any(),
        rows=pl.len(),
        whole=pl.col("whole").all(),
    )
    by_total = pl.col("whole") & (pl.col("rows") == 1)
    _note_first(
        sums.filter("several", by_total),
        "breakdown",
        lambda: Text("Several rows share a date, first here. Their total row is used."),
        notes,
    )
    _note_first(
        sums.filter("several", ~by_total),
        "breakdown",
        lambda: Text(
            "Several rows share a date, first here. They are added up. If one of them is the "
            "total of the rest, label it Total."
        ),
        notes,
    )
    fewer = (pl.col("rows") < pl.col("rows").cum_max().over(track)) & ~pl.col("whole")
    unknown = pl.col("blank") | (fewer & (pl.col("measure") != "new"))
    sums = sums.sort(key).with_columns(fewer=fewer, unknown=unknown)
    _note_first(
        sums.filter(pl.col("unknown") & ((pl.col("rows") > 1) | pl.col("fewer"))),
        "incomplete",
        lambda: Text("A part of the breakdown has no figure, first here, so the sum is unknown."),
        notes,
    )
    _note_first(
        sums.filter(pl.col("fewer") & ~pl.col("unknown")),
        "incomplete",
        lambda: Text("A part of the breakdown has no row, first here. The rest are added up."),
        notes,
    )
    return sums.filter(~pl.col("unknown"))


def _without_subsets(
    parts: pl.DataFrame, labels: dict[str, str], notes: list[Finding]
) -> pl.DataFrame:
    subset = _PART.is_in([part for part, label in labels.items() if is_subset_label(label)])
    subset &= ~subset.all().over(*_TRACK, "source")
    _note_first(
        parts.filter(subset),
        "subset_left_out",
        lambda: Text("Rows marked “of which” are counted in another row, and are left out."),
        notes,
    )
    return parts.filter(~subset)


def _is_whole_region(parts: pl.DataFrame, labels: dict[str, str], key: list[str]) -> pl.Series:
    """The rows of a breakdown that bear their own region's name and are its total."""
    codes = {label: [place.code for place in match(label).places] for label in set(labels.values())}
    pairs = parts.select("region", "name", "part").unique()
    same, certain = [], []
    for region, name, part in pairs.iter_rows():
        label = labels.get(part, "")
        is_built_in = codes.get(label) == [region]
        same.append(is_built_in or fold(label) == fold(name))
        certain.append(is_built_in and bool(_REGION_STATUS.search(fold(label))))
    pairs = pairs.with_columns(
        same=pl.Series(same, dtype=pl.Boolean), certain=pl.Series(certain, dtype=pl.Boolean)
    )
    # A town or county can share its region's name, so a bare name must also equal the rest.
    own = pl.col("same")
    rows = parts.join(pairs, ["region", "name", "part"], "left", maintain_order="left")
    rows = rows.with_columns(
        equal=(_VALUE.filter(own).sum() == _VALUE.filter(~own).sum()).over(key),
        telling=((_VALUE > 0) & ~own).sum().over(key) > 1,
    )
    balanced = pl.col("equal").filter(own & pl.col("telling")).mean() > 0.5
    whole = pl.col("certain") | (own & balanced.over(*_TRACK, "source").fill_null(False))
    return rows.select(whole).to_series()


def _first_figure() -> pl.Expr:
    return pl.col("day").filter(_VALUE.is_not_null()).min()


def _latest_parts(parts: pl.DataFrame) -> pl.DataFrame:
    """A revision of one part revises the sum, so every revision gets all the parts then known."""
    day = [*_TRACK, "day", "spill", "source"]
    if (parts["known"] == parts["day"]).all():
        return parts
    versions = parts.select(*day, version="known").unique()
    return (
        parts.join(versions, day)
        .filter(pl.col("known") <= pl.col("version"))
        .sort("known")
        .unique([*day, "version", "part"], keep="last")
        .with_columns(known="version")
        .drop("version")
    )


def _populations_differ(parts: pl.DataFrame, key: list[str]) -> bool:
    """If every part repeats one population, it is the whole region's."""
    return bool(
        parts.select((pl.col("population").drop_nulls().n_unique().over(key) > 1).any()).item()
    )


def _check_ages(
    parts: pl.DataFrame, labels: dict[str, str], key: list[str], files: Sequence[str]
) -> None:
    """Age groups such as 0-14 and 0-17 would count the same people twice."""
    ranges = {
        label: (int(found[1]), int(found[2] or 200))
        for label in set(labels.values())
        if (found := re.fullmatch(r"(\d{1,3}) ?(?:[-–] ?(\d{1,3})|\+)\D*", label))
    }
    label = _PART.replace_strict(labels, default=None)
    for one, other in pairwise(sorted(ranges, key=lambda name: ranges[name])):
        if ranges[other][0] < ranges[one][1]:
            both = parts.filter(((label == one).any() & (label == other).any()).over(key))
            if both.height:
                raise InputError(
                    f"{files[both['source'][0]]}: the groups {one!r} and {other!r} overlap, so "
                    "they cannot be added up. Remove one of them, or add a row labelled Total."
                )


def _join_part_weeks(frame: pl.DataFrame, notes: list[Finding]) -> pl.DataFrame:
    """The week around New Year, where it is listed in two pieces, one under each year."""
    spills = frame.filter("spill").select("region", "series", "known").unique()
    for region, series, day in spills.sort(pl.all()).iter_rows():
        message = Text(
            "A part-week listed under the new year belongs to the old year's last week, which "
            "ends here. The two are joined."
        )
        notes.append(Finding(region, series, to_date(day), "part_week", message))
    joined = pl.when(pl.col("measure").first() == "new").then(_VALUE.sum()).otherwise(_VALUE.last())
    return frame.sort("spill").group_by(_FIGURE).agg(pl.exclude(*_FIGURE, "value").first(), joined)
