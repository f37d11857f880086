"""A file or a pandas table as a grid of cells, before any of them has a meaning."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

MOST_BYTES = 200 * 10**6  # Of a text file, or of a workbook's content when unpacked.
MOST_CELLS = 20 * 10**6  # Of a sheet, up to its last row and column.
MOST_ROWS_ABOVE_HEADER = 100

_DELIMITERS = (",", ";", "\t", "|", " ")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')


class Grid(NamedTuple):
    """One way to see a file as rows of cells: a sheet, or text split at one delimiter.

    Attributes:
        source: What messages call it.
        rows: Returns the rows from the top.
        delimiter: That of text; or else nothing.
    """

    source: str
    rows: Callable[[], Iterator[Sequence[Any]]]
    delimiter: str = ""

    def top(self) -> list[Sequence[Any]]:
        """Return the rows among which a header may be."""
        return list(islice(self.rows(), MOST_ROWS_ABOVE_HEADER + 1))


def grids_in(path: Path) -> list[Grid]:
    """Return each visible sheet of a workbook, or text split in each of the usual ways."""
    if path.stat().st_size > MOST_BYTES:
        raise _too_large(path)
    content = path.read_bytes()
    if content.startswith(_WORKBOOK_MARKS):
        return _sheets(path, content)
    text = _decoded(path, content)
    return [Grid(str(path), partial(_split, text, each), each) for each in _DELIMITERS]


def columns_of(table: Any) -> list[list[Any]]:
    """Return the columns of a pandas table, or one like it, with None for missing values."""
    if not hasattr(table, "iloc"):
        return table.to_numpy().T.tolist()
    columns = (table.iloc[:, k] for k in range(table.shape[1]))
    return [
        (each.astype(object).where(each.notna(), None) if each.hasnans else each).tolist()
        for each in columns
    ]


def _decoded(path: Path, content: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:  # UTF-16 without its mark.
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    if encodings:
        text = content.decode(encodings[0], "replace")
    else:
        text = _NOT_UTF_8.sub(_as_windows_has_it, content.decode(errors="surrogateescape"))
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(f"{path} is neither text, nor a workbook, nor a journal; save it as CSV")
    return text


def _as_windows_has_it(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Any = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip().removeprefix("# ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sheets(path: Path, content: bytes) -> list[Grid]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum
    except ImportError as error:
        raise ImportError(
            f'reading {path} needs python-calamine: run pip install ".[excel]" in a clone of '
            "pymoo-mopso, or pip install python-calamine; or save the sheet as CSV"
        ) from error
    try:
        if content.startswith(b"PK"):
            _refuse_large(path, zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names]
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise ValueError(f"cannot read {path} as a workbook: {error}") from error
    return [
        Grid(f"{path}, sheet {name!r}", rows.__iter__)
        for name, rows in zip(names, sheets, strict=True)
    ]


def _refuse_large(path: Path, book: zipfile.ZipFile) -> None:
    """Raise before a sheet is loaded: one stray cell far out would take all memory."""
    if sum(entry.file_size for entry in book.infolist()) > MOST_BYTES:
        raise _too_large(path)
    for name in (name for name in book.namelist() if name.startswith("xl/worksheets/")):
        with book.open(name) as sheet:
            last = _LAST_CELL.search(sheet.read(4096))
        if last:
            letters, n_rows = last[1].decode(), int(last[2])
            n_columns = sum((ord(c) - ord("A") + 1) * 26**k for k, c in enumerate(letters[::-1]))
            if n_rows * n_columns > MOST_CELLS:
                raise ValueError(
                    f"a sheet of {path} reaches to cell {letters}{n_rows}, and the limit is "
                    f"{MOST_CELLS:,} cells. Copy the table into a new workbook"
                )


def _too_large(path: Path) -> ValueError:
    return ValueError(
        f"{path} holds more than the limit of {MOST_BYTES // 10**6} MB. Keep fewer rows or "
        "columns, or read it with pandas and give the table"
    )
