"""A whole scenario, checked across its tables."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, PrivateAttr, model_validator

from epiloom._core.errors import suggest
from epiloom._core.results import InputFile
from epiloom._core.text import Text
from epiloom.scenario.disease import FLOW_SERIES, Disease
from epiloom.scenario.fields import LONGEST_RUN_DAYS, Date, Name, Table, Whole
from epiloom.scenario.measures import Measure
from epiloom.scenario.network import HouseholdNetwork, Network
from epiloom.scenario.settings import ForecastSettings, Observation, Population, ReplaySettings

FORMAT = 1


class Scenario(Table):
    """What to simulate. `epiloom.load_scenario` makes one from a file, an example or a dict."""

    format: Literal[1] = 1
    title: Name | None = None
    engine: Literal["network"] = "network"
    start: Date | None = None
    days: Annotated[Whole, Field(ge=1, le=LONGEST_RUN_DAYS)] = 180
    steps_per_day: Annotated[Whole, Field(ge=1, le=24)] = 1
    population: Population = Population()
    disease: Disease
    network: Network = HouseholdNetwork()
    observation: Observation = Observation()
    replay: ReplaySettings = ReplaySettings()
    forecast: ForecastSettings = ForecastSettings()
    measures: Annotated[tuple[Measure, ...], Field(max_length=1000)] = ()

    _name: str = PrivateAttr("scenario")
    _sources: tuple[InputFile, ...] = PrivateAttr(())
    _notes: tuple[Text, ...] = PrivateAttr(())  # what loading assumed

    @model_validator(mode="after")
    def _check_measures(self) -> Self:
        series = self.series
        for index, measure in enumerate(self.measures):
            if measure.when and measure.when.series not in series:
                wrong = measure.when.series
                raise ValueError(
                    f"measures.{index}.when.series names no series: {wrong!r}. "
                    f"{suggest(wrong, series)}"
                )
        return self

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        if self.start and (dt.date.max - self.start).days < self.days:
            raise ValueError(f"start is {self.start}, so the run would pass the year 9999")
        return self

    @property
    def name(self) -> str:
        """The example's or the file's name."""
        return self._name

    @property
    def series(self) -> tuple[str, ...]:
        """The names of the series that a simulation gives."""
        return (*self.disease.stages, *FLOW_SERIES)

    @property
    def sources(self) -> tuple[InputFile, ...]:
        """The files it was read from, with their hashes."""
        return self._sources

    def to_dict(self) -> dict[str, Any]:
        """Every key that was set, with presets and `extends` written out."""
        keys = self.model_dump(exclude_unset=True, exclude_none=True)
        return {"format": FORMAT, "engine": self.engine, **_as_plain(keys)}

    def to_toml(self) -> str:
        """The text of a scenario file that stands alone."""
        return tomli_w.dumps(self.to_dict())


def _as_plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _as_plain(item) for key, item in value.items()}
    return [_as_plain(item) for item in value] if isinstance(value, tuple | list) else value
