"""One view for each kind of result. A new result needs a view and a line in `_VIEWS`."""

from importlib import import_module

from epiloom._core.errors import InputError
from epiloom.reports.language import Language
from epiloom.reports.views.base import AnyView

# By name, so that showing one kind of result doesn't import the engines of the others.
_VIEWS = {
    "Observations": ("observations", "ObservationsView"),
    "Forecast": ("forecast", "ForecastView"),
    "Backtest": ("backtest", "BacktestView"),
    "Replay": ("replay", "ReplayView"),
    "Trajectories": ("simulation", "SimulationView"),
    "Fit": ("fit", "FitView"),
    "Sensitivity": ("sensitivity", "SensitivityView"),
    "WhatIf": ("what_if", "WhatIfView"),
    "Demand": ("demand", "DemandView"),
    "Comparison": ("comparison", "ComparisonView"),
    "Plan": ("plan", "PlanView"),
    "Game": ("game", "GameView"),
    "GraphDescription": ("graph", "GraphView"),
}


def view_type(result_name: str) -> type[AnyView]:
    if result_name not in _VIEWS:
        raise InputError(f"A {result_name} is not a result; give one of: {', '.join(_VIEWS)}.")
    module, name = _VIEWS[result_name]
    view: type[AnyView] = getattr(import_module(f"{__name__}.{module}"), name)
    return view


def view_of(result: object, lang: str) -> AnyView:
    return view_type(type(result).__name__)(result, Language(lang))
