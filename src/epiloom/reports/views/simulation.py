"""A simulation's runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from epiloom._core.arrays import Floats, Ints
from epiloom._core.results import InputFile
from epiloom._core.text import Text
from epiloom.engines.trajectories import Trajectories
from epiloom.planning.hospital.demand import demand
from epiloom.reports import charts, names
from epiloom.reports.blocks import Block, Bullets, Charts, KeyFigure, Paragraph, Section, Summary
from epiloom.reports.charts import Chart, Key, Spec
from epiloom.reports.outlook import Estimate
from epiloom.reports.runs import LEVELS, Runs
from epiloom.reports.views import scenarios
from epiloom.reports.views.base import Contents, View
from epiloom.reports.views.care import care_blocks
from epiloom.reports.views.demand import DemandView
from epiloom.reports.views.flows import flow_diagram_blocks
from epiloom.reports.views.spread import spread_blocks
from epiloom.scenario.measures import CARE_SERIES, FULLY_VACCINATED

_MOST_DAYS_DRAWN = 800
_MOST_TIPS = 400
_MOST_TRIGGERS_UP_FRONT = 2


class SimulationView(View[Trajectories]):
    command = "simulate"
    file_names = ("trajectories.csv", "summary.json", *DemandView.file_names)

    @property
    def sources(self) -> Sequence[InputFile]:
        return self.result.sources

    def arguments(self) -> dict[str, Any]:
        result = self.result
        return {"runs": result.runs, "seed": result.seed, "scenario": result.scenario.to_dict()}

    def files(self) -> dict[str, Contents]:
        return {
            "trajectories.csv": self.result.to_polars(),
            "summary.json": self.result.summary(),
            **self._demand.files(),
        }

    def summarise(self) -> Summary:
        say, result, runs = self.say, self.result, self._runs
        facts = [
            scenarios.engine_name(result.scenario),
            names.people(result.population),
            names.days(result.scenario.days),
            *([names.runs(result.runs)] if runs.is_random or result.runs > 1 else []),
        ]
        sentences = (*runs.course(), *self._triggers[:_MOST_TRIGGERS_UP_FRONT], runs.reproduction())
        return Summary(
            kind=say(Text("Simulation")),
            title=scenarios.scenario_title(result.scenario, say),
            subtitle=" · ".join(map(say, facts)),
            headline=say(runs.headline()),
            sentences=[*map(say, sentences), *self._about_beds()],
            figures=[self._total(series) for series in self._flows()],
            warnings=[*map(say, result.warnings), *self._demand.warnings()],
            assumptions=[*map(say, result.notes), *self._demand.assumptions()],
        )

    def blocks(self) -> list[Block]:
        say, result = self.say, self.result
        first, *others = self._curves()
        by_town, patch = self._towns()
        has_bands = any(map(self._varies, result.series))
        return [
            *self.warning_blocks(),
            Charts([first]),
            Charts([replace(chart, height=200) for chart in others]),
            *(
                [Paragraph(" ".join(map(say, self._runs.reading_the_curves())))]
                if has_bands
                else []
            ),
            *self._demand.section(),
            *care_blocks(result.scenario, self._runs, say, self._time(), self._chart),
            *by_town,
            *self._measures(),
            *spread_blocks(result, say),
            *flow_diagram_blocks(result.scenario, say),
            *scenarios.picture_blocks(result.scenario, result.seed, say),
            *patch,
            *self.assumption_blocks(),
            scenarios.scenario_section(result.scenario, say),
        ]

    def panels(self) -> Iterator[Chart]:
        yield from self._curves()

    def _about_beds(self) -> list[str]:
        of_all = Text("Hospital figures count all runs, those that died out too.")
        return [*self._demand.sentences(), *([self.say(of_all)] if self._runs.is_split else [])]

    def _towns(self) -> tuple[list[Block], list[Block]]:
        if self.result.scenario.engine != "commuter":
            return [], []
        from epiloom.reports.views.towns import TownsView  # brings in the engine

        towns = TownsView(self.result, self._runs, self.say, self._time())
        return towns.blocks(), towns.patch()

    def _flows(self) -> list[str]:
        """Deaths are left out of a disease that has none, where 0 would read as a finding."""
        can_die = any(stage.dead for stage in self.result.scenario.disease.stages.values())
        present = [series for series in scenarios.FLOWS if series in self.result.series]
        return [series for series in present if can_die or series != "new_deaths"]

    @cached_property
    def _runs(self) -> Runs:
        return Runs(self.result, self.say)

    @cached_property
    def _demand(self) -> DemandView:
        return DemandView(demand(self.result), self.say)

    @cached_property
    def _labels(self) -> list[str]:
        measures = self.result.scenario.measures
        given = [self._label(measure.name, measure.kind) for measure in measures]
        return [
            name if given.count(name) == 1 else f"{name} (measures.{index})"
            for index, name in enumerate(given)
        ]

    def _label(self, name: str | None, kind: str) -> str:
        """A single letter says nothing by itself."""
        usual = names.measure_name(kind, self.say)
        return f"{usual} ({name})" if name and len(name) == 1 else name or usual

    @cached_property
    def _triggers(self) -> list[Text]:
        return list(self._runs.triggers(self._labels))

    def _varies(self, series: str) -> bool:
        is_noisy = series == "new_cases" and self.result.scenario.observation.overdispersion > 0
        return self._runs.count > 1 and (self._runs.is_random or is_noisy)

    def _total(self, series: str) -> KeyFigure:
        say = self.say
        total = Estimate(*np.quantile(self._runs.get(series).sum(axis=1), LEVELS))
        low, high = say.number(total.low), say.number(total.high)
        note = say(Text("95% of runs: {low} to {high}", low=low, high=high))
        if self._runs.is_split:
            note = say(Text("95% of outbreaks: {low} to {high}", low=low, high=high))
        label = say(Text("{series} in all", series=scenarios.FLOWS[series][0]))
        return KeyFigure(label, say.number(total.median), note if self._varies(series) else "")

    def _time(self) -> tuple[Spec, Sequence[Any]]:
        dates, days = self._runs.dates, self.result.scenario.days
        if dates:
            return charts.dates_axis(dates[0], dates[-1]), dates
        return charts.numbers_axis(self.say(Text("Day")), 0, days), range(days + 1)

    def _curves(self) -> list[Chart]:
        say, result = self.say, self.result
        flows = {
            one: Key(say(scenarios.FLOWS[one][0]), scenarios.FLOWS[one][1]) for one in self._flows()
        }
        deaths = {"new_deaths": flows.pop("new_deaths")} if "new_deaths" in flows else {}
        apart = (*scenarios.FLOWS, *(CARE_SERIES if self._runs.has_care else ()))
        stages = [series for series in result.series if series not in apart]
        keys: dict[str, Key] = {}
        infected = result.scenario.disease.infected_stages
        for stage, colour in scenarios.stage_colours(result.scenario, stages).items():
            is_taken = stage == FULLY_VACCINATED or any(
                key.colour == colour and (other in infected) == (stage in infected)
                for other, key in keys.items()
            )
            keys[stage] = Key(
                names.stage_name(stage, say), colour, "dashed" if is_taken else "line"
            )
        # Apart, because the susceptible would dwarf the infected on one axis.
        groups = [
            (Text("New infections and reported cases a day"), flows),
            (Text("{series} a day", series=Text("Deaths")), deaths),
            (Text("People infected, by stage"), {s: k for s, k in keys.items() if s in infected}),
            (Text("Everyone else"), {s: k for s, k in keys.items() if s not in infected}),
        ]
        if self._runs.is_split:
            groups = [(Text("{title}, in outbreaks", title=title), of) for title, of in groups]
        return [self._chart(say(title), group) for title, group in groups if group]

    def _chart(self, title: str, keys: dict[str, Key]) -> Chart:
        x, times = self._time()
        bands, lines, medians = [], [], {}
        for series, key in keys.items():
            median, low, high = np.quantile(self._runs.get(series), LEVELS, axis=0)
            days = _telling_days(median, low, high)
            edges = {"low": low[days], "high": high[days]} if self._varies(series) else {}
            data = charts.table(x=[times[day] for day in days], median=median[days], **edges)
            if edges:
                bands.append(charts.band(x, "low", "high", key.colour, data, opacity=0.18))
            lines.append(charts.line(x, "median", key, data))
            medians[key.label] = median
        return Chart(title, [*bands, *lines, self._hover(medians)], list(keys.values()))

    def _hover(self, medians: dict[str, Floats]) -> Spec:
        """Stages are named by the user, so their tooltips are ready-made data."""
        say, (x, times) = self.say, self._time()
        days = range(0, len(times), math.ceil(len(times) / _MOST_TIPS))
        tips = [
            {say(Text("Day")): str(day)}
            | {f"{name} ": say.number(values[day]) for name, values in medians.items()}
            for day in days
        ]
        layer = charts.hover(x, {}, charts.table(x=[times[day] for day in days], tip=tips))
        return layer | {"encoding": {"x": x, "tooltip": {"field": "tip"}}}

    def _measures(self) -> list[Block]:
        say = self.say
        if not self._labels:
            return []
        shares = self.result._in_force.mean(axis=0)
        title = Text("When each was in force")
        if ((shares > 0) & (shares < 1)).any():
            title = Text("When each was in force (paler: only in some runs)")
        # In tenths, or many runs would give a bar for every day.
        tenths = np.ceil(shares * 10) / 10
        blocks: list[Block] = [Charts([_timeline(say(title), *self._time(), self._labels, tenths)])]
        if later := self._triggers[_MOST_TRIGGERS_UP_FRONT:]:
            blocks.append(Bullets([say(sentence) for sentence in later]))
        return [Section(say(Text("Measures")), blocks)]


def _telling_days(median: Floats, low: Floats, high: Floats) -> Ints:
    """Every day of a short run. Of a long one, the extremes of each stretch, so no peak is lost."""
    days = np.arange(len(median))
    if len(days) <= _MOST_DAYS_DRAWN:
        return days
    extremes = [
        part[
            [median[part].argmin(), median[part].argmax(), low[part].argmin(), high[part].argmax()]
        ]
        for part in np.array_split(days, _MOST_DAYS_DRAWN // 3)
    ]
    return np.unique(np.concatenate([days[[0, -1]], *extremes]))


def _timeline(
    title: str, x: Spec, times: Sequence[Any], labels: list[str], shares: Floats
) -> Chart:
    """A row for each measure, with a bar for each stretch of days that share a value."""
    stretches = []
    for label, row in zip(labels, shares, strict=True):
        starts = np.flatnonzero(np.diff(row, prepend=-1)).tolist()
        if len(starts) > _MOST_DAYS_DRAWN:  # finer than the screen
            starts = list(range(0, len(row), math.ceil(len(row) / _MOST_DAYS_DRAWN)))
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
