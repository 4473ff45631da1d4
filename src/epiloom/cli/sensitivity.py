"""`epiloom sensitivity`."""

from typing import Annotated

from typer import Option

import epiloom
from epiloom._core import defaults
from epiloom._core.errors import InputError
from epiloom.cli import options as flag


def sensitivity(
    scenario: flag.ScenarioName,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH",
            help="A key and its range, as mixing.contacts_per_day=4:8; repeatable.",
        ),
    ] = None,
    outcome: Annotated[
        str,
        Option(
            metavar="NAME",
            help="attack_rate, r0, or total, peak, peak_day or final of a series: peak:infectious.",
        ),
    ] = "attack_rate",
    samples: Annotated[
        int | None,
        Option(metavar="N", help="A power of two. Default: 1024 for ode, fewer for other engines."),
    ] = None,
    settings: flag.Settings = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Random runs at each point. Default: 5.")
    ] = None,
    seed: flag.Seed = defaults.SEED,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = flag.OUT,
    no_report: flag.NoReport = False,
    lang: flag.Lang = "en",
) -> None:
    """Find which of a scenario's numbers an outcome depends on most."""
    with flag.job("Sensitivity", out, no_report, lang, scenario) as job:
        result = epiloom.sensitivity(
            scenario,
            vary=_ranges(vary or []),
            outcome=outcome,
            samples=samples,
            overrides=flag.parse_settings(settings),
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
        job.finish(result)


def _ranges(given: list[str]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for item in given:
        key, _, ends = (part.strip() for part in item.partition("="))
        if key in ranges:
            raise InputError(f"--vary names {key} twice; keep one.")
        try:
            low, high = map(float, ends.split(":"))
        except ValueError:
            raise InputError(
                f"--vary {item}: write KEY=LOW:HIGH, as in disease.infectivity=0.02:0.04."
            ) from None
        ranges[key] = (low, high)
    return ranges
