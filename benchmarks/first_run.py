"""The very first run of a command, with nothing compiled or cached, and its second."""

import os
import subprocess
import tempfile
from functools import partial

from harness import EPILOOM, print_machine, print_table, seconds

COMMANDS = ("forecast demo", "simulate seir-russia", "simulate network-city")


def first_and_second(command: str) -> list[str]:
    with tempfile.TemporaryDirectory() as empty:
        caches = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), empty)
        arguments = [*EPILOOM, *command.split(), "--out", f"{empty}/out"]
        run = partial(
            subprocess.run, arguments, env=os.environ | caches, check=True, capture_output=True
        )
        return [f"{seconds(run):.1f}" for _ in range(2)]


if __name__ == "__main__":
    print_machine()
    rows = [(f"`epiloom {command}`", *first_and_second(command)) for command in COMMANDS]
    print_table(("With the report", "First run, s", "Second"), rows)
