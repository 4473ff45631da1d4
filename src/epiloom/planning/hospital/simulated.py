"""Hospital demand along the runs of a simulation."""

from epiloom._core.arrays import Floats
from epiloom.engines.trajectories import EVERYWHERE, Trajectories
from epiloom.planning.hospital.occupancy import hospital_paths


def demand_by_run(result: Trajectories, place: str = EVERYWHERE) -> dict[str, Floats]:
    """By resource, run × day. Runs of the same number are paired between scenarios."""
    return hospital_paths(result.get("new_cases", place), result.scenario.hospital)
