"""`epiloom.graph`: build a scenario's contact graph and describe it."""

from dataclasses import asdict, dataclass

import polars as pl

from epiloom._core.arrays import Ints
from epiloom._core.results import InputFile, Result
from epiloom._core.text import Text
from epiloom.engines.graphs.graph import Graph
from epiloom.engines.graphs.statistics import GraphStatistics
from epiloom.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class GraphDescription(Result):
    """A contact graph and its statistics."""

    scenario: Scenario
    seed: int
    statistics: GraphStatistics
    degrees: Ints  # degrees[k] people have k contacts
    sweep: pl.DataFrame | None  # max_household (1: no households), then the statistics
    notes: tuple[Text, ...]  # what was repaired, assumed or estimated
    sources: tuple[InputFile, ...]
    _graph: Graph

    def to_polars(self) -> pl.DataFrame:
        """The statistics as one row."""
        return pl.DataFrame([asdict(self.statistics)])
