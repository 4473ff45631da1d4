"""What importing, pulling and refreshing did."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from epiloom.data.findings import Finding
from epiloom.data.regions import Place


class Tally(NamedTuple):
    """Numbers of figures. Those left out are explained in the findings."""

    new: int = 0
    revised: int = 0
    unchanged: int = 0
    left_out: int = 0


@dataclass(frozen=True)
class Imported:
    """What one import or pull changed. The counts are of figures as they were reported."""

    db: str  # without its password
    sources: tuple[str, ...]
    tallies: Mapping[str, Tally]  # by series, and for "population" and "beds"
    first_date: dt.date | None  # none if only populations or beds were read
    last_date: dt.date | None
    synthetic: bool
    places: Mapping[str, Place] = field(repr=False)
    findings: tuple[Finding, ...] = field(repr=False)

    @property
    def new(self) -> int:
        return sum(tally.new for tally in self.tallies.values())

    @property
    def revised(self) -> int:
        return sum(tally.revised for tally in self.tallies.values())

    @property
    def unchanged(self) -> int:
        return sum(tally.unchanged for tally in self.tallies.values())

    @property
    def left_out(self) -> int:
        return sum(tally.left_out for tally in self.tallies.values())


@dataclass(frozen=True)
class Refreshed:
    """What a refresh did. Check `failed`: a source that fails does not stop the rest."""

    db: str
    skipped: bool = False  # another refresh was running
    pulled: Mapping[str, Imported] = field(default_factory=dict)  # by source
    failed: Mapping[str, str] = field(default_factory=dict)  # why, by source
    issued: Mapping[str, int] = field(default_factory=dict)  # new forecasts, by target
    as_of: dt.date | None = None
    synthetic: bool = False
    places: Mapping[str, Place] = field(default_factory=dict, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)  # what got no forecast, and why
