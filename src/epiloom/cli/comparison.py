"""`epiloom compare`."""

import datetime as dt
from typing import Annotated

from typer import Argument, Option

import epiloom
from epiloom._core import defaults
from epiloom._core.errors import InputError
from epiloom.cli import options as flag
from epiloom.cli.capacity import Capacities, with_capacities

_MOST_STEPS = 2_500


def compare(
    scenarios: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="TOML files or examples; the first is the reference."),
    ],
    sweep: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="Run the last scenario at the values A,B,C, or at N from LOW to HIGH as "
            "LOW:HIGH:N; once or twice.",
        ),
    ] = None,
    settings: flag.Settings = None,
    capacity: Capacities = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Random runs of each scenario. Default: 20.")
    ] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Find what measures avert, by running scenarios on the same random numbers."""
    with flag.job("Comparison", out, no_report, lang, *scenarios) as job:
        result = epiloom.compare(
            scenarios,
            sweep=parse_sweep(sweep or []),
            overrides=with_capacities(flag.parse_settings(settings), capacity),
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        job.finish(result)


def parse_sweep(given: list[str]) -> dict[str, list[float | dt.date]]:
    sweep = {}
    for item in given:
        key, _, values = (part.strip() for part in item.partition("="))
        if key in sweep:
            raise InputError(f"--sweep names {key} twice; keep one.")
        try:
            sweep[key] = _steps(values) if ":" in values else list(map(_value, values.split(",")))
        except ValueError:
            raise InputError(
                f"--sweep {item}: write KEY=A,B,C or KEY=LOW:HIGH:N with N from 2 to "
                f"{_MOST_STEPS:,}, as in measures.0.factor=0.2:0.8:4."
            ) from None
    return sweep


def _value(text: str) -> float | dt.date:
    try:
        return float(text)
    except ValueError:
        return dt.date.fromisoformat(text.strip())


def _steps(text: str) -> list[float | dt.date]:
    low, high, count = map(float, text.split(":"))
    if not (count.is_integer() and 2 <= count <= _MOST_STEPS):
        raise ValueError(count)
    return [(low * (count - 1 - step) + high * step) / (count - 1) for step in range(int(count))]
