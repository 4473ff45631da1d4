"""Refuse work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

from epiloom._core.errors import InputError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_bytes() -> int:
    available = psutil.virtual_memory().available
    try:
        return min(available, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):  # not in a container, or one without a limit
        return available


def require_memory(people: int, bytes_a_person: float) -> None:
    available = available_bytes()
    if people * bytes_a_person > available:
        raise InputError(
            f"{people:,} people need about {people * bytes_a_person / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is free. Up to {int(available / bytes_a_person):,} would "
            "fit: lower population.size, or --jobs."
        )
