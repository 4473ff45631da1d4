"""The time that `epiloom plan` takes, and how much its answer depends on the seed."""

import subprocess
import sys
import tempfile
from functools import partial

from harness import EPILOOM, print_machine, print_table, seconds

import epiloom

SEEDS = range(1, 6)


def times() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for name in ("plan-region", "plan-town"):
            epiloom.simulate(name, runs=1)  # compiles
            command = [*EPILOOM, "plan", name, "--out", out]
            took = seconds(partial(subprocess.run, command, check=True, capture_output=True))
            rows.append((f"`{name}`", f"{took:.0f}"))
    print_table(("Example", "Seconds"), rows)


def costs() -> None:
    rows = [
        (plans, *(epiloom.plan("plan-region", plans=plans, seed=seed).cost for seed in SEEDS))
        for plans in (200, 2500)
    ]
    print_table(("--plans", *(f"Seed {seed}" for seed in SEEDS)), rows)


if __name__ == "__main__":
    print_machine()
    for part in (times, costs):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
