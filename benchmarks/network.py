"""The network engine beside its peers, at three sizes, and the main job as a whole process."""

import json
import sys
import tempfile
from typing import Any

from harness import (
    REAL_DATA,
    command_seconds,
    in_own_process,
    median_seconds,
    peak_gigabytes,
    print_machine,
    print_table,
)

import epiloom

MILLION = 1_000_000


def city(people: int, runs: int) -> dict[str, Any]:
    overrides = {"population.size": people, "population.infected": people // 10_000}
    attack_rates = []

    def simulate() -> None:
        result = epiloom.simulate("network-city", overrides=overrides, runs=runs)
        attack_rates.append(result.summary()["attack_rate"])

    seconds = median_seconds(simulate, repeats=5 if people < 10 * MILLION else 3)
    return {"seconds": seconds, "attack_rate": attack_rates[0], "gigabytes": peak_gigabytes()}


def beside_peers() -> None:
    ours = in_own_process("network.py", MILLION, 1)
    results = {"Epiloom": ours}
    for peer in ("starsim", "epiworldpy"):
        results[peer] = in_own_process("network_peers.py", peer, MILLION, peer=True)
    print_table(
        ["A million people, one run", "Infected", "Seconds", "Times Epiloom's"],
        [
            [
                name,
                f"{r['attack_rate']:.1%}",
                f"{r['seconds']:.2f}",
                round(r["seconds"] / ours["seconds"]),
            ]
            for name, r in results.items()
        ],
    )


def by_size() -> None:
    cases = [(1_300_000, 1), (13_000_000, 1), (13_000_000, 2)]
    results = [in_own_process("network.py", *case) for case in cases]
    print_table(
        ["People", "Runs at once", "Seconds", "Peak memory, GB"],
        [
            [f"{people:,}", runs, f"{r['seconds']:.2f}", f"{r['gigabytes']:.2f}"]
            for (people, runs), r in zip(cases, results, strict=True)
        ],
    )


def by_active_cases() -> None:
    rows = []
    for people, infected in ((MILLION, 1000), (10 * MILLION, 1000), (10 * MILLION, 10_000)):
        steady = {"disease.infectivity": 0.0152}
        overrides = {**steady, "population.size": people, "population.infected": infected}
        runs = [epiloom.simulate("network-city", overrides=overrides, runs=1) for _ in range(3)]
        seconds = min(run.summary()["seconds"]["simulate"] for run in runs)
        rows.append(
            [f"{people:,}", f"{runs[0].get('new_infections').sum():,.0f}", f"{seconds:.3f}"]
        )
    print_table(["People", "Infections in 180 days", "Seconds, graph aside"], rows)


def whole_commands() -> None:
    with tempfile.TemporaryDirectory() as out:
        tomsk = [REAL_DATA / "russia" / "regions_daily.csv", "--region", "Томская"]
        main_job = ["forecast", *tomsk, "--as-of", "2022-01-31", "--model", "network", "--out", out]
        rows = [
            [
                "The Tomsk forecast by `network`: 100 runs, report",
                f"{command_seconds(main_job):.1f}",
            ],
            ["`epiloom --help`", f"{command_seconds(['--help'], repeats=9):.2f}"],
        ]
    print_table(["Whole process", "Seconds"], rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(city(int(sys.argv[1]), int(sys.argv[2]))))
    else:
        print_machine()
        beside_peers()
        by_size()
        by_active_cases()
        whole_commands()
