"""How good the forecasts are: python benchmarks/skill.py [hubs] [russia] [unseen] [network]"""

import subprocess
import sys
from typing import Any

import polars as pl
from harness import EPILOOM, REAL_DATA, print_table

import epiloom

RUSSIA = REAL_DATA / "russia" / "regions_daily.csv"
MODELS = (
    "ensemble",
    "pooled",
    "seir",
    "renewal",
    "holt-winters",
    "holt-winters-classic",
    "logistic",
)
HEADERS = ["WIS ÷ baseline's", "On the log scale", "In 50%", "In 95%"]
# No constant of any model was chosen on these.
UNSEEN: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "US influenza-like illness, weekly, 2012–2020": (
        "cdc_ILINet.csv",
        {"columns": {"new_cases": "ILITOTAL"}},
        {"origins": 200, "every": 14},
    ),
    "German influenza, weekly, 2022–2026": ("rki_IfSG_Influenzafaelle.tsv", {}, {"origins": 200}),
    "German COVID-19 deaths, weekly, 2020–2026": (
        "rki_COVID-19-Todesfaelle_Bundeslaender.csv",
        {},
        {"origins": 160, "every": 14, "target": "deaths"},
    ),
    "World COVID-19 cases, 267 places, February–October 2020": (
        "jhu_time_series_covid19_confirmed_global.csv",
        {},
        {"first_origin": "2020-02-11"},
    ),
    "West African Ebola, 2014": (
        "ebola_country_timeseries.csv",
        {},
        {"first_origin": "2014-04-20"},
    ),
}


def cells(summary: pl.DataFrame, model: str) -> list[str]:
    row = summary.filter(model=model).row(0, named=True)
    ratios = (f"{row[key]:.2f}" for key in ("relative_wis", "relative_log_wis"))
    return [*ratios, *(f"{row[key]:.0%}" for key in ("in50", "in95"))]


def hubs() -> None:
    scorer = REAL_DATA.parent / "tools" / "score_hub.py"
    for hub, target in (("europe", "cases"), ("europe", "deaths"), ("flu", "admissions")):
        arguments = [REAL_DATA / "hubs" / hub, target, "--command", " ".join(EPILOOM)]
        subprocess.run([sys.executable, scorer, *arguments], check=False)


def russia() -> None:
    summary = epiloom.backtest(RUSSIA, model=MODELS, first_origin="2020-09-06").summary()
    print_table(
        ["Model", *HEADERS], [[f"`{m}`", *cells(summary, m)] for m in (*MODELS, "baseline")]
    )


def network() -> None:
    models = ("ensemble", "network")
    summary = epiloom.backtest(
        RUSSIA,
        model=models,
        region=["RU-TOM", "RU-KL", "RU-KGD", "RU-MUR", "RU-KAM", "RU-ORL"],
        first_origin="2020-09-06",
        every=56,
        runs=40,
    ).summary()
    print_table(["Model", *HEADERS], [[f"`{model}`", *cells(summary, model)] for model in models])


def unseen() -> None:
    rows = []
    for name, (file, reading, origins) in UNSEEN.items():
        data = epiloom.read(REAL_DATA / "formats" / file, **reading)
        rows.append([name, *cells(epiloom.backtest(data, **origins).summary(), "ensemble")])
    print_table(["Data", *HEADERS], rows)


if __name__ == "__main__":
    for part in (hubs, russia, network, unseen):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
