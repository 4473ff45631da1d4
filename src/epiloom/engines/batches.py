"""Many scenarios on the same random numbers."""

from collections.abc import Sequence

from epiloom._core.text import Text
from epiloom.engines.engine import Engine
from epiloom.engines.preparing import prepare
from epiloom.engines.simulation import gather, run_many
from epiloom.engines.trajectories import Trajectories
from epiloom.scenario.scenario import Scenario


class Simulations:
    """Run n of every scenario shares its draws, and a graph is built once for all that share it."""

    def __init__(self, seed: int, jobs: int | None) -> None:
        self.seed, self.jobs = seed, jobs
        self._latest: Engine | None = None

    def of(
        self, scenarios: Sequence[Scenario], runs: int, label: Text | None = None
    ) -> list[Trajectories]:
        """All of them in one parallel batch. Every run is kept, so give a long list in parts."""
        results = []
        for scenario in scenarios:
            engine = prepare(scenario, seed=self.seed, jobs=self.jobs, like=self._latest)
            self._latest = engine
            results.append(gather(engine, run_many(engine, runs, self.jobs), {}))
        return results
