"""A scenario's figures for the reports, as a function of the fitted numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from epiloom._core import progress
from epiloom._core.arrays import Floats
from epiloom._core.errors import InputError
from epiloom._core.parallel import parallel_map
from epiloom.engines.engine import Engine
from epiloom.engines.preparing import prepare
from epiloom.inference.calibration.targets import Targets
from epiloom.scenario.loading import load_scenario
from epiloom.scenario.measures import FULLY_VACCINATED, VACCINATED
from epiloom.scenario.scenario import COMPARTMENT_ENGINES, Scenario
from epiloom.scenario.varying import Varied


class Simulator:
    """Every point gets the same `runs`, and so the same random numbers."""

    def __init__(
        self,
        scenario: Scenario,
        keys: Iterable[str],
        targets: Targets,
        *,
        runs: int,
        seed: int,
        jobs: int | None,
    ) -> None:
        self.varied = Varied(load_scenario(scenario, {"days": max(targets.last_day, 1)}), keys)
        self.targets, self.runs, self.seed, self.jobs = targets, runs, seed, jobs
        self.is_random = scenario.engine != "ode"
        self.refusals: list[str] = []
        # A compartment run is too quick to be worth handing to a thread.
        self._threads = 1 if scenario.engine in COMPARTMENT_ENGINES else jobs
        self._latest: Engine | None = None

    def engine(self, values: Floats) -> Engine:
        scenario = self.varied.at(values.tolist())
        self._latest = prepare(scenario, seed=self.seed, jobs=self.jobs, like=self._latest)
        return self._latest

    def mean(self, values: Floats) -> Floats | None:
        """The expected reports, or None where the values make no scenario that runs."""
        rows = self.each(values, range(self.runs))
        return None if rows is None else rows.mean(axis=0)

    def each(self, values: Floats, runs: Sequence[int]) -> Floats | None:
        """Run × report."""
        progress.checkpoint()
        try:
            engine = self.engine(values)
            if self._threads == 1:
                return np.array([self._rows(engine, run) for run in runs])
            return np.array(parallel_map(lambda n: self._rows(engine, n), runs, jobs=self._threads))
        except InputError as error:
            self.refusals.append(str(error))
            return None

    def _rows(self, engine: Engine, run: int) -> Floats:
        everywhere = engine.run(run).values[0]
        return np.concatenate(
            [one.rows(_daily(engine, everywhere, one.model_series)) for one in self.targets.each]
        )


def _daily(engine: Engine, values: Floats, series: str) -> Floats:
    scenario = engine.scenario
    if series == FULLY_VACCINATED:
        return max(scenario._completions()) * _daily(engine, values, VACCINATED)
    daily: Floats = values[scenario.series.index(series)]
    return engine.observation.expected(daily) if series == "new_cases" else daily
