"""Many runs of an agent engine, gathered into Trajectories."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epiloom._core import progress
from epiloom._core.arrays import Bools, Floats
from epiloom._core.errors import InputError
from epiloom._core.parallel import parallel_map
from epiloom._core.text import Text
from epiloom.engines.agents.epidemic import Epidemic
from epiloom.engines.agents.network import NetworkContacts
from epiloom.engines.agents.world import World, build_world
from epiloom.engines.graphs.build import build_graph
from epiloom.engines.schedule import Clock, idle_measures
from epiloom.engines.trajectories import EVERYWHERE, Trajectories
from epiloom.scenario.scenario import Scenario


class _Run(NamedTuple):
    values: Floats  # series × day
    attack_rate: float
    in_force: Bools
    spreading: Bools
    doses_unused: int


def simulate_agents(
    scenario: Scenario, network: Any, runs: int, seed: int, jobs: int | None
) -> Trajectories:
    began = time.perf_counter()
    with progress.task(Text("Building the network")):
        world = _network_world(scenario, network, seed, jobs)
    built = time.perf_counter()
    infected, notes = first_infected(world)
    done = parallel_map(
        lambda run: _run(world, run, infected), range(runs), jobs=jobs, label=Text("Simulating")
    )
    in_force = np.array([run.in_force for run in done])
    spreading = np.array([run.spreading for run in done])
    return Trajectories(
        scenario=scenario,
        seed=seed,
        population=world.population,
        places=(EVERYWHERE,),
        series=scenario.series,
        attack_rates=np.array([run.attack_rate for run in done]),
        notes=(*world.notes, *notes),
        warnings=(
            *idle_measures(scenario.measures, world.clock, in_force, spreading),
            *_unused(scenario, any(run.doses_unused for run in done)),
        ),
        sources=world.sources,
        _values=np.array([run.values for run in done])[:, None],
        _in_force=in_force,
        _seconds={"build": built - began, "simulate": time.perf_counter() - built},
    )


def first_infected(world: World) -> tuple[int, list[Text]]:
    """The simulated people infected on day 0, and a note if they aren't the real number."""
    real = world.scenario.population.infected
    if real > world.population:
        raise InputError(
            f"population.infected is {real:,}, more than the {world.population:,} people."
        )
    count = max(round(real / world.scale), min(real, 1))
    if round(count * world.scale) == real:
        return count, []
    note = Text(
        "At this scale the first {wanted} infected become {given}.",
        wanted=real,
        given=round(count * world.scale),
    )
    return count, [note]


def _network_world(scenario: Scenario, network: Any, seed: int, jobs: int | None) -> World:
    if network is None:
        graph = build_graph(scenario.network, scenario.population.size, seed=seed, jobs=jobs)
    else:
        from epiloom.engines.graphs.exchange import from_networkx

        graph = from_networkx(network)
        note = Text("Your graph of {people} people replaces the scenario's.", people=graph.people)
        graph = replace(graph, notes=(note, *graph.notes))
    world = build_world(
        scenario, NetworkContacts(graph), Clock(scenario.start, scenario.days), seed
    )
    return replace(
        world, notes=(*world.notes, *graph.notes), sources=(*world.sources, *graph.sources)
    )


def _run(world: World, run: int, infected: int) -> _Run:
    epidemic = Epidemic(world, run, infected)
    for _ in range(world.clock.days):
        epidemic.live_a_day()
    series = {name: epidemic.series(name) for name in world.scenario.series}
    series["new_cases"] = world.observation.reports(series["new_cases"], world.seed, run)
    return _Run(
        np.array(list(series.values())),
        epidemic.attack_rate,
        epidemic.switchboard.in_force,
        epidemic.spreading(),
        epidemic.doses_unused,
    )


def _unused(scenario: Scenario, doses_were_left: bool) -> list[Text]:
    warnings = [
        Text("The table [{table}] had no effect: only forecasts use it.", table=table)
        for table in ("replay", "forecast")
        if table in scenario.model_fields_set
    ]
    if doses_were_left:
        warnings.append(Text("Some doses were not given: everyone they were meant for had one."))
    return warnings
