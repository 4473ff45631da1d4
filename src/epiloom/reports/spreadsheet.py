"""CSV files that are safe to open in a spreadsheet."""

import re
from pathlib import Path

import polars as pl

# A cell also starts after a semicolon, tab or line break: Excel set to Russian splits there.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=\s*[=@]|"*[-+=@])')
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")


def as_text(cell: str) -> str:
    """The cell, with an apostrophe wherever a spreadsheet would begin to read a formula."""
    return cell if _NUMBER.fullmatch(cell) else _FORMULA_START.sub(r"\1'", cell)


def write_csv(table: pl.DataFrame, path: Path) -> set[str]:
    """Write the table, and return the texts that had to be marked."""
    marked: set[str] = set()
    for column in table.select(pl.col(pl.String, pl.Categorical, pl.Enum)):
        texts = column.drop_nulls().unique().cast(pl.String)
        changes = {text: as_text(text) for text in texts if as_text(text) != text}
        if changes:
            table = table.with_columns(column.cast(pl.String).replace(changes))
            marked.update(changes)
    with path.open("wb") as file:
        table.write_csv(file)
    return marked
