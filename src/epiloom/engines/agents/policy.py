"""What measures do to people."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epiloom._core.arrays import Bools, Floats
from epiloom._core.errors import InputError, suggest
from epiloom._core.keyed import generator_for
from epiloom.engines.agents.people import REMOTE, VIGILANT, People
from epiloom.engines.graphs.graph import Labels
from epiloom.scenario.measures import (
    VACCINATED,
    Measure,
    RemoteWork,
    Targeted,
    Tracing,
    Transmission,
    Vaccination,
    Vigilance,
)
from epiloom.scenario.scenario import Scenario
from epiloom.scenario.settings import Population

_MOST_STEPS = 1_000_000
_FLAGS = {"remote_work": REMOTE, "vigilance": VIGILANT}


@dataclass(frozen=True)
class Levers:
    """The joint effect of the measures in force."""

    transmission: float = 1.0
    tracing: float = 0.0
    flags: int = 0


@dataclass(frozen=True, eq=False)
class Policy:
    """A scenario's measures with the people they apply to, the same in every run."""

    measures: tuple[Measure, ...]
    audiences: Mapping[int, Bools]
    dose_series: Mapping[int, Floats]  # real people a day

    def pull_levers(self, in_force: tuple[int, ...], before: Levers, people: People) -> Levers:
        measures = {index: self.measures[index] for index in in_force}
        personal = people.records["flags"]
        if before.flags:
            personal &= ~np.uint16(before.flags)
        flags = 0
        for index, measure in measures.items():
            if flag := _FLAGS.get(measure.kind, 0):
                personal[self.audiences[index]] |= flag
                flags |= flag
        missed = math.prod(1 - m.probability for m in measures.values() if isinstance(m, Tracing))
        factor = math.prod(m.factor for m in measures.values() if isinstance(m, Transmission))
        return Levers(float(factor), 1.0 - missed, flags)

    def doses_due(self, index: int, in_force: Bools, scale: float) -> int:
        """A vaccination's doses so far, in simulated people. `in_force` runs up to today."""
        measure = self.measures[index]
        assert isinstance(measure, Vaccination)
        if measure.share is not None:
            return round(measure.share * np.count_nonzero(self.audiences[index]))
        if measure.doses_per_day is not None:
            return round(measure.doses_per_day * np.count_nonzero(in_force) / scale)
        return round(float(self.dose_series[index][: len(in_force)] @ in_force) / scale)


def audiences_of(
    measures: tuple[Measure, ...], labels: Mapping[str, Labels], size: int, seed: int
) -> dict[int, Bools]:
    """Whom each measure applies to. A larger share holds all the people of a smaller one."""
    audiences = {}
    for index, measure in enumerate(measures):
        if isinstance(measure, Targeted):
            audience = np.ones(size, dtype=bool)
            for key, name in (("group", measure.group), ("age", measure.age)):
                if name is not None:
                    audience &= _labelled(labels, key, name, f"measures.{index}")
            if isinstance(measure, RemoteWork | Vigilance) and measure.share < 1:
                audience &= generator_for(seed, measure.kind).random(size) < measure.share
            audiences[index] = audience
    return audiences


def draw_labels(population: Population, size: int, seed: int) -> dict[str, Labels]:
    labels = {}
    for key, shares in (("age", population.ages), ("group", population.groups)):
        if shares:
            luck = generator_for(seed, key).random(size)
            codes = np.searchsorted(np.cumsum(list(shares.values())), luck, side="right")
            labels[key] = Labels(tuple(shares), codes.astype(np.uint8))
    return labels


def _labelled(labels: Mapping[str, Labels], key: str, name: str, measure: str) -> Bools:
    if key not in labels:
        raise InputError(f"{measure}.{key} is {name!r}, but population.{key}s is not given.")
    names, codes = labels[key]
    if name not in names:
        raise InputError(f"{measure}.{key}: there is no {key} {name!r}. {suggest(name, names)}")
    return np.asarray(codes == names.index(name))


def check_scenario_suits(scenario: Scenario, kinds: tuple[str, ...]) -> None:
    """`kinds` are the measures that the contact structure can express."""
    disease, measures = scenario.disease, scenario.measures
    if disease.flows:
        raise InputError(
            f"{scenario.name}: disease.flows moves numbers, not people, so only the engines 'ode' "
            "and 'stochastic' can follow it. Use a stage's `days` and `next`."
        )
    if scenario.days * scenario.steps_per_day > _MOST_STEPS:
        raise InputError(f"days × steps_per_day is at most {_MOST_STEPS:,} for agents; lower one.")
    known_ill = set(disease.infected_stages) - set(disease.unnoticed_stages)
    for index, measure in enumerate(measures):
        if measure.kind not in kinds:
            raise InputError(
                f"measures.{index}: {measure.kind!r} needs lasting contacts, and people here meet "
                "strangers. Give a [network] table, or use a `transmission` factor."
            )
        if isinstance(measure, Vaccination) and measure.uptake:
            raise InputError(
                f"measures.{index}.uptake is for the engines 'ode' and 'stochastic'. Give agents "
                "doses_per_day or a file of doses."
            )
        if isinstance(measure, Tracing) and not (disease.unnoticed_stages and known_ill):
            raise InputError(
                f"measures.{index}: tracing needs a disease with a stage before the reported one, "
                "in which contacts can be found."
            )
        if isinstance(measure, Vigilance) and not known_ill:
            raise InputError(f"measures.{index}: vigilance needs a reported stage of illness.")
        if isinstance(measure, Vaccination) and VACCINATED in disease.infected_stages:
            raise InputError(f"measures.{index}: {VACCINATED!r} must not be a stage of infection.")
