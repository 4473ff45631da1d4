"""What was repaired, assumed or found suspicious in the data."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from epiloom._core.text import Text


@dataclass(frozen=True)
class Finding:
    """One line of findings.csv. Region, series and date are None where it concerns them all."""

    region: str | None
    series: str | None
    date: dt.date | None
    kind: str
    message: Text


def findings_table(findings: Iterable[Finding]) -> pl.DataFrame:
    rows = [(f.region, f.series, f.date, f.kind, str(f.message)) for f in findings]
    text = pl.String
    schema = {"region": text, "series": text, "date": pl.Date, "kind": text, "message": text}
    return pl.DataFrame(rows, schema=schema, orient="row")
