"""`epiloom plan`."""

from typing import Annotated

from typer import Option

import epiloom
from epiloom._core import defaults
from epiloom.cli import options as flag
from epiloom.cli.capacity import Capacities, with_capacities


def plan(
    scenario: flag.ScenarioName,
    settings: flag.Settings = None,
    capacity: Capacities = None,
    plans: Annotated[
        int | None,
        Option(metavar="N", help="Plans to try. Default: ode 2500, stochastic 600, agents 200."),
    ] = None,
    runs: Annotated[
        int | None,
        Option(metavar="N", help="Random runs of each plan tried. Default: 12 for 90%."),
    ] = None,
    confirm_runs: Annotated[
        int | None,
        Option(metavar="N", help="Fresh runs that confirm the cheapest. Default: 300 for 90%."),
    ] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Find the cheapest measures that keep demand within capacity."""
    with flag.job("Plan", out, no_report, lang, scenario) as job:
        result = epiloom.plan(
            scenario,
            overrides=with_capacities(flag.parse_settings(settings), capacity),
            plans=plans,
            runs=runs,
            confirm_runs=confirm_runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        job.finish(result)
