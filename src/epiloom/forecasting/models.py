"""The forecasters by name."""

from functools import partial
from importlib import import_module

from epiloom._core.arrays import Floats, Ints
from epiloom._core.errors import InputError, suggest
from epiloom._core.text import Text
from epiloom.forecasting.intervals import with_intervals
from epiloom.forecasting.member import Forecaster
from epiloom.forecasting.members.baseline import baseline
from epiloom.forecasting.panel import Panel

NETWORK = "network"  # it needs more than a panel, and has a path of its own


def _central(module: str, function: str, past_weeks: int, method: Text, **more: Text) -> Forecaster:
    """A forecaster of central paths, imported when it is first used."""

    def paths(panel: Panel, origins: Ints, days: int) -> Floats:
        member = getattr(import_module(f"epiloom.forecasting.members.{module}"), function)
        result: Floats = member(panel, origins, days)
        return result

    return Forecaster(partial(with_intervals, paths, past_weeks), method, **more)


_BUILT_IN = {
    "baseline": Forecaster(
        baseline, Text("Every week is like the last, give or take the weekly changes seen so far.")
    ),
}
_BUILT_IN["ensemble"] = _BUILT_IN["pooled"] = _BUILT_IN["baseline"]


def model_names() -> tuple[str, ...]:
    return (*_BUILT_IN, NETWORK)


def forecaster(name: str) -> Forecaster:
    if name not in _BUILT_IN:
        raise InputError(f"There is no model {name!r}. {suggest(str(name), model_names())}")
    return _BUILT_IN[name]
