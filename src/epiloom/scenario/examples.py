"""The scenarios and disease presets that come with the package."""

import tomllib
from importlib.resources import files
from typing import Any

from epiloom._core.errors import InputError, suggest


def _texts(folder: str) -> dict[str, str]:
    entries = sorted(files(__package__).joinpath("library", folder).iterdir(), key=str)
    return {entry.name.removesuffix(".toml"): entry.read_text("utf-8") for entry in entries}


def examples() -> dict[str, str]:
    """The name and title of each example scenario."""
    texts = sorted(_texts("examples").items())
    return {name: tomllib.loads(text)["title"] for name, text in texts}


def example_text(name: str) -> str:
    texts = _texts("examples")
    if name not in texts:
        raise InputError(f"There is no example {name!r}. {suggest(name, texts)}")
    return texts[name]


def preset(name: object) -> dict[str, Any]:
    """A preset's [disease] table; `custom` is an empty one."""
    texts = {**_texts("presets"), "custom": ""}
    if not isinstance(name, str) or name.casefold() not in texts:
        raise InputError(
            f"disease.preset: there is no preset {name!r}. {suggest(str(name), texts)}"
        )
    return tomllib.loads(texts[name.casefold()])
