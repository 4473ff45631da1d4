"""What the text of a flag stands for."""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from epiloom._core.errors import InputError

Value = TypeVar("Value")
Given = Iterable[str] | None

_MOST_STEPS = 2_500
_PEOPLE = re.compile(r"\d{1,12}|\d{1,3}([\s,_]\d{3}){1,3}")
# In an amount, a comma would be a decimal mark to some and a thousands mark to others.
_AMOUNT = re.compile(r"(\d{1,12}|\d{1,3}([\s_]\d{3}){1,3})(\.\d+)?")


def columns(given: Given) -> dict[str, str] | None:
    return _pairs("--column", given, _filled, "ROLE=HEADER, as in new_cases=Confirmed") or None


def populations(given: Given) -> int | dict[str, int] | None:
    form = "a whole number of people, as in --population 850000 or --population REGION=850000"
    sizes = _pairs("--population", given, _people, form, region=str)
    if "" in sizes and len(sizes) > 1:
        raise InputError("--population: give one number, or one REGION=N for each region.")
    return sizes.get("", sizes or None)


def overrides(settings: Given, capacities: Given = None) -> dict[str, Any] | None:
    """The scenario keys of --set, and those that --capacity stands for."""
    from epiloom.scenario.overrides import parse_overrides

    keys = parse_overrides(settings or ())
    form = "RESOURCE=N with no comma, as in --capacity beds=1200 or --capacity RU-TOM:icu=80"
    amounts = _pairs("--capacity", capacities, _amount, form, region=_resource)
    if amounts and "hospital" in keys:
        raise InputError("--capacity can't go with --set hospital=…; set its keys one by one.")
    for name, amount in amounts.items():
        region, _, resource = name.rpartition(":")
        table = keys.setdefault("hospital", {})  # not a dotted key, since a name may hold dots
        site = table.setdefault("regions", {}).setdefault(region, {}) if region else table
        site.setdefault("capacity", {})[resource] = amount
    return keys or None


def bounds(given: Given) -> dict[str, list[float | str]] | None:
    form = "KEY or KEY=LOW:HIGH, as in disease.infectivity=0.01:0.1"
    return _pairs("--fit", given, _bounds, form) or None


def series(given: Given) -> dict[str, str] | None:
    return _pairs("--series", given, str.strip, "X or X=NAME, as in inpatients=ill") or None


def ranges(given: Given) -> dict[str, tuple[float, float]]:
    return _pairs("--vary", given, _range, "KEY=LOW:HIGH, as in disease.infectivity=0.02:0.04")


def sweep(given: Given) -> dict[str, list[float | dt.date]]:
    form = (
        f"KEY=A,B,C or KEY=LOW:HIGH:N with N from 2 to {_MOST_STEPS:,}, as in "
        "measures.0.factor=0.2:0.8:4"
    )
    return _pairs("--sweep", given, _swept, form)


def generation_time(given: str | None) -> tuple[float, float] | None:
    try:
        return None if given is None else _range(given, ",")
    except ValueError:
        raise InputError(
            f"--generation-time {given}: write the mean and the standard deviation in days, with "
            "decimal points, as in 3.2,1.9."
        ) from None


def day(text: str) -> int | str:
    """A day number, or else the text of a date."""
    return int(text) if text.isdecimal() and len(text) < len("20220131") else text


def _pairs(
    flag: str,
    given: Given,
    value_of: Callable[[str], Value],
    form: str,
    *,
    region: Callable[[str], str] | None = None,
) -> dict[str, Value]:
    """KEY=VALUE texts. `region` reads a key that may hold a region's name, and so any sign."""
    found: dict[str, Value] = {}
    for item in given or ():
        name, _, text = item.rpartition("=") if region else item.partition("=")
        try:
            key, value = (region or _filled)(name.strip()), value_of(text)
        except ValueError:
            raise InputError(f"{flag} {item}: write {form}.") from None
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"{flag} gives {key or 'the region'} two values; keep one.")
    return found


def _filled(text: str) -> str:
    if not text:
        raise ValueError(text)
    return text


def _resource(name: str) -> str:
    region, _, resource = name.rpartition(":")
    return f"{region.strip()}:{_filled(resource.strip())}".removeprefix(":")


def _ungrouped(text: str, form: re.Pattern[str]) -> str:
    if not form.fullmatch(text.strip()):
        raise ValueError(text)
    return re.sub(r"[\s,_]", "", text)


def _people(text: str) -> int:
    return int(_ungrouped(text, _PEOPLE))


def _amount(text: str) -> float:
    return float(_ungrouped(text, _AMOUNT))


def _range(text: str, between: str = ":") -> tuple[float, float]:
    low, high = map(float, text.split(between))
    return low, high


def _bounds(text: str) -> list[float | str]:
    ends = [end.strip() for end in text.split(":")] if text.strip() else []
    are_dates = len(ends) in (0, 2) and all(end.count("-") == 2 and "e" not in end for end in ends)
    return [*ends] if are_dates else [*_range(text)]


def _swept(text: str) -> list[float | dt.date]:
    if ":" not in text:
        return [_number_or_date(one) for one in text.split(",")]
    low, high, count = map(float, text.split(":"))
    if not (count.is_integer() and 2 <= count <= _MOST_STEPS):
        raise ValueError(count)
    return [(low * (count - 1 - step) + high * step) / (count - 1) for step in range(int(count))]


def _number_or_date(text: str) -> float | dt.date:
    try:
        return float(text)
    except ValueError:
        return dt.date.fromisoformat(text.strip())
