"""The public interface, one fact a line. Run this file to add new facts to interface.txt."""

import csv
import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

from typer.main import get_command

import epiloom
from epiloom.cli.commands import app
from epiloom.service.limits import Limits
from epiloom.service.site import Site
from epiloom.web.app import create_app
from epiloom.web.guards import Access

SNAPSHOT = Path(__file__).with_name("interface.txt")
SMALL = {"population.size": 2000, "days": 30}
CUT = {"measures": [{"kind": "transmission", "factor": 0.5, "start": 5}]}


def arguments(name, function):
    yield f"python {name}()"
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        if one.name != "self":
            place = "keyword" if one.kind == one.KEYWORD_ONLY else f"position {position}"
            default = "" if one.default is one.empty else f" = {one.default!r}"
            yield f"python {name}({one.name}{default}) {place}"


def members(name, kind):
    yield f"python {name}"
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    else:
        fields = list(getattr(kind, "model_fields", ()))
    own = {
        k: v
        for base in kind.__mro__[::-1]
        if "epiloom" in base.__module__
        for k, v in vars(base).items()
    }
    for member in {*fields, *own}:
        if not member.startswith(("_", "model_")):
            if inspect.isfunction(own.get(member)):
                yield from arguments(f"{name}.{member}", own[member])
            else:
                yield f"python {name}.{member}"


def python_names():
    for name in epiloom.__all__:
        thing = getattr(epiloom, name)
        if inspect.isclass(thing):
            yield from members(name, thing)
        else:
            yield from arguments(name, thing) if callable(thing) else [f"python {name}"]
    yield from arguments("Database", epiloom.Database)


def flags():
    for name, command in get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for one in command.params for flag in one.opts)


def scenario_keys():
    schema = epiloom.Scenario.model_json_schema()

    def keys(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        kind = node.get("properties", {}).get("kind", {}).get("const")
        path = f"{path}[{kind}]" if kind else path
        for name, inner in node.get("properties", {}).items():
            yield f"scenario {path}.{name}".replace(" .", " ")
            yield from keys(inner, f"{path}.{name}")
        for inner in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from keys(inner, path)
        for inner in (node.get("items"), node.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from keys(inner, f"{path}.*")

    yield from keys(schema, "")
    yield from (f"example {name}" for name in epiloom.examples())


def routes(folder):
    with epiloom.Database(folder / "empty.db") as database:
        site = Site(database, Limits())
        described = create_app(site, Access()).openapi()
        site.close()

    def fields(node):
        if "$ref" in node:
            node = described["components"]["schemas"][node["$ref"].rpartition("/")[2]]
        for name, inner in node.get("properties", {}).items():
            yield name
            yield from (f"{name}.{deeper}" for deeper in fields(inner))
        for inner in (*node.get("anyOf", ()), *filter(None, [node.get("items")])):
            yield from fields(inner)

    def of_json(part):
        return fields(part.get("content", {}).get("application/json", {}).get("schema", {}))

    for path, methods in described["paths"].items():
        for method, route in methods.items():
            yield (line := f"route {method.upper()} {path}")
            yield from (f"{line} ?{one['name']}" for one in route.get("parameters", ()))
            yield from (f"{line} takes {name}" for name in of_json(route.get("requestBody", {})))
            for status, reply in route["responses"].items():
                if status.startswith("2"):
                    yield from (f"{line} gives {name}" for name in of_json(reply))


def results():
    data = epiloom.read("demo").select(["RU-AD", "RU-TY"])
    one_region = {"region": "RU-TY", "horizon": 7, "runs": 2}
    sird = epiloom.load_scenario("sird", {"start": "2024-01-01", "days": 40})
    reports = epiloom.simulate(sird).to_polars().filter(series="new_cases")
    reports = reports.select("date", new_cases="value")
    infected = {"population.infected": (1, 500)}
    yield "inspect", data
    yield "forecast", epiloom.forecast(data)
    yield "forecast", epiloom.forecast(data, model="network", **one_region)
    yield "forecast", epiloom.forecast(data, overrides=CUT, **one_region)
    yield "backtest", epiloom.backtest(data, model="pooled", origins=2)
    yield "simulate", epiloom.simulate(sird)
    yield "calibrate", epiloom.calibrate(sird, reports, fit=infected)
    vary = infected | {"disease.infectivity": (0.01, 0.02)}
    yield "sensitivity", epiloom.sensitivity(sird, vary=vary, samples=16)
    yield "compare", epiloom.compare(sird, sweep={"population.infected": [1, 2]})
    yield (
        "plan",
        epiloom.plan(
            "plan-region", plans=20, overrides={"observation.overdispersion": 0.01}, confirm_runs=50
        ),
    )
    yield "game", epiloom.game(sird)
    yield "graph", epiloom.graph("network-city", overrides=SMALL)


def result_files(folder):
    for number, (command, result) in enumerate(results()):
        for path in epiloom.save(result, folder / str(number), report=False):
            yield (line := f"file {command} {path.name}")
            with path.open(encoding="utf-8", newline="") as file:
                if path.suffix == ".csv":
                    # Columns named after the user's own keys have a dot.
                    names = enumerate(next(csv.reader(file)))
                    yield from (f"{line} column {n} {name}" for n, name in names if "." not in name)
                elif path.suffix == ".json":
                    yield from (f"{line} key {key}" for key in json.load(file))


def today():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return {*python_names(), *flags(), *scenario_keys(), *routes(folder), *result_files(folder)}


def promised():
    return set(SNAPSHOT.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(sorted(promised() | today())) + "\n", encoding="utf-8")
