"""What a forecaster is asked."""

import datetime as dt
from dataclasses import dataclass

from epiloom.data.observations import Observations
from epiloom.scenario.scenario import Scenario


@dataclass(frozen=True)
class Request:
    data: Observations  # every region, as known on `as_of`
    target: str
    as_of: dt.date
    horizon: int
    scenario: Scenario
    runs: int
    seed: int
    jobs: int | None
