"""A map as an SVG file that stands alone, with its title, legend and notes."""

import re
import textwrap
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from epiloom.reports.blocks import Map

_LETTERS_A_LINE = 135
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def standalone(block: Map, synthetic: str | None) -> str:
    notes = (block.about, *block.notes)
    lines = [line for note in notes for line in textwrap.wrap(note, _LETTERS_A_LINE)]
    svg = _template().render(block=block, lines=lines, synthetic=synthetic)
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", svg)


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("epiloom.reports", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("map.svg.jinja")
