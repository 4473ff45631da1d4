"""Sentences that are written low in the package and translated where they are shown."""

from dataclasses import dataclass
from string import Formatter
from typing import Any


@dataclass(frozen=True, init=False)
class Text:
    """An English `str.format` template with its values. Write the template as a literal."""

    template: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", tuple(values.items()))

    @classmethod
    def restored(cls, template: str, values: dict[str, object]) -> "Text":
        """One that was written as a literal elsewhere, and stored."""
        return cls(template, **values)

    def __str__(self) -> str:
        return _English().vformat(self.template, (), dict(self.values))

    def __repr__(self) -> str:
        """A notebook shows a result's notes by this."""
        return f"Text({str(self)!r})"


class _English(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:  # a word that agrees with a number: {n} {n:day|days}
            return format_spec.split("|")[0 if value == 1 else 1]
        return format(value, format_spec)
