"""The time that `epiloom plan` takes, and how much its answer depends on the seed.

Arguments go to the command, so `--plans 20 --confirm-runs 50` makes a quick check.
"""

import sys
import tempfile

from harness import command_seconds, print_machine, print_table

import epiloom

SEEDS = range(1, 6)


def times() -> None:
    with tempfile.TemporaryDirectory() as out:
        rows = [
            (f"`{name}`", f"{command_seconds(['plan', name, '--out', out, *sys.argv[1:]], 1):.0f}")
            for name in ("plan-region", "plan-town")
        ]
    print_table(("Example", "Seconds"), rows)


def costs() -> None:
    rows = [
        (plans, *(epiloom.plan("plan-region", plans=plans, seed=seed).cost for seed in SEEDS))
        for plans in (200, 2500)
    ]
    print_table(("--plans", *(f"Seed {seed}" for seed in SEEDS)), rows)


if __name__ == "__main__":
    print_machine()
    times()
    if not sys.argv[1:]:
        costs()
