"""Excel workbooks, as grids of text cells."""

import io
import re
import zipfile
from collections.abc import Iterator

import polars as pl

from epiloom._core.errors import InputError, suggest
from epiloom.data import limits
from epiloom.data.files import ARCHIVE_ERRORS

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]{0,200}?\br=["\']([A-Z]+)(\d{1,9})["\'][^<>/]*>')
_CHUNK = 2**22


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets(name: str, content: bytes, wanted: str | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """The wanted sheet, or else every visible one."""
    import fastexcel

    try:
        if content.startswith(_ZIP):
            _check_extent(name, content)
        book = fastexcel.read_excel(content)
        titles = book.sheet_names
        if wanted is not None:
            titles = [t for t in titles if t.strip().casefold() == wanted.strip().casefold()]
            if not titles:
                raise InputError(
                    f"{name} has no sheet {wanted!r}. {suggest(wanted, book.sheet_names)}"
                )
        for title in titles:
            sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            limits.check_shape(name, sheet.height, sheet.width)
            if wanted is not None or sheet.visible == "visible":
                yield title, sheet.to_polars()
    except (fastexcel.FastExcelError, *ARCHIVE_ERRORS):
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, locked with a password, or "
            "an archive of several files. Save it again as xlsx or CSV, or unpack it."
        ) from None


def _check_extent(name: str, content: bytes) -> None:
    """One far-off cell would make the Excel library allocate the whole rectangle up to it."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        rows, letters, tail = 0, b"", b""
        with archive.open(member) as part:
            while chunk := part.read(_CHUNK):
                if cells := _FILLED_CELL.findall(tail + chunk):
                    rows = max(rows, *(int(row) for _, row in cells))
                    letters = max({letters, *(c for c, _ in cells)}, key=lambda c: (len(c), c))
                tail = chunk[-300:]
        columns = sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1][:4]))
        limits.check_shape(name, rows, columns)
