"""Sums of the last seven days, given day by day, which must not pass for daily counts."""

import re

import polars as pl

from epiloom._core.errors import InputError
from epiloom.data.headers import is_running, spell_out
from epiloom.data.tables import Table

_OF_A_WEEK = re.compile(
    r"\b(?:weekly|(?:per|a|last|past|this) week|(?:7|seven) ?d(?:ays?)?|(?:еже)?недельн\w+"
    r"|(?:за|в) (?:\w+ )?неделю|(?:7|семь) ?(?:дн|сут)\w*)\b"
)
_OF_A_DAY = re.compile(r"\b(?:av(?:era)?ge?|mean|smoothed|ma|средн\w+)\b")


def refuse_rolling_sums(frame: pl.DataFrame, table: Table, series_header: str | None) -> None:
    """Refuse counts that are named as a week's but mostly come on consecutive days."""
    label = pl.col("header")
    if series_header:
        label = pl.col("row").replace_strict(table.rows, table.cells[series_header])
    counts = frame.filter((pl.col("measure") != "level") & (pl.col("value") > 0))
    counts = counts.with_columns(label=label)
    for name in counts["label"].drop_nulls().unique().sort():
        words = spell_out(name)
        if not _OF_A_WEEK.search(words) or _OF_A_DAY.search(words) or is_running(words):
            continue
        days = counts.filter(label=name).select("region", "day").unique().sort("day")
        waits = days.select(pl.col("day").diff().over("region"))["day"].drop_nulls()
        if 2 * (waits == 1).sum() > len(waits):
            raise InputError(
                f"{table.name}: {name!r} is named as a week's count but is given day after day, "
                "so each figure seems to be the sum of the last 7 days. Read as one day's, it "
                "would be seven times too high. Give daily counts, or keep only every seventh "
                "date. If each figure is one day's after all, rename it."
            )
