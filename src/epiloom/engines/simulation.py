"""Run a scenario."""

from typing import TYPE_CHECKING, Any

from epiloom._core import defaults
from epiloom._core.errors import InputError
from epiloom.engines.agents.batch import simulate_agents
from epiloom.engines.trajectories import Trajectories
from epiloom.scenario.loading import Overrides, ScenarioSource, load_scenario

if TYPE_CHECKING:
    import networkx as nx

MOST_RUNS = 100_000
MOST_ROWS = 200_000_000


def simulate(
    scenario: ScenarioSource,
    *,
    overrides: Overrides = None,
    network: "nx.Graph[Any] | None" = None,
    runs: int | None = None,
    seed: int = defaults.SEED,
    jobs: int | None = None,
) -> Trajectories:
    """Simulate an example, a scenario file, a dict or a Scenario.

    `overrides` changes single keys: `{"population.size": 100_000}`. `network` is a NetworkX graph
    to use in place of the scenario's. Run number n is the same whatever `runs` and `jobs` are.
    """
    loaded = load_scenario(scenario, overrides)
    runs = checked_runs(defaults.SIMULATION_RUNS if runs is None else runs)
    rows = runs * (loaded.days + 1) * len(loaded.series)
    if rows > MOST_ROWS:
        raise InputError(
            f"{runs:,} runs of {loaded.days:,} days give {rows:,} values, and the limit is "
            f"{MOST_ROWS:,}. Lower --runs or `days`."
        )
    return simulate_agents(loaded, network, runs, seed, jobs)


def checked_runs(runs: int, fewest: int = 1) -> int:
    if isinstance(runs, bool) or not isinstance(runs, int) or not fewest <= runs <= MOST_RUNS:
        raise InputError(f"--runs is {runs!r}; give a whole number from {fewest} to {MOST_RUNS:,}.")
    return runs
