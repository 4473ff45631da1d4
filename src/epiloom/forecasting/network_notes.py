"""What a network forecast assumes and leaves unused, in sentences."""

import datetime as dt

from epiloom._core.arrays import Bools
from epiloom._core.text import Text
from epiloom.engines.schedule import measure_name
from epiloom.inference.region_model import RegionModel
from epiloom.scenario.scenario import Scenario


def assumptions(
    model: RegionModel, as_of: dt.date, undercount: float, in_force: Bools
) -> list[Text]:
    """`in_force` is run × measure × day."""
    scenario = model.world.scenario
    notes = [
        Text(
            "The chance of infection α drifts back towards the level that holds cases steady, "
            "with surprises as large as those of recent weeks. A new variant or a change in "
            "testing is not foreseen."
        ),
        Text(
            "The share reported is uncertain: runs take it to be from {low}% to {high}%.",
            low=round(100 * model.share_reported / undercount),
            high=round(100 * model.share_reported),
        ),
        Text(
            "After {date}, tightened measures multiply α by {tightened} and eased ones by {eased}.",
            date=as_of,
            tightened=scenario.forecast.tightened,
            eased=scenario.forecast.eased,
        ),
    ]
    last_report = model.date(len(model.reports) - 1)
    if last_report < as_of:
        notes.append(
            Text("The reports end on {date}; the days after it are forecast too.", date=last_report)
        )
    for index, measure in enumerate(scenario.measures):
        if in_force[:, index, len(model.infections) - 1].any():
            notes.append(
                Text(
                    "The measure ({name}) was already in force when the last reported cases were "
                    "infected, so the trend includes it. To try a new one, give it a later start.",
                    name=measure_name(measure, index),
                )
            )
    return notes


def ignored_settings(scenario: Scenario) -> list[Text]:
    given = {
        "days": "days" in scenario.model_fields_set,
        "population.infected": scenario.population.infected is not None,
        "population.initial": scenario.population.initial is not None,
    }
    return [
        Text("{key} had no effect: a forecast takes it from the data and the horizon.", key=key)
        for key, is_given in given.items()
        if is_given
    ]
