"""The commands. They reach the heavy libraries only through `epiloom`, so --help stays quick."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option, Typer

import epiloom
from epiloom._core import defaults
from epiloom.cli import options as flag
from epiloom.cli.calibration import calibrate
from epiloom.cli.capacity import Capacities, with_capacities
from epiloom.cli.comparison import compare
from epiloom.cli.forecasting import backtest, forecast
from epiloom.cli.game import game
from epiloom.cli.plan import plan
from epiloom.cli.sensitivity import sensitivity
from epiloom.cli.serving import serve
from epiloom.cli.storing import import_files, pull, refresh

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
    with flag.job("Observations", out, no_report, lang, *data) as job:
        observations = flag.read(
            data, as_of, column, sheet, population, date_order, weeks, encoding, decimal
        )
        job.finish(epiloom.inspect(observations, region=region or None))


app.command()(forecast)
app.command()(backtest)


@app.command()
def simulate(
    scenario: flag.ScenarioName,
    settings: flag.Settings = None,
    capacity: Capacities = None,
    runs: Annotated[int | None, flag.runs_option(defaults.SIMULATION_RUNS)] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Run a scenario: a disease, a population and measures."""
    with flag.job("Trajectories", out, no_report, lang, scenario) as job:
        overrides = with_capacities(flag.parse_settings(settings), capacity)
        result = epiloom.simulate(
            scenario, overrides=overrides, runs=runs, seed=seed, jobs=jobs, scheduler=scheduler
        )
        job.finish(result)


app.command()(calibrate)
app.command()(compare)
app.command()(plan)
app.command()(sensitivity)
app.command()(game)


@app.command()
def graph(
    scenario: flag.ScenarioName = "network-city",
    edges: Annotated[
        bool, Option("--edges", help="Also write every contact to edges.csv.")
    ] = False,
    settings: flag.Settings = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Build a scenario's contact network and describe it."""
    with flag.job("GraphDescription", out, no_report, lang, scenario) as job:
        result = epiloom.graph(
            scenario, overrides=flag.parse_settings(settings), seed=seed, jobs=jobs
        )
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


app.command("import")(import_files)
app.command()(pull)
app.command()(refresh)
app.command()(serve)
