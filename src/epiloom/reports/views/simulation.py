"""A simulation's runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epiloom._core.arrays import Floats
from epiloom._core.results import InputFile
from epiloom._core.text import Text
from epiloom.engines.trajectories import Trajectories
from epiloom.reports import charts, names
from epiloom.reports.blocks import Block, Charts, KeyFigure, Paragraph, Section, Summary
from epiloom.reports.charts import Chart, Key, Spec
from epiloom.reports.language import rounded
from epiloom.reports.outlook import Estimate
from epiloom.reports.views import scenarios
from epiloom.reports.views.base import Contents, View

_LEVELS = (0.5, 0.025, 0.975)
_FLOWS = {
    "new_infections": (Text("New infections"), charts.VERMILION),
    "new_cases": (Text("Reported cases"), charts.BLUE),
    "new_deaths": (Text("Deaths"), charts.INK),
}


class SimulationView(View[Trajectories]):
    command = "simulate"
    file_names = ("trajectories.csv", "summary.json")

    @property
    def sources(self) -> Sequence[InputFile]:
        return self.result.sources

    def arguments(self) -> dict[str, Any]:
        result = self.result
        return {"runs": result.runs, "seed": result.seed, "scenario": result.scenario.to_dict()}

    def files(self) -> dict[str, Contents]:
        return {"trajectories.csv": self.result.to_polars(), "summary.json": self.result.summary()}

    def summarise(self) -> Summary:
        say, result = self.say, self.result
        facts = (
            names.people(result.population),
            names.days(result.scenario.days),
            names.runs(result.runs),
        )
        headline = Text(
            "{share} of people are infected within {days}.",
            share=self._share(result.attack_rates.mean()),
            days=names.days(result.scenario.days),
        )
        return Summary(
            kind=say(Text("Simulation")),
            title=scenarios.scenario_title(result.scenario, say),
            subtitle=" · ".join(map(say, facts)),
            headline=say(headline),
            sentences=[say(self._spread()), say(self._peak())],
            figures=[self._total(series) for series in self._flows()],
            warnings=[say(warning) for warning in result.warnings],
            assumptions=[say(note) for note in result.notes],
        )

    def blocks(self) -> list[Block]:
        say, result = self.say, self.result
        first, *others = self._curves()
        bands = Text("Lines are the median of the runs, and bands hold the middle 95% of them.")
        return [
            *self.warning_blocks(),
            Charts([first]),
            Charts([replace(chart, height=200) for chart in others]),
            *([Paragraph(say(bands))] if result.runs > 1 else []),
            *self._measures(),
            *scenarios.picture_blocks(result.scenario, result.seed, say),
            *self.assumption_blocks(),
            scenarios.scenario_section(result.scenario, say),
        ]

    def panels(self) -> Iterator[Chart]:
        yield from self._curves()

    def _flows(self) -> list[str]:
        """Deaths are left out of a disease that has none, where 0 would read as a finding."""
        can_die = any(stage.dead for stage in self.result.scenario.disease.stages.values())
        present = [series for series in _FLOWS if series in self.result.series]
        return [series for series in present if can_die or series != "new_deaths"]

    def _share(self, share: float) -> str:
        return self.say.number(share, ".1%" if share >= 0.001 or not share else ".3%")

    def _spread(self) -> Text:
        rates = self.result.attack_rates
        if len(rates) == 1:
            return Text("This is a single run; others would differ by chance.")
        return Text(
            "That is the mean of the runs, which range from {low} to {high}.",
            low=self._share(rates.min()),
            high=self._share(rates.max()),
        )

    def _peak(self) -> Text:
        infections = self.result.get("new_infections")[:, 1:]
        height = rounded(float(np.median(infections.max(axis=1))))
        day = 1 + int(np.quantile(infections.argmax(axis=1), 0.5, method="lower"))
        if not height:
            return Text("In a typical run the infection doesn't spread.")
        if day > self.result.scenario.days - 3:
            return Text(
                "New infections are at their highest when the run ends, at about {height:,} a "
                "day, so the peak may come later.",
                height=height,
            )
        dates = self.result.dates
        when = f"{day} ({self.say.date(dates[day])})" if dates else str(day)
        return Text(
            "New infections peak near day {when}, at about {height:,} a day.",
            when=when,
            height=height,
        )

    def _total(self, series: str) -> KeyFigure:
        say = self.say
        total = Estimate(*np.quantile(self.result.get(series).sum(axis=1), _LEVELS))
        low, high = say.number(total.low), say.number(total.high)
        note = say(Text("95% of runs: {low} to {high}", low=low, high=high))
        label = say(Text("{series} in all", series=_FLOWS[series][0]))
        return KeyFigure(label, say.number(total.median), note if self.result.runs > 1 else "")

    def _time(self) -> tuple[Spec, Sequence[Any]]:
        dates, days = self.result.dates, self.result.scenario.days
        if dates:
            return charts.dates_axis(dates[0], dates[-1]), dates
        return charts.numbers_axis(self.say(Text("Day")), 0, days), range(days + 1)

    def _curves(self) -> list[Chart]:
        say, result = self.say, self.result
        flows = {one: Key(say(_FLOWS[one][0]), _FLOWS[one][1]) for one in self._flows()}
        deaths = {"new_deaths": flows.pop("new_deaths")} if "new_deaths" in flows else {}
        stages = [series for series in result.series if series not in _FLOWS]
        keys: dict[str, Key] = {}
        for stage, colour in scenarios.stage_colours(result.scenario, stages).items():
            is_taken = any(key.colour == colour for key in keys.values())
            keys[stage] = Key(
                names.stage_name(stage, say), colour, "dashed" if is_taken else "line"
            )
        # Apart, because the susceptible would dwarf the infected on one axis.
        infected = result.scenario.disease.infected_stages
        groups = (
            (Text("New infections and reported cases a day"), flows),
            (Text("{series} a day", series=Text("Deaths")), deaths),
            (Text("People infected, by stage"), {s: k for s, k in keys.items() if s in infected}),
            (Text("Everyone else"), {s: k for s, k in keys.items() if s not in infected}),
        )
        return [self._chart(say(title), group) for title, group in groups if group]

    def _chart(self, title: str, keys: dict[str, Key]) -> Chart:
        x, times = self._time()
        bands, lines = [], []
        for series, key in keys.items():
            median, low, high = np.quantile(self.result.get(series), _LEVELS, axis=0)
            data = charts.table(x=times, median=median, low=low, high=high)
            bands.append(charts.band(x, "low", "high", key.colour, data, opacity=0.18))
            lines.append(charts.line(x, "median", key, data))
        medians = {key.label: np.median(self.result.get(one), axis=0) for one, key in keys.items()}
        return Chart(title, [*bands, *lines, self._hover(medians)], list(keys.values()))

    def _hover(self, medians: dict[str, Floats]) -> Spec:
        """Stages are named by the user, so their tooltips are ready-made data."""
        say, (x, times) = self.say, self._time()
        tips = [
            {say(Text("Day")): str(day)}
            | {f"{name} ": say.number(values[day]) for name, values in medians.items()}
            for day in range(len(times))
        ]
        layer = charts.hover(x, {}, charts.table(x=times, tip=tips))
        return layer | {"encoding": {"x": x, "tooltip": {"field": "tip"}}}

    def _measures(self) -> list[Block]:
        say, measures = self.say, self.result.scenario.measures
        if not measures:
            return []
        given = [measure.name or names.measure_name(measure.kind, say) for measure in measures]
        labels = [
            name if given.count(name) == 1 else f"{name} (measures.{index})"
            for index, name in enumerate(given)
        ]
        shares = self.result._in_force.mean(axis=0)
        title = Text("When each was in force")
        if ((shares > 0) & (shares < 1)).any():
            title = Text("When each was in force (paler: only in some runs)")
        chart = _timeline(say(title), *self._time(), labels, shares)
        return [Section(say(Text("Measures")), [Charts([chart])])]


def _timeline(
    title: str, x: Spec, times: Sequence[Any], labels: list[str], shares: Floats
) -> Chart:
    """A row for each measure, with a bar for each stretch of days that share a value."""
    stretches = []
    for label, row in zip(labels, shares, strict=True):
        starts = np.flatnonzero(np.diff(row, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(times) - 1], strict=True):
            stretches.append((label, times[start], times[end], row[start]))
    rows, firsts, lasts, opacities = zip(*stretches, strict=True)
    data = charts.table(measure=rows, x=firsts, end=lasts, share=opacities)
    y = {"field": "measure", "type": "nominal", "axis": None, "scale": {"domain": labels}}
    bar = {"type": "bar", "height": 10, "yOffset": 8}
    span = {"x": x, "x2": {"field": "end"}, "y": y}
    opacity = {"field": "share", "type": "quantitative", "scale": None}
    words = {"type": "text", "align": "left", "x": 0, "dy": -7, "fontSize": 13}
    layers = [
        {"data": data, "mark": bar | {"color": "#eef1f4"}, "encoding": span},
        {
            "data": data,
            "mark": bar | {"color": charts.BLUE},
            "encoding": span | {"opacity": opacity},
        },
        {
            "data": charts.table(measure=labels),
            "mark": words | {"color": charts.INK, "limit": {"expr": "width"}},
            "encoding": {"y": y, "text": {"field": "measure"}},
        },
    ]
    return Chart(title, layers, height=42 * len(labels))
