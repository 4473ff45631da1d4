"""Small compartment scenarios for tests."""

import epiloom


def model(preset="seir", changes=None, *measures):
    """100,000 people with 10 contacts a day; R0 is 1.96 for most presets."""
    keys = {
        "engine": "ode",
        "start": "2022-01-03",
        "days": 200,
        "population": {"size": 100_000, "infected": 100},
        "mixing": {"contacts_per_day": 10},
        "disease": {"preset": preset},
        "measures": list(measures),
    }
    return epiloom.load_scenario(keys, changes)


def solve(preset="seir", changes=None, *measures, **arguments):
    return epiloom.simulate(model(preset, changes, *measures), **arguments)
