"""One region's part of a forecast."""

from epiloom._core.text import Text
from epiloom.forecasting.result import Forecast
from epiloom.reports import names, outlook
from epiloom.reports.blocks import (
    Block,
    Bullets,
    Charts,
    KeyFigure,
    Notice,
    Paragraph,
    Section,
    Summary,
    Table,
)
from epiloom.reports.charts import Chart
from epiloom.reports.history import History
from epiloom.reports.language import Language
from epiloom.reports.outlook import Estimate
from epiloom.reports.views import forecast_charts

_UNKNOWN = "—"


class RegionView:
    def __init__(self, forecast: Forecast, code: str, history: History, say: Language) -> None:
        self._forecast, self._code, self._history, self._say = forecast, code, history, say
        self.part = forecast._regions[code]
        self.name = names.region_name(forecast.observations, code, say)
        self._week = Estimate.of(self.part.prediction.weekly)
        self._total = Estimate.of(self.part.prediction.total)
        self.trend = outlook.direction(history.last_week, self.part.prediction.weekly)
        self.change = outlook.change(history.last_week, self._week.median)

    def headline(self) -> str:
        things = names.things(self._forecast.target, self._say)
        return self._say(outlook.headline(self.trend, things))

    def sentences(self) -> list[str]:
        prediction = self.part.prediction
        return outlook.sentences(self._history, prediction, self._forecast.target, self._say)

    def change_text(self) -> str:
        if self.change is None:
            return _UNKNOWN
        return self._say.number(self.change, "+z,.0%").replace("-", "−").replace("+0%", "0%")

    def figures(self) -> list[KeyFigure]:
        say = self._say
        until = Text("to {date}", date=self._history.end)
        figures = [KeyFigure(say(Text("Last 7 days")), self._last_week(), say(until))]
        horizon = Text("Next {days}", days=names.days(self._forecast.horizon))
        ahead = {say(Text("Next 7 days")): self._week, say(horizon): self._total}
        for label, estimate in ahead.items():
            note = say(Text("95% range: {span}", span=say.between(estimate.low, estimate.high)))
            figures.append(KeyFigure(label, f"≈ {say.about(estimate.median)}", note))
        return figures

    def league_cells(self) -> list[str]:
        week, total = self._cells(self._week), self._cells(self._total)
        return [self._last_week(), *week, self.change_text(), *total]

    def weeks(self) -> Table:
        say, weekly = self._say, self.part.prediction.weekly
        headers = (Text("Week to"), Text("Central forecast"), Text("50% range"), Text("95% range"))
        rows = [
            (
                say.day(date),
                say.about(weekly.at(0.5)[week]),
                say.between(weekly.at(0.25)[week], weekly.at(0.75)[week]),
                say.between(weekly.at(0.025)[week], weekly.at(0.975)[week]),
            )
            for week, date in enumerate(weekly.dates)
        ]
        return Table([say(header) for header in headers], rows)

    def fan(self) -> Chart:
        bands = self._forecast._bands(self._code, self.part.prediction)
        return forecast_charts.fan_chart(self._history, bands, self._forecast.target, self._say)

    def blocks(self) -> list[Block]:
        say = self._say
        reading = Text(
            "The central forecast is the median, so the weeks needn't add up exactly to the total. "
            "The model gives the 50% range an even chance, and the 95% range 19 chances in 20. "
            "A new variant or a change in testing can take the count outside both."
        )
        weeks = Section(say(Text("Week by week")), [self.weeks(), Paragraph(say(reading))])
        return [Charts([self.fan()]), weeks, *self._outlooks(), *self._alpha()]

    def blocks_with_text(self, shared: Summary) -> list[Block]:
        """For a report of many regions: with the sentences and notes that `shared` lacks."""
        say = self._say
        warnings = [line for line in map(say, self.part.warnings) if line not in shared.warnings]
        own = [line for line in map(say, self.part.assumptions) if line not in shared.assumptions]
        return [
            Paragraph(" ".join([self.headline(), *self.sentences()])),
            *([Notice(warnings)] if warnings else []),
            *self.blocks(),
            *([Section(say(Text("Assumptions")), [Bullets(own)])] if own else []),
        ]

    def _last_week(self) -> str:
        count = self._history.last_week
        if count is None:
            return _UNKNOWN
        if self._history.last_week_is_as_reported:
            return self._say.number(count)
        return f"≈ {self._say.about(count)}"

    def _cells(self, estimate: Estimate) -> tuple[str, str]:
        return self._say.about(estimate.median), self._say.between(estimate.low, estimate.high)

    def _outlooks(self) -> list[Block]:
        say, forecast, outlooks = self._say, self._forecast, self.part.outlooks
        if not outlooks:
            return []
        bands = {name: forecast._bands(self._code, one) for name, one in outlooks.items()}
        chart = forecast_charts.outlooks_chart(self._history, bands, forecast.target, say)
        horizon = Text("Next {days}", days=names.days(forecast.horizon))
        rows = [
            (forecast_charts.outlook_name(name, say), *self._cells(Estimate.of(one.total)))
            for name, one in reversed(list(outlooks.items()))
        ]
        table = Table([say(Text("Outlook")), say(horizon), say(Text("95% range"))], rows)
        about = Text(
            "The same forecast with the chance of infection lowered, left alone or raised. "
            "It shows how much that chance matters, not what a particular measure would do."
        )
        blocks: list[Block] = [Paragraph(say(about)), Charts([chart]), table]
        return [Section(say(Text("Three outlooks")), blocks)]

    def _alpha(self) -> list[Block]:
        say, replay = self._say, self.part.replay
        if replay is None:
            return []
        about = Text(
            "The reported history is replayed on a network of households and outside contacts. "
            "α is the chance of infection that explains each day's count; it rises with a new "
            "variant and falls with caution and measures. The forecast continues its path."
        )
        chart = forecast_charts.alpha_chart(replay, self.part.alpha, say)
        return [
            Section(say(Text("How easily it spreads")), [Paragraph(say(about)), Charts([chart])])
        ]
