"""One peer's SEIR model: 144 million people, 1,000 infectious, R0 2.478, 365 days."""

import json
import sys
from typing import Any

import numpy as np
from harness import median_seconds, seconds

PEOPLE, FIRST_INFECTIOUS, DAYS = 144_000_000, 1000, 365
BETA, INCUBATION_DAYS, ILLNESS_DAYS = 5.9 * 0.028, 6, 15
TOLERANCE = 1e-6
BATCH = 1000


def lsoda() -> dict[str, Any]:
    from scipy.integrate import solve_ivp

    def slopes(_: float, state: Any) -> list[float]:
        susceptible, exposed, infectious, _ = state
        infections = BETA * susceptible * infectious / PEOPLE
        onsets, recoveries = exposed / INCUBATION_DAYS, infectious / ILLNESS_DAYS
        return [-infections, infections - onsets, onsets - recoveries, recoveries]

    def solve() -> Any:
        first = [PEOPLE - FIRST_INFECTIOUS, 0, FIRST_INFECTIOUS, 0]
        return solve_ivp(slopes, (0, DAYS), first, "LSODA", np.arange(DAYS + 1), rtol=TOLERANCE).y

    return {"seconds": median_seconds(solve, repeats=100), "infectious": solve()[2].tolist()}


def memilio(longest_step: float) -> dict[str, Any]:
    """It draws straight lines between its steps, so only short ones give days to the tolerance."""
    import memilio.simulation as mio
    from memilio.simulation import oseir

    mio.set_log_level(mio.LogLevel.Off)
    model, everyone, stage = oseir.Model(1), mio.AgeGroup(0), oseir.InfectionState
    model.parameters.TimeExposed[everyone] = INCUBATION_DAYS
    model.parameters.TimeInfected[everyone] = ILLNESS_DAYS
    model.parameters.TransmissionProbabilityOnContact[everyone] = BETA
    model.parameters.ContactPatterns.cont_freq_mat[0].baseline = np.ones((1, 1))
    model.populations[everyone, stage.Infected] = FIRST_INFECTIOUS
    model.populations[everyone, stage.Susceptible] = PEOPLE - FIRST_INFECTIOUS

    def solve() -> Any:
        solver = mio.RungeKuttaCashKarp54IntegratorCore()
        solver.set_rel_tolerance(TOLERANCE)
        solver.dt_max = longest_step
        solution = oseir.simulate(0, DAYS, 1, model, solver)
        return oseir.interpolate_simulation_result(solution).as_ndarray()

    batch = median_seconds(lambda: [solve() for _ in range(BATCH)])
    return {"seconds": batch / BATCH, "infectious": solve()[3].tolist()}


def epydemix() -> dict[str, Any]:
    from epydemix import EpiModel

    model = EpiModel(compartments=["S", "E", "I", "R"], default_population_size=PEOPLE)
    model.add_transition("S", "E", "mediated", (BETA, "I"))
    model.add_transition("E", "I", "spontaneous", 1 / INCUBATION_DAYS)
    model.add_transition("I", "R", "spontaneous", 1 / ILLNESS_DAYS)
    counts = {"S": PEOPLE - FIRST_INFECTIOUS, "E": 0, "I": FIRST_INFECTIOUS, "R": 0}
    first = {name: np.array([count]) for name, count in counts.items()}
    results = []

    def simulate(runs: int) -> None:
        results.append(model.run_simulations("2021-01-01", "2021-12-31", first, Nsim=runs, rng=1))

    simulate(2)
    took = seconds(lambda: simulate(BATCH))
    peaks = results[-1].get_stacked_compartments()["I_total"].max(axis=1)
    return {"seconds": took, "peak": float(peaks.mean())}


if __name__ == "__main__":
    peer = {"lsoda": lsoda, "memilio": memilio, "epydemix": epydemix}[sys.argv[1]]
    print(json.dumps(peer(*map(float, sys.argv[2:]))))
