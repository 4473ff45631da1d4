"""What a forecast gives."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from epiloom._core.errors import InputError
from epiloom._core.results import InputFile, Result
from epiloom.data.findings import Finding
from epiloom.data.observations import Observations
from epiloom.forecasting.panel import Panel
from epiloom.forecasting.prediction import Bands, Prediction, RegionForecast
from epiloom.inference.history import Replay


@dataclass(frozen=True, eq=False)
class Forecast(Result):
    """Quantiles of a series, for each region, after `as_of`."""

    model: str
    target: str
    as_of: dt.date
    horizon: int
    seed: int
    runs: int | None  # of the model `network`
    observations: Observations  # of the regions asked for, as known on `as_of`
    findings: tuple[Finding, ...]  # those of the data, and the regions that got no forecast
    sources: tuple[InputFile, ...]
    _regions: Mapping[str, RegionForecast]
    _weekly: frozenset[str]  # the regions whose rows are 7-day totals
    _panel: Panel | None = None  # every region that the model could learn from

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(self._regions)

    def to_polars(self) -> pl.DataFrame:
        return pl.concat(
            self._rows(region, part.prediction) for region, part in self._regions.items()
        )

    def outlooks(self) -> pl.DataFrame:
        """The rows of outlooks.csv: the forecast with measures tightened, unchanged and eased."""
        tables = [
            self._rows(region, prediction).select(pl.lit(name).alias("outlook"), pl.all())
            for region, part in self._regions.items()
            for name, prediction in part.outlooks.items()
        ]
        if not tables:
            raise InputError(f"The model {self.model!r} has no outlooks; use model='network'.")
        return pl.concat(tables)

    @property
    def replays(self) -> Mapping[str, Replay]:
        """The replayed history of each region, if the model makes one."""
        return {region: part.replay for region, part in self._regions.items() if part.replay}

    def _bands(self, region: str, prediction: Prediction) -> Bands:
        return prediction.weekly if region in self._weekly else prediction.daily

    def _rows(self, region: str, prediction: Prediction) -> pl.DataFrame:
        labels = {"model": self.model, "region": region, "target": self.target}
        table = self._bands(region, prediction).table()
        return table.select(*(pl.lit(text).alias(name) for name, text in labels.items()), pl.all())

    def __repr__(self) -> str:
        return (
            f"<Forecast of {self.target} by {self.model}, {self.horizon} days after {self.as_of}: "
            f"{', '.join(self.regions)}>"
        )
