"""The commands. They reach the heavy libraries only through `epiloom`, so --help stays quick."""

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

import epiloom
from epiloom._core import defaults
from epiloom.cli import options as flag
from epiloom.cli.calibration import calibrate
from epiloom.cli.sensitivity import sensitivity

if TYPE_CHECKING:
    from epiloom.cli.job import Job

_OUT = "out"

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    epilog="Try: epiloom forecast demo",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"epiloom {epiloom.__version__}")
        raise Exit


@app.callback()
def _program(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Epidemic forecasts and what-if simulations from a spreadsheet of case counts."""


def _job(result: str, out: str | None, no_report: bool, lang: str, *inputs: str | None) -> "Job":
    from epiloom.cli.job import Job

    return Job(result, out, report=not no_report, lang=lang, inputs=[one for one in inputs if one])


def _overrides(settings: list[str] | None) -> dict[str, object] | None:
    from epiloom.scenario.overrides import parse_overrides

    return parse_overrides(settings) if settings else None


@app.command()
def inspect(
    data: flag.Data,
    region: flag.Regions = None,
    as_of: flag.AsOf = None,
    column: flag.Columns = None,
    sheet: flag.Sheet = None,
    population: flag.Populations = None,
    date_order: flag.DateOrder = None,
    weeks: flag.Weeks = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    out: flag.Out = None,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Show what was read, and what looks wrong in it. Files are written only with --out."""
    with _job("Observations", out, no_report, lang, *data) as job:
        observations = epiloom.inspect(
            data,
            region=region or None,
            as_of=as_of,
            columns=flag.parse_columns(column),
            sheet=sheet,
            population=flag.parse_populations(population),
            date_order=date_order,
            weeks=weeks,
            encoding=encoding,
            decimal=decimal,
        )
        job.finish(observations)


@app.command()
def forecast(
    data: flag.Data,
    region: flag.Regions = None,
    target: Annotated[str, Option(metavar="X", help="The series to forecast.")] = defaults.TARGET,
    as_of: flag.AsOf = None,
    horizon: Annotated[
        int, Option(metavar="DAYS", help=f"How far ahead, up to {defaults.LONGEST_HORIZON_DAYS}.")
    ] = defaults.HORIZON_DAYS,
    weekly: Annotated[bool, Option("--weekly", help="Forecast 7-day totals.")] = False,
    model: Annotated[str, Option(metavar="NAME", help="The forecaster.")] = defaults.MODEL,
    scenario: Annotated[
        str | None, Option(metavar="FILE", help="The model's disease, network and measures.")
    ] = None,
    column: flag.Columns = None,
    sheet: flag.Sheet = None,
    population: flag.Populations = None,
    date_order: flag.DateOrder = None,
    weeks: flag.Weeks = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    settings: flag.Settings = None,
    runs: Annotated[int | None, flag.runs_option(defaults.FORECAST_RUNS)] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    out: flag.Out = _OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Forecast the coming weeks from a file of counts."""
    with _job("Forecast", out, no_report, lang, *data, scenario) as job:
        overrides = _overrides(settings)
        observations = epiloom.read(
            data,
            as_of=as_of,
            columns=flag.parse_columns(column),
            sheet=sheet,
            population=flag.parse_populations(population),
            date_order=date_order,
            weeks=weeks,
            encoding=encoding,
            decimal=decimal,
        )
        result = epiloom.forecast(
            observations,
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
        )
        job.finish(result)


@app.command()
def simulate(
    scenario: flag.ScenarioName,
    settings: flag.Settings = None,
    runs: Annotated[int | None, flag.runs_option(defaults.SIMULATION_RUNS)] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    out: flag.Out = _OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Run a scenario: a disease, a population and measures."""
    with _job("Trajectories", out, no_report, lang, scenario) as job:
        overrides = _overrides(settings)
        job.finish(epiloom.simulate(scenario, overrides=overrides, runs=runs, seed=seed, jobs=jobs))


app.command()(calibrate)
app.command()(sensitivity)


@app.command()
def graph(
    scenario: flag.ScenarioName = "network-city",
    edges: Annotated[
        bool, Option("--edges", help="Also write every contact to edges.csv.")
    ] = False,
    settings: flag.Settings = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    out: flag.Out = _OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Build a scenario's contact network and describe it."""
    with _job("GraphDescription", out, no_report, lang, scenario) as job:
        result = epiloom.graph(scenario, overrides=_overrides(settings), seed=seed, jobs=jobs)
        job.finish(result, {"edges.csv": result.edge_list()} if edges else None)


@app.command()
def examples(
    name: Annotated[
        str | None, Argument(metavar="NAME", help="Print this one, to save with > my.toml.")
    ] = None,
) -> None:
    """List the example scenarios, or print one."""
    from epiloom.scenario.examples import example_text

    if name is not None:
        sys.stdout.buffer.write(example_text(name).encode())  # TOML is UTF-8 on any console
        return
    titles = epiloom.examples()
    for example, title in titles.items():
        print(f"{example:{max(map(len, titles))}}  {title}")
