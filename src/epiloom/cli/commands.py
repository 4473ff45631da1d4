"""The commands. They reach the heavy libraries only through `epiloom`, so --help stays quick."""

from typing import Annotated

from typer import Exit, Option, Typer

import epiloom
from epiloom.cli.calibration import calibrate
from epiloom.cli.comparison import compare
from epiloom.cli.forecasting import backtest, forecast
from epiloom.cli.game import game
from epiloom.cli.groups import with_groups
from epiloom.cli.inspection import inspect
from epiloom.cli.plan import plan
from epiloom.cli.sensitivity import sensitivity
from epiloom.cli.serving import serve
from epiloom.cli.simulation import examples, graph, simulate
from epiloom.cli.storing import import_, pull, refresh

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


_OF_DATA = (inspect, forecast, backtest)
_OF_SCENARIOS = (examples, simulate, calibrate, compare, plan, sensitivity, graph, game)
_OF_THE_SITE = (import_, pull, refresh, serve)

for _command in (*_OF_DATA, *_OF_SCENARIOS, *_OF_THE_SITE):
    app.command(_command.__name__.removesuffix("_"))(with_groups(_command))
