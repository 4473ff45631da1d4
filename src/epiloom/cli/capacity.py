"""The flag --capacity, and the scenario keys that it stands for."""

import re
from typing import Annotated, Any

from typer import Option

from epiloom._core.errors import InputError

Capacities = Annotated[
    list[str] | None,
    Option(
        "--capacity",
        metavar="[REGION:]RESOURCE=N",
        help="What hospitals have, as beds=900 or RU-TOM:icu=80; repeatable.",
    ),
]

# A comma would be a decimal mark to some and a thousands mark to others.
_NUMBER = re.compile(r"(\d{1,12}|\d{1,3}([\s_]\d{3}){1,3})(\.\d+)?")


def with_capacities(overrides: dict[str, Any] | None, given: Capacities) -> dict[str, Any] | None:
    """The overrides of --set, and those that --capacity adds."""
    amounts: dict[tuple[str, str], float] = {}
    for item in given or ():
        name, _, number = (part.strip() for part in item.rpartition("="))
        region, _, resource = (part.strip() for part in name.rpartition(":"))
        if not resource or not _NUMBER.fullmatch(number):
            raise InputError(
                f"--capacity {item}: write RESOURCE=N with no comma, as in --capacity beds=1200 "
                "or --capacity RU-TOM:icu=80."
            )
        amount = float(re.sub(r"[\s_]", "", number))
        if amounts.setdefault((region, resource), amount) != amount:
            raise InputError(f"--capacity gives {name} two values; keep one.")
    table: dict[str, Any] = {}
    for (region, resource), amount in amounts.items():
        site = table.setdefault("regions", {}).setdefault(region, {}) if region else table
        site.setdefault("capacity", {})[resource] = amount
    if not table:
        return overrides
    if "hospital" in (overrides or {}):
        raise InputError("--capacity can't go with --set hospital=…; set its keys one by one.")
    return {**(overrides or {}), "hospital": table}  # as a table, since a name may hold dots
