import datetime as dt

import polars as pl
import pytest

import epiloom


@pytest.fixture
def town():
    return {
        "engine": "ode",
        "start": dt.date(2024, 1, 1),
        "days": 80,
        "population": {"size": 50_000, "infected": 30},
        "mixing": {"contacts_per_day": 10},
        "disease": {"preset": "seir", "infectivity": 0.03},
    }


@pytest.fixture
def reports_of():
    """One run's daily reports, as a user's table."""

    def make(scenario, overrides, seed=99, **columns):
        run = epiloom.simulate(scenario, overrides=overrides, runs=1, seed=seed)
        columns = columns or {"new_cases": "new_cases"}
        series = {header: run.get(name)[0, 1:] for header, name in columns.items()}
        return pl.DataFrame({"date": run.dates[1:], **series})

    return make
