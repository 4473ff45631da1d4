"""A dose protects one person at most, though earlier ones have worn off."""

import pytest

import epiloom


def vaccinated(*measures):
    keys = {
        "engine": "ode",
        "days": 200,
        "population": {"size": 1_000_000, "infected": 0},
        "disease": {"preset": "sir", "immunity": {"kind": "full", "days": 60}},
        "measures": [{"kind": "vaccination", **measure} for measure in measures],
    }
    return epiloom.simulate(keys).get("vaccinated")[0]


def test_doses_given_at_once():
    people = vaccinated({"share": 0.8}, {"share": 0.1, "start": 190})
    assert people[190] == pytest.approx(100_000, rel=1e-3)


def test_doses_given_day_by_day():
    assert vaccinated({"doses_per_day": 10_000}).max() == pytest.approx(60 * 10_000, rel=0.01)
