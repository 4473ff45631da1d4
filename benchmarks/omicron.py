"""Network forecasts of six Russian regions' Omicron waves, against what followed."""

import datetime as dt

import numpy as np
import polars as pl
from harness import REAL_DATA, print_table

import epiloom

REGIONS = ("RU-TOM", "RU-NVS", "RU-KYA", "RU-NIZ", "RU-MOW", "RU-SPE")
ORIGINS = (dt.date(2022, 1, 17), dt.date(2022, 1, 31), dt.date(2022, 2, 14))


def reported_in_week(cases: pl.DataFrame, region: str, end: dt.date) -> int | None:
    week = cases.filter(pl.col("date").is_between(end - dt.timedelta(6), end), region=region)
    return int(week["value"].sum()) if week["span_days"].sum() == 7 else None


def main() -> None:
    data = epiloom.read(REAL_DATA / "russia" / "regions_daily.csv")
    cases = data.to_polars().filter(series="cases")
    summary = []
    for origin in ORIGINS:
        table = epiloom.forecast(
            data, region=REGIONS, as_of=origin, model="network", weekly=True
        ).to_polars()
        rows, scores = [], []
        for region in REGIONS:
            last_week = reported_in_week(cases, region, origin)
            cells = []
            for (end,), week in table.filter(region=region).group_by("date", maintain_order=True):
                at = dict(week.select("quantile", "value").rows())
                if (seen := reported_in_week(cases, region, end)) is None:
                    cells.append("–")
                    continue
                inside = at[0.025] <= seen <= at[0.975]
                outcome = f"{seen / 1000:.1f}" if inside else f"**{seen / 1000:.1f}**"
                low, median, high = (f"{at[level] / 1000:.1f}" for level in (0.025, 0.5, 0.975))
                cells.append(f"{outcome} / {median} ({low}–{high})")
                errors = np.abs(np.log(np.array([at[0.5], last_week]) / seen))
                scores.append([at[0.25] <= seen <= at[0.75], inside, *errors])
            rows.append([data.places[region].name("en"), f"{(last_week or 0) / 1000:.1f}", *cells])
        print_table([f"Made on {origin}", "Week before", *(f"Week {w}" for w in range(1, 5))], rows)
        in50, in95, ours, flat = np.transpose(scores)
        counts = (f"{hits.sum():.0f} of {len(hits)}" for hits in (in50, in95))
        summary.append([origin, *counts, *(f"×{np.exp(e.mean()):.2f}" for e in (ours, flat))])
    print_table(["Made on", "In 50%", "In 95%", "Typical error", 'Error of "no change"'], summary)


if __name__ == "__main__":
    main()
