"""`epiloom forecast` and `epiloom backtest`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import epiloom
from epiloom._core import defaults
from epiloom._core.errors import InputError
from epiloom.cli import options as flag
from epiloom.cli.capacity import Capacities, with_capacities

if TYPE_CHECKING:
    from epiloom.forecasting.hub_export import Submission

Target = Annotated[str, Option(metavar="X", help="The series to forecast.")]
Horizon = Annotated[
    int, Option(metavar="DAYS", help=f"How far ahead, up to {defaults.LONGEST_HORIZON_DAYS}.")
]
NetworkScenario = Annotated[
    str | None, Option(metavar="FILE", help="For --model network: disease, network and measures.")
]
NetworkRuns = Annotated[
    int | None,
    Option(
        metavar="N", help=f"Random runs of a scenario's model. Default: {defaults.FORECAST_RUNS}."
    ),
]


def forecast(
    data: flag.Data,
    region: flag.Regions = None,
    target: Target = defaults.TARGET,
    as_of: flag.AsOf = None,
    horizon: Horizon = defaults.HORIZON_DAYS,
    weekly: Annotated[bool, Option("--weekly", help="Forecast 7-day totals.")] = False,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME", help=f"The forecaster. Default: {defaults.MODEL}, or the scenario's."
        ),
    ] = None,
    generation_time: Annotated[
        str | None,
        Option(metavar="MEAN,SD", help="For Rt: days from one infection to the next, as 3.2,1.9."),
    ] = None,
    hub: Annotated[
        str | None,
        Option(metavar="PATH", help="Also write a file for this hub: its folder or tasks.json."),
    ] = None,
    hub_model: Annotated[
        str | None, Option(metavar="TEAM-MODEL", help="Your model's id at the hub.")
    ] = None,
    hub_target: Annotated[
        str | None, Option(metavar="NAME", help="The hub's name for the target.")
    ] = None,
    hub_date: Annotated[
        str | None, Option(metavar="DATE", help="The round's reference date. Default: the next.")
    ] = None,
    scenario: Annotated[
        str | None,
        Option(metavar="FILE", help="Measures to try from the last date on; disease; hospitals."),
    ] = None,
    geojson: Annotated[
        str | None, Option(metavar="FILE", help="Boundaries for the map. Default: Russia's.")
    ] = None,
    column: flag.Columns = None,
    sheet: flag.Sheet = None,
    population: flag.Populations = None,
    date_order: flag.DateOrder = None,
    weeks: flag.Weeks = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    settings: flag.Settings = None,
    capacity: Capacities = None,
    runs: NetworkRuns = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Forecast the coming weeks from a file of counts."""
    from epiloom.reports.maps.boundaries import read_boundaries
    from epiloom.reports.views.forecast_map import drawn_on

    result_name = "WhatIf" if scenario or settings else "Forecast"
    with flag.job(result_name, out, no_report, lang, *data, scenario, geojson) as job:
        boundaries = None if geojson is None else read_boundaries(geojson)
        overrides = with_capacities(flag.parse_settings(settings), capacity)
        generation = _generation_time(generation_time)
        submission = _submission(hub, hub_model, hub_target, hub_date)
        result = epiloom.forecast(
            flag.read(data, as_of, column, sheet, population, date_order, weeks, encoding, decimal),
            region=region or None,
            target=target,
            as_of=as_of,
            horizon=horizon,
            weekly=weekly,
            model=model,
            scenario=scenario,
            overrides=overrides,
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        if generation:
            result = result.with_generation_time(*generation)
        for_hub = dict([submission.file(result._weekly_totals())]) if submission else None
        with drawn_on(boundaries):
            job.finish(result, for_hub)


def backtest(
    data: flag.Data,
    region: flag.Regions = None,
    target: Target = defaults.TARGET,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help=f"Repeatable; baseline always runs. Default: {defaults.MODEL}."
        ),
    ] = None,
    first_origin: Annotated[
        str | None, Option(metavar="DATE", help="The first past date to forecast from.")
    ] = None,
    last_origin: Annotated[
        str | None, Option(metavar="DATE", help="Default: the last that can be scored.")
    ] = None,
    every: Annotated[int, Option(metavar="DAYS", help="Days between origins.")] = 7,
    origins: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"The last N, in place of --first-origin. Default: {defaults.BACKTEST_ORIGINS}.",
        ),
    ] = None,
    horizon: Horizon = defaults.HORIZON_DAYS,
    as_of: flag.AsOf = None,
    scenario: NetworkScenario = None,
    column: flag.Columns = None,
    sheet: flag.Sheet = None,
    population: flag.Populations = None,
    date_order: flag.DateOrder = None,
    weeks: flag.Weeks = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    settings: flag.Settings = None,
    runs: NetworkRuns = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Score the forecasts that would have been made from past dates."""
    with flag.job("Backtest", out, no_report, lang, *data, scenario) as job:
        overrides = flag.parse_settings(settings)
        result = epiloom.backtest(
            flag.read(data, as_of, column, sheet, population, date_order, weeks, encoding, decimal),
            region=region or None,
            target=target,
            model=model or defaults.MODEL,
            first_origin=first_origin,
            last_origin=last_origin,
            every=every,
            origins=origins,
            horizon=horizon,
            scenario=scenario,
            overrides=overrides,
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        job.finish(result)


def _generation_time(given: str | None) -> tuple[float, float] | None:
    if given is None:
        return None
    try:
        mean, sd = map(float, given.split(","))
    except ValueError:
        raise InputError(
            f"--generation-time {given}: write the mean and the standard deviation in days, with "
            "decimal points, as in 3.2,1.9."
        ) from None
    return mean, sd


def _submission(
    hub: str | None, model_id: str | None, target: str | None, date: str | None
) -> "Submission | None":
    if (hub, model_id, target, date) == (None,) * 4:
        return None
    if hub is None or model_id is None or target is None:
        raise InputError("A file for a hub needs all of --hub, --hub-model and --hub-target.")
    from epiloom.forecasting.hub_export import read_submission

    return read_submission(hub, model_id, target, date)
