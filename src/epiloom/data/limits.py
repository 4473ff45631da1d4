"""How large a table may be."""

from epiloom._core.errors import InputError

MOST_BYTES = 256 * 2**20  # of a file, and of what it unpacks to
MOST_CELLS = 40_000_000
MOST_COLUMNS = 20_000
MOST_REGIONS = 20_000


def check_bytes(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than {MOST_BYTES // 2**20} MB, which is the limit. "
            "Keep only the regions, dates and columns you need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{name} is too large: it reaches {rows:,} rows by {columns:,} columns, and the limits "
            f"are {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns. "
            "Keep only the regions, dates and columns you need."
        )
