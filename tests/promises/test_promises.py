"""What a release offered keeps working, and what users stored with it keeps opening.

Never change or remove a line of interface.txt, or a file of format-1: add to them.
"""

import shutil
import tomllib
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from promises import interface

import epiloom

FIRST = Path(__file__).with_name("format-1")


def test_the_interface_is_the_promised_one():
    today, promised = interface.today(), interface.promised()
    assert sorted(promised - today) == [], "a promise is broken"
    assert sorted(today - promised) == [], "make it private, or run tests/promises/interface.py"


@pytest.fixture
def first_database(tmp_path):
    return shutil.copy(FIRST / "epiloom.db", tmp_path)


def assert_holds(table, name):
    expected = pl.read_csv(FIRST / name, try_parse_dates=True)
    assert_frame_equal(table.select(expected.columns), expected, check_dtypes=False)


def test_a_database_of_the_first_version_opens_whole(first_database):
    with epiloom.Database(first_database) as database:
        assert database.is_synthetic()
        assert_holds(database.revisions(), "revisions.csv")
        assert_holds(database.observations().to_polars(), "observations.csv")
        assert_holds(database.forecasts().filter(quantile=0.5), "forecasts.csv")
        assert not database.forecast_scores().is_empty()
        (saved,) = database.scenarios()
    assert (saved.title, saved.toml) == ("Первый", (FIRST / "scenario.toml").read_text("utf-8"))


def test_a_database_of_the_first_version_takes_new_data(first_database):
    imported = epiloom.import_data(epiloom.read("demo").select("RU-AD"), db=first_database)
    assert imported.new > 0
    assert imported.unchanged > 0
    assert epiloom.refresh(db=first_database).issued


def test_a_scenario_of_the_first_version_keeps_its_keys_and_its_meaning():
    scenario = epiloom.load_scenario(FIRST / "scenario.toml")
    assert scenario.to_dict() == tomllib.loads((FIRST / "scenario.toml").read_text("utf-8"))
    assert_holds(epiloom.simulate(scenario).to_polars().filter(pl.col("day") % 30 == 0), "run.csv")
