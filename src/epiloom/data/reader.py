"""Reading users' tables into Observations."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from epiloom._core.results import InputFile
from epiloom._core.text import Text
from epiloom.data.observations import Observations, Source
from epiloom.data.regions import Place, built_in
from epiloom.data.tracks import Track


def read(
    data: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    population: int | Mapping[str, int] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    weeks: Literal["iso", "mmwr"] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    as_of: dt.date | str | None = None,
) -> Observations:
    """Read a long table with ISO dates."""
    if isinstance(data, list | tuple):
        data = data[0]
    if isinstance(data, Observations):
        return data.until(as_of) if as_of else data
    demo = isinstance(data, str) and data == "demo"
    if isinstance(data, pl.DataFrame):
        frame, name = data, "frame"
    else:
        path = Path(__file__).with_name("demo.csv") if demo else Path(data)
        frame, name = pl.read_csv(path, infer_schema=False), path.name
    if "region" not in frame.columns:
        frame = frame.with_columns(region=pl.lit("all"))
    frame = frame.with_columns(pl.col("date").cast(pl.String).str.to_date()).sort("date")
    tracks, places = [], {}
    for (code,), rows in frame.partition_by("region", as_dict=True).items():
        people = int(rows["population"][0]) if "population" in rows.columns else population
        size = people.get(code) if isinstance(people, Mapping) else people
        places[code] = built_in().get(code, Place(code, code, code, size))
        for header in frame.columns:
            if header.startswith(("new_", "total_")):
                measure: Any = header.split("_")[0]
                part = rows.drop_nulls(header)
                days = part["date"].cast(pl.Int64).to_numpy()
                values = part[header].cast(pl.Float64).to_numpy()
                series = header.split("_", 1)[1]
                tracks.append(Track(code, series, measure, days, values, np.zeros_like(days), days))
    file = InputFile(name, hashlib.sha256(frame.write_csv().encode()).hexdigest())
    source = Source(file, Text("a row for each date"), {h: h for h in frame.columns})
    return read(Observations(tuple(tracks), places, (), (source,), demo), as_of=as_of)
