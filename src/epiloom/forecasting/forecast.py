"""The main job: from case counts to a forecast."""

import datetime as dt
from collections.abc import Iterable

import numpy as np

from epiloom._core import defaults
from epiloom._core.errors import InputError, suggest
from epiloom._core.text import Text
from epiloom.data.findings import Finding
from epiloom.data.reader import Data, read
from epiloom.data.tracks import as_date
from epiloom.engines.simulation import checked_runs
from epiloom.forecasting.network import forecast_network
from epiloom.forecasting.prediction import WEEK, RegionForecast
from epiloom.forecasting.request import Request
from epiloom.forecasting.result import Forecast
from epiloom.inference.replay import replay_scenario
from epiloom.scenario.loading import Overrides, ScenarioSource

_MODELS = {"network": forecast_network}


def forecast(
    data: Data,
    *,
    region: str | Iterable[str] | None = None,
    target: str = defaults.TARGET,
    as_of: dt.date | str | None = None,
    horizon: int = defaults.HORIZON_DAYS,
    weekly: bool = False,
    model: str = defaults.MODEL,
    scenario: ScenarioSource | None = None,
    overrides: Overrides = None,
    runs: int | None = None,
    seed: int = defaults.SEED,
    jobs: int | None = None,
) -> Forecast:
    """Forecast `target` for `horizon` days after `as_of`, using nothing dated later.

    `data` is whatever `read` takes, or what it gave. `region` is one or several codes or names;
    the default is all. `weekly` gives 7-day totals even if the data are daily.
    """
    _check_choices(model, target, horizon)
    runs = checked_runs(defaults.FORECAST_RUNS if runs is None else runs)
    known = read(data, as_of=as_of)
    chosen = known.select(region) if region else known
    last = known.last_date if as_of is None else as_date(as_of)
    request = Request(
        known, target, last, horizon, replay_scenario(scenario, overrides), runs, seed, jobs
    )
    parts, refusals = _each_region(request, model, chosen.regions)
    files = (file for part in parts.values() if part.replay for file in part.replay.sources)
    return Forecast(
        model=model,
        target=target,
        as_of=last,
        horizon=horizon,
        seed=seed,
        runs=runs,
        observations=chosen,
        findings=(*chosen.findings, *refusals),
        sources=tuple(dict.fromkeys((*(source.file for source in known.sources), *files))),
        _regions=parts,
        _weekly=frozenset(c for c in parts if weekly or known.period_days(c, target) == WEEK),
    )


def _check_choices(model: str, target: str, horizon: int) -> None:
    if model not in _MODELS:
        raise InputError(f"There is no model {model!r}. {suggest(str(model), _MODELS)}")
    if target != "cases":
        raise InputError(f"--target is {target!r}, but the network model forecasts only cases.")
    longest = defaults.LONGEST_HORIZON_DAYS
    if isinstance(horizon, bool) or not isinstance(horizon, int) or not 1 <= horizon <= longest:
        raise InputError(f"--horizon is {horizon!r}; give a number of days from 1 to {longest}.")


def _each_region(
    request: Request, model: str, regions: tuple[str, ...]
) -> tuple[dict[str, RegionForecast], list[Finding]]:
    """One region's bad data don't stop the others."""
    parts, errors = {}, {}
    for code in regions:
        try:
            _require_recent_reports(request, code)
            parts[code] = _MODELS[model](request, code)
        except InputError as error:
            errors[code] = error
    if not parts:
        raise errors[regions[0]]
    return parts, [
        Finding(code, request.target, None, "no_forecast", Text("No forecast. {why}", why=str(why)))
        for code, why in errors.items()
    ]


def _require_recent_reports(request: Request, region: str) -> None:
    start, values = request.data.daily(region, request.target)
    known = np.flatnonzero(~np.isnan(values))
    last = start + dt.timedelta(int(known[-1])) if len(known) else request.as_of
    if (request.as_of - last).days > defaults.LONGEST_HORIZON_DAYS:
        raise InputError(
            f"The {request.target} of {request.data.places[region].name('en')} end on {last}, over "
            f"{defaults.LONGEST_HORIZON_DAYS} days before {request.as_of}. Give an earlier --as-of."
        )
