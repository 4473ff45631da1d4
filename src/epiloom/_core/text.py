"""Sentences that are written low in the package and translated where they are shown."""

from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Text:
    """An English `str.format` template with its values. Write the template as a literal."""

    template: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", tuple(values.items()))

    def __str__(self) -> str:
        return self.template.format_map(dict(self.values))
