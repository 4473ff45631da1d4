"""Two Dask workers against one, each with one thread, and what 85 regions cost."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import print_machine, print_table, seconds

import epiloom
from epiloom.data.regions import RUSSIA, built_in

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from dask_cluster import running

RUNS = 150


def batch(runs: int, **where: object) -> np.ndarray:
    return epiloom.simulate("network-city", runs=runs, **where).attack_rates


def main() -> None:
    print_machine()
    batch(2)
    times = {"1 thread": seconds(lambda: batch(RUNS, jobs=1))}
    with tempfile.TemporaryDirectory() as folder, running(Path(folder), workers=0) as cluster:
        for name in ("1 worker", "2 workers"):
            cluster.add_workers(1)
            batch(6, scheduler=cluster.address, seed=2)  # loads the code, but another graph
            times[name] = seconds(lambda: batch(RUNS, scheduler=cluster.address))
    print_table(
        [f"network-city, {RUNS} runs", "Seconds", "Against 1 worker"],
        [(name, f"{s:.1f}", f"{times['1 worker'] / s:.2f}×") for name, s in times.items()],
    )
    sizes = [place.population for code, place in built_in().items() if code != RUSSIA]
    spent = seconds(lambda: [batch(1, jobs=1, overrides={"population.size": n}) for n in sizes])
    print(f"{len(sizes)} regions, {sum(sizes):,} people, a graph and a run each: {spent:.0f} s")


if __name__ == "__main__":
    main()
