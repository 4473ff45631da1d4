"""The `network` forecaster: replay the history, then run on."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiloom._core import defaults, progress
from epiloom._core.arrays import Bools, Floats
from epiloom._core.calendar import WEEK
from epiloom._core.errors import InputError
from epiloom._core.keyed import generator_for
from epiloom._core.parallel import parallel_map
from epiloom._core.text import Text
from epiloom.engines.agents.epidemic import Epidemic
from epiloom.engines.course_facts import fewest_days_to_onset
from epiloom.engines.schedule import idle_measures
from epiloom.engines.simulation import checked_runs
from epiloom.forecasting.network_notes import assumptions, ignored_settings
from epiloom.forecasting.prediction import Bands, Prediction, RegionForecast
from epiloom.forecasting.request import Request
from epiloom.inference.continuation import Continuation
from epiloom.inference.history import Replay
from epiloom.inference.playback import Playback, play_back
from epiloom.inference.region_model import RegionModel, model_region
from epiloom.inference.replay import describe, replay_scenario
from epiloom.inference.smoothing import weekday_pattern
from epiloom.scenario.scenario import Scenario

REPLAYS = 10  # each with another share reported; run n continues replay n modulo this
_REPORTS_A_RUN = 20  # draws of reporting noise: they cost little and steady the quantiles
_MOST_EVER_INFECTED = 0.8  # of the people, within one period of immunity


class _Run(NamedTuple):
    reports: dict[str, Floats]  # by outlook: draw × day after as_of
    log_excess: Floats  # by day after as_of
    in_force: Bools
    spreading: Bools


@dataclass(frozen=True, eq=False)
class _Future:
    """What all the runs of one region share."""

    model: RegionModel
    first_day: int  # the one after as_of
    outlooks: dict[str, float]
    weekday_factors: Floats
    overdispersion: float


def forecast_regions(
    request: Request, regions: list[str]
) -> tuple[dict[str, RegionForecast], dict[str, InputError]]:
    scenario = replay_scenario(request.scenario, request.overrides)
    runs = checked_runs(defaults.FORECAST_RUNS if request.runs is None else request.runs)
    parts, refused = {}, {}
    for code in regions:
        try:
            parts[code] = _forecast_region(request, scenario, runs, code)
        except InputError as error:
            refused[code] = error
    return parts, refused


def _forecast_region(
    request: Request, scenario: Scenario, runs: int, region: str
) -> RegionForecast:
    as_of = request.as_of
    days_ahead = WEEK * math.ceil(request.horizon / WEEK)
    model = model_region(
        request.data, region, scenario, as_of, days_ahead, request.seed, request.jobs
    )
    future, undercount = _future(model, as_of), _greatest_undercount(model)
    replays = range(min(REPLAYS, runs))
    label = Text("Replaying and running on: {region}", region=model.place.code)
    with progress.task(label, runs) as advance:

        def replay_and_run_on(number: int) -> tuple[tuple[Replay, float] | None, list[_Run]]:
            playback = play_back(model, number, undercount ** (number / (REPLAYS - 1)))
            shown = None
            if number == 0:
                shown = describe(playback, synthetic=request.data.synthetic), playback.steady_alpha
            return shown, _run_on(playback, future, range(number, runs, REPLAYS), advance)

        batches = parallel_map(replay_and_run_on, replays, jobs=request.jobs)
    assert batches[0][0] is not None
    history, steady_alpha = batches[0][0]
    done = [run for _, batch in batches for run in batch]
    outlooks = {
        name: Prediction.of_paths(
            np.concatenate([run.reports[name] for run in done]), as_of, request.horizon
        )
        for name in future.outlooks
    }
    alpha = steady_alpha * np.exp([run.log_excess[: request.horizon] for run in done])
    in_force = np.array([run.in_force for run in done])
    spreading = np.array([run.spreading for run in done])
    idle = idle_measures(scenario.measures, model.world.clock, in_force, spreading)
    return RegionForecast(
        prediction=outlooks["unchanged"],
        assumptions=(*history.notes, *assumptions(model, as_of, undercount, in_force)),
        warnings=(*idle, *ignored_settings(scenario)),
        outlooks=outlooks,
        replay=history,
        alpha=Bands.of_paths(alpha, as_of, 1),
    )


def _future(model: RegionModel, as_of: dt.date) -> _Future:
    scenario, observation = model.world.scenario, model.world.observation
    first_report = int(np.isnan(model.reports).sum())
    factors, overdispersion = weekday_pattern(model.reports[first_report:])
    given = scenario.observation.model_fields_set
    settings = scenario.forecast
    return _Future(
        model=model,
        first_day=(as_of - model.start).days + 1,
        outlooks={"tightened": settings.tightened, "unchanged": 1.0, "eased": settings.eased},
        weekday_factors=np.ones(WEEK)
        if "weekday_factors" in given
        else np.roll(factors, first_report),
        overdispersion=observation.overdispersion if "overdispersion" in given else overdispersion,
    )


def _greatest_undercount(model: RegionModel) -> float:
    """As the scenario allows, unless nearly everyone would then have been infected."""
    scenario = model.world.scenario
    days = min(math.ceil(scenario.disease.immunity.period_days or 1e9), len(model.infections))
    infections = np.convolve(model.infections, np.ones(days), "valid").max()
    room = (
        _MOST_EVER_INFECTED * model.world.population / (infections + model.earlier_infections + 1)
    )
    return float(np.clip(room, 1, scenario.forecast.undercount))


def _run_on(
    playback: Playback, future: _Future, runs: range, advance: Callable[[], None]
) -> list[_Run]:
    continuation, done = Continuation.learn(playback.log_excess), []
    for run in runs:
        done.append(_one_run(playback, future, continuation, run))
        advance()
    return done


def _one_run(playback: Playback, future: _Future, continuation: Continuation, run: int) -> _Run:
    world, replayed = future.model.world, playback.epidemic.day
    days = world.clock.days - replayed
    excess, shock = continuation.draw(days, world.seed, run)
    # Both by day number.
    alpha = np.pad(playback.steady_alpha * playback.overlap * np.exp(excess), (replayed + 1, 0))
    arrivals = generator_for(world.seed, run, "arrivals").poisson(
        playback.imports_a_day, len(alpha)
    )

    # Later infections are reported after the end.
    last_that_counts = world.clock.days - fewest_days_to_onset(world.scenario.disease)

    def live(epidemic: Epidemic, last_day: int, factor: float) -> Epidemic:
        def spread(today: Epidemic) -> None:
            if today.day <= last_that_counts:
                today.transmit(factor * alpha[today.day])
                today.import_cases(int(arrivals[today.day]))

        while epidemic.day < last_day:
            epidemic.live_a_day(spread)
        return epidemic

    # Outlooks part only after as_of: what is done then can't undo earlier infections.
    today = live(playback.epidemic.branch(run), future.first_day - 1, 1.0)
    reports = {}
    for name, factor in future.outlooks.items():
        ended = live(today.branch(run), world.clock.days, factor)
        reports[name] = _reports(
            ended.series("new_cases") / playback.undercount, future, shock, run
        )
        if name == "unchanged":
            in_force, spreading = ended.switchboard.in_force, ended.spreading()
    return _Run(reports, excess[future.first_day - replayed - 1 :], in_force, spreading)


def _reports(onsets: Floats, future: _Future, shock: float, run: int) -> Floats:
    world = future.model.world
    mean = world.observation.expected(onsets) * np.resize(future.weekday_factors, len(onsets))
    luck = generator_for(world.seed, run, "reports")
    # The share reported drifts too, by about as much as α does in a week.
    drift = np.exp(shock * luck.standard_normal((_REPORTS_A_RUN, 1)))
    means = np.minimum(drift * mean[future.first_day :], world.population)
    if future.overdispersion:
        means *= luck.gamma(1 / future.overdispersion, future.overdispersion, means.shape)
    return luck.poisson(means).astype(np.float64)
