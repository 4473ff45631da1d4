"""The flags that several commands share, and what they turn into."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import epiloom
from epiloom._core.errors import InputError

if TYPE_CHECKING:
    from epiloom.cli.job import Job

OUT = "out"

Data = Annotated[
    list[str], Argument(metavar="DATA", help="Files of counts, or 'demo' for synthetic data.")
]
ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a name from 'epiloom examples'.")
]
Regions = Annotated[
    list[str] | None,
    Option("--region", metavar="R", help="A code or a name; repeatable. Default: all."),
]
AsOf = Annotated[
    str | None, Option("--as-of", metavar="DATE", help="Use nothing dated later, as 2022-01-31.")
]

Columns = Annotated[
    list[str] | None,
    Option(
        "--column", metavar="ROLE=HEADER", help="Name a column, as new_cases=Confirmed; repeatable."
    ),
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Populations = Annotated[
    list[str] | None,
    Option(
        "--population", metavar="[REGION=]N", help="People in the region; repeatable with REGION=."
    ),
]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None, Option("--date-order", help="How to read 03/04/2021.")
]
Weeks = Annotated[
    Literal["iso", "mmwr"] | None, Option("--weeks", help="How the weeks are numbered.")
]
Encoding = Annotated[str | None, Option("--encoding", metavar="NAME", help="As utf-8 or cp1251.")]
Decimal = Annotated[
    str | None, Option("--decimal", metavar="MARK", help="The decimal mark: '.' or ','.")
]

Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as population.size=100000; repeatable.",
    ),
]
Seed = Annotated[
    int,
    Option(metavar="N", help="The same seed gives the same result."),
]
Jobs = Annotated[int | None, Option(metavar="N", help="Threads. Default: all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, as tcp://10.0.0.5:8786.")
]
Db = Annotated[
    str | None,
    Option(metavar="URL", help="A SQLite file or postgresql://…. Default: in your data folder."),
]


def runs_option(default: int) -> object:
    return Option(metavar="N", help=f"Random runs. Default: {default}.")


Out = Annotated[str | None, Option(metavar="DIR", help="The folder for the results.")]
NoReport = Annotated[bool, Option("--no-report", help="Don't write report.html.")]
Lang = Annotated[Literal["en", "ru"], Option(help="The language of the results.")]


def job(result: str, out: str | None, no_report: bool, lang: str, *inputs: str | None) -> "Job":
    from epiloom.cli.job import Job

    return Job(result, out, report=not no_report, lang=lang, inputs=[one for one in inputs if one])


def read(
    data: Data,
    as_of: AsOf,
    column: Columns,
    sheet: Sheet,
    population: Populations,
    date_order: DateOrder,
    weeks: Weeks,
    encoding: Encoding,
    decimal: Decimal,
) -> "epiloom.Observations":
    return epiloom.read(
        data,
        as_of=as_of,
        columns=parse_columns(column),
        sheet=sheet,
        population=parse_populations(population),
        date_order=date_order,
        weeks=weeks,
        encoding=encoding,
        decimal=decimal,
    )


def parse_settings(settings: Settings) -> dict[str, object] | None:
    from epiloom.scenario.overrides import parse_overrides

    return parse_overrides(settings) if settings else None


def parse_columns(given: Iterable[str] | None) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for item in given or ():
        role, _, header = item.partition("=")
        if not role.strip() or not header:
            raise InputError(f"--column {item}: write ROLE=HEADER, as in new_cases=Confirmed.")
        if columns.setdefault(role.strip(), header) != header:
            raise InputError(f"--column gives the role {role} two headers; keep one.")
    return columns or None


def parse_populations(given: list[str] | None) -> int | dict[str, int] | None:
    sizes: dict[str, int] = {}
    for item in given or ():
        region, _, number = (part.strip() for part in item.rpartition("="))
        if not re.fullmatch(r"\d{1,12}|\d{1,3}([\s,_]\d{3}){1,3}", number):
            raise InputError(
                f"--population {item}: write a whole number of people, as in --population 850000 "
                "or --population REGION=850000."
            )
        size = int(re.sub(r"\D", "", number))
        if sizes.setdefault(region, size) != size or ("" in sizes and len(sizes) > 1):
            raise InputError("--population: give one number, or one REGION=N for each region.")
    return sizes.get("", sizes or None)
