"""`epiloom.inspect`: what the command of that name shows."""

from collections.abc import Iterable
from typing import Any

from epiloom.data.observations import Observations
from epiloom.data.reader import read


def inspect(
    data: Any, *, region: str | Iterable[str] | None = None, **reading: Any
) -> Observations:
    """Read `data` with the keywords of `epiloom.read`, and keep only the regions named."""
    observations = read(data, **reading)
    return observations if region is None else observations.select(region)
