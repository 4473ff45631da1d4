"""What every engine offers, once it has been set up for one scenario."""

from typing import NamedTuple, Protocol

from epiloom._core.arrays import Bools, Floats
from epiloom._core.results import InputFile
from epiloom._core.text import Text
from epiloom.engines.observation import ObservationModel
from epiloom.engines.schedule import Clock
from epiloom.scenario.scenario import Scenario


class Run(NamedTuple):
    # Place × series × day, in real people: the scenario's simulated series. `new_cases` are onsets,
    # before the observation model.
    values: Floats
    attack_rate: float
    in_force: Bools  # measure × day
    switched_on: Floats  # by measure: the time it first came into force, or NaN
    spreading: Bools  # by day: whether anyone was infected
    has_unused_doses: bool


class Engine(Protocol):
    scenario: Scenario
    seed: int
    clock: Clock
    observation: ObservationModel
    population: int
    places: tuple[str, ...]  # `all` first
    is_random: bool
    sources: tuple[InputFile, ...]

    @property
    def notes(self) -> tuple[Text, ...]:
        """What was assumed."""

    @property
    def r0(self) -> float | None: ...

    def run(self, run: int) -> Run:
        """The same for the same seed and number, on any thread."""
