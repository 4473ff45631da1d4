"""The command `calibrate`."""

from typing import Annotated, Literal

from typer import Option

import epiloom
from epiloom._core import defaults
from epiloom._core.errors import InputError
from epiloom.cli import options as flag


def _day_option(meaning: str) -> object:
    return Option(metavar="DATE", help=meaning)


def calibrate(
    scenario: flag.ScenarioName,
    data: flag.Data,
    region: Annotated[
        list[str] | None,
        Option(metavar="R", help="A code or a name; several are added up. Default: all."),
    ] = None,
    fit: Annotated[
        list[str] | None,
        Option(
            metavar="KEY[=LOW:HIGH]",
            help="A key to fit, as disease.infectivity=0.01:0.1; repeatable. Default: those of "
            "the scenario's [fit] table, or else transmission and the first infected.",
        ),
    ] = None,
    series: Annotated[
        list[str] | None,
        Option(metavar="X[=NAME]", help="A series to fit, as cases or inpatients=ill; repeatable."),
    ] = None,
    start: Annotated[str | None, _day_option("The first day whose reports are fitted.")] = None,
    end: Annotated[str | None, _day_option("The last such day.")] = None,
    method: Annotated[
        Literal["least-squares", "negative-binomial"] | None,
        Option(help="What is minimised. Default: least-squares."),
    ] = None,
    running_totals: Annotated[
        bool | None,
        Option("--running-totals/--new-counts", help="What to fit. Default: new counts."),
    ] = None,
    period_start: Annotated[
        list[str] | None, _day_option("A day on which transmission changes; repeatable.")
    ] = None,
    period_days: Annotated[
        int | None, Option(metavar="N", help="Let transmission change every N days.")
    ] = None,
    test_region: Annotated[
        list[str] | None, Option(metavar="R", help="Test the fit on another place.")
    ] = None,
    test_data: Annotated[
        list[str] | None, Option(metavar="FILE", help="Test the fit on another file.")
    ] = None,
    test_start: Annotated[str | None, _day_option("Test the fit from this day on.")] = None,
    test_end: Annotated[str | None, _day_option("The last day of the test.")] = None,
    as_of: flag.AsOf = None,
    column: flag.Columns = None,
    sheet: flag.Sheet = None,
    population: flag.Populations = None,
    date_order: flag.DateOrder = None,
    weeks: flag.Weeks = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    settings: flag.Settings = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Random runs a trial. Default: 32; for agents, 8.")
    ] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Fit a scenario to a file of counts, and say how sure the fit is."""

    def read(files: list[str]) -> "epiloom.Observations":
        return flag.read(
            files, as_of, column, sheet, population, date_order, weeks, encoding, decimal
        )

    with flag.job("Fit", out, no_report, lang, scenario, *data, *(test_data or ())) as job:
        result = epiloom.calibrate(
            scenario,
            read(data),
            region=region or None,
            fit={key: _bounds(key, text) for key, text in _pairs("--fit", fit).items()} or None,
            series=_pairs("--series", series) or None,
            start=start and _day(start),
            end=end and _day(end),
            method=method,
            running_totals=running_totals,
            period_starts=[_day(text) for text in period_start] if period_start else None,
            period_days=period_days,
            test_data=read(test_data) if test_data else None,
            test_region=test_region or None,
            test_start=test_start and _day(test_start),
            test_end=test_end and _day(test_end),
            overrides=flag.parse_settings(settings),
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        job.finish(result)


def _pairs(name: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in given or ():
        key, _, text = (part.strip() for part in item.partition("="))
        if pairs.setdefault(key, text) != text:
            raise InputError(f"{name} names {key} twice; keep one.")
    return pairs


def _day(text: str) -> int | str:
    return int(text) if text.isdecimal() and len(text) < len("20220131") else text


def _bounds(key: str, text: str) -> list[float | str]:
    ends = [end.strip() for end in text.split(":")] if text else []
    if len(ends) in (0, 2) and all(end.count("-") == 2 and "e" not in end for end in ends):
        return list(ends)  # dates
    try:
        low, high = map(float, ends)
    except ValueError:
        raise InputError(
            f"--fit {key}={text}: write KEY=LOW:HIGH, as in disease.infectivity=0.01:0.1."
        ) from None
    return [low, high]
