"""Flags that travel together. Typer has no such thing, so a group is spelt out for it here."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with a flag for each field of those parameters that are dataclasses."""
    flags: list[Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in signature(command).parameters.items():
        group: Any = parameter.annotation
        if isinstance(group, type) and is_dataclass(group):
            fields = signature(group).parameters
            groups[name] = group, list(fields)
            flags += fields.values()
        else:
            flags.append(parameter)

    @wraps(command)
    def gathered(**given: Any) -> None:
        for name, (group, fields) in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields})
        command(**given)

    spelt_out = Signature([flag.replace(kind=Parameter.KEYWORD_ONLY) for flag in flags])
    vars(gathered)["__signature__"] = spelt_out
    gathered.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return gathered
