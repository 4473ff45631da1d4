"""Epidemic forecasts and what-if simulations."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epiloom._core.errors import InputError
    from epiloom._core.resuming import resumable
    from epiloom.data.observations import Observations
    from epiloom.data.reader import read
    from epiloom.engines.graphs.description import GraphDescription, graph
    from epiloom.engines.simulation import simulate
    from epiloom.engines.trajectories import Trajectories
    from epiloom.forecasting.backtest import backtest
    from epiloom.forecasting.backtest_result import Backtest
    from epiloom.forecasting.forecast import forecast
    from epiloom.forecasting.result import Forecast
    from epiloom.forecasting.users_models import register_forecaster
    from epiloom.forecasting.what_if.result import WhatIf
    from epiloom.inference.calibration.calibrate import calibrate
    from epiloom.inference.calibration.result import Fit
    from epiloom.inference.history import Replay
    from epiloom.inference.replay import replay
    from epiloom.inference.sensitivity import sensitivity
    from epiloom.inference.sensitivity_result import Sensitivity
    from epiloom.planning.cheapest.plan import plan
    from epiloom.planning.cheapest.result import Plan
    from epiloom.planning.comparison.compare import compare
    from epiloom.planning.comparison.result import Comparison
    from epiloom.planning.game.game import game
    from epiloom.planning.game.result import Game
    from epiloom.planning.hospital.demand import demand
    from epiloom.planning.hospital.result import Demand
    from epiloom.reports.inspection import inspect
    from epiloom.reports.saving import save
    from epiloom.reports.version import __version__
    from epiloom.scenario.examples import examples
    from epiloom.scenario.loading import load_scenario
    from epiloom.scenario.scenario import Scenario
    from epiloom.store.database import Database
    from epiloom.store.importing import import_data
    from epiloom.store.pulling import pull
    from epiloom.store.refreshing import refresh
    from epiloom.web.serving import serve

__all__ = [
    "Backtest",
    "Comparison",
    "Database",
    "Demand",
    "Fit",
    "Forecast",
    "Game",
    "GraphDescription",
    "InputError",
    "Observations",
    "Plan",
    "Replay",
    "Scenario",
    "Sensitivity",
    "Trajectories",
    "WhatIf",
    "__version__",
    "backtest",
    "calibrate",
    "compare",
    "demand",
    "examples",
    "forecast",
    "game",
    "graph",
    "import_data",
    "inspect",
    "load_scenario",
    "plan",
    "pull",
    "read",
    "refresh",
    "register_forecaster",
    "replay",
    "resumable",
    "save",
    "sensitivity",
    "serve",
    "simulate",
]

# Each name is imported on first use, so that `epiloom --help` loads no numerical library.
_HOMES = {
    "Backtest": "forecasting.backtest_result",
    "Comparison": "planning.comparison.result",
    "Database": "store.database",
    "Demand": "planning.hospital.result",
    "Fit": "inference.calibration.result",
    "Forecast": "forecasting.result",
    "Game": "planning.game.result",
    "GraphDescription": "engines.graphs.description",
    "InputError": "_core.errors",
    "Observations": "data.observations",
    "Plan": "planning.cheapest.result",
    "Replay": "inference.history",
    "Scenario": "scenario.scenario",
    "Sensitivity": "inference.sensitivity_result",
    "Trajectories": "engines.trajectories",
    "WhatIf": "forecasting.what_if.result",
    "__version__": "reports.version",
    "backtest": "forecasting.backtest",
    "calibrate": "inference.calibration.calibrate",
    "compare": "planning.comparison.compare",
    "demand": "planning.hospital.demand",
    "examples": "scenario.examples",
    "forecast": "forecasting.forecast",
    "game": "planning.game.game",
    "graph": "engines.graphs.description",
    "import_data": "store.importing",
    "inspect": "reports.inspection",
    "load_scenario": "scenario.loading",
    "plan": "planning.cheapest.plan",
    "pull": "store.pulling",
    "read": "data.reader",
    "refresh": "store.refreshing",
    "register_forecaster": "forecasting.users_models",
    "replay": "inference.replay",
    "resumable": "_core.resuming",
    "save": "reports.saving",
    "sensitivity": "inference.sensitivity",
    "serve": "web.serving",
    "simulate": "engines.simulation",
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'epiloom' has no attribute {name!r}")
        return getattr(_import_module(f"epiloom.{_HOMES[name]}"), name)

    def __dir__():
        return list(__all__)
