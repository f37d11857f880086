"""Where in a file its table lies: the header, and the rows of designs below it."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .cells import are_bits, is_blank
from .grids import Grid, grids_in
from .headings import Header, Wanted, header_of, listed, other_unit, text_of

_SUMMARY = re.compile(
    r"(grand )?(sub)?totals?|sum(me)?|gesamt|average|avg|mean|mittelwert|median|std(dev)?",
    re.IGNORECASE,
)
_STARTS_AS_NUMBER = re.compile(r"[+\-−]?[.,]?\d(?!/)")


class Body(NamedTuple):
    """A table's cells by column, with all that it takes to name the place of one.

    Attributes:
        labels: Each row as the user knows it: by its number in a file, or by its index.
        usual_mark: The decimal mark where no cell shows it, if that is safe to say.
    """

    source: str
    header: Header
    columns: Sequence[Sequence[Any]]
    labels: Sequence[Any]
    usual_mark: str = "."


def body_in(path: Path, wanted: Wanted) -> Body:
    """Find the table in a file that has a column for each variable."""
    try:
        grid, place, header = _located(path, grids_in(path), wanted)
        rows = list(enumerate(grid.rows(), start=1))[place + 1 :]
    except csv.Error as error:
        raise ValueError(f"cannot read {path} as CSV: {error}") from error
    rows = [(label, row) for label, row in rows if not _is_aside(row, header)]
    unit_row = rows.pop(0)[1] if rows and _has_units(rows[0][1], header, wanted) else ()
    if fault := header.ambiguity or other_unit(header, wanted, unit_row):
        raise ValueError(f"{grid.source}, row {place + 1}: {fault}")
    if grid.delimiter:
        _refuse_ragged(grid, header, rows)
    width = len(header.headings)
    cells = (row if len(row) == width else [*row, *[""] * width][:width] for _, row in rows)
    columns = list(zip(*cells, strict=True)) or [()] * width
    usual_mark = "." if grid.delimiter in (",", " ") else ""
    body = Body(grid.source, header, columns, [label for label, _ in rows], usual_mark)
    _refuse_summaries(body)
    return body


def lacking(header: Header, wanted: Wanted) -> str:
    """Return in words which variables have no column."""
    pairs = zip(wanted.variables, header.variables, strict=True)
    missing, found = [name for name, k in pairs if k is None], list(filter(None, header.headings))
    return (
        f"no column for the variable {listed(missing)}; the columns are {listed(found) or 'none'}"
    )


def _located(path: Path, grids: list[Grid], wanted: Wanted) -> tuple[Grid, int, Header]:
    """Return the grid that has a header, the header's place in it, and the header."""
    found = [(grid, *_best_header(grid, wanted)) for grid in grids]
    found.sort(key=lambda each: _merit(each[2]), reverse=True)
    whole = [each for each in found if None not in each[2].variables]
    if not whole:
        if not found or not any(found[0][2].headings):
            raise ValueError(f"{path} is empty")
        grid, place, header = found[0]
        raise ValueError(f"{grid.source}, row {place + 1}: {lacking(header, wanted)}")
    if len(whole) > 1 and not whole[0][0].delimiter:
        raise ValueError(
            f"both {whole[0][0].source} and {whole[1][0].source} have the variables. Hide the "
            "sheets that are not meant, or read one with pandas.read_excel and give the table"
        )
    return whole[0]


def _best_header(grid: Grid, wanted: Wanted) -> tuple[int, Header]:
    """Return the first row that names all variables, or else the likeliest header."""
    best = 0, header_of((), wanted)
    for place, row in enumerate(grid.top()):
        header = header_of(row, wanted)
        if None not in header.variables:
            return place, header
        if _merit(header) > _merit(best[1]):
            best = place, header
    return best


def _merit(header: Header) -> tuple[int, int, int]:
    words = [each for each in header.headings if each and not _STARTS_AS_NUMBER.match(each)]
    return header.n_variables_found, len(header.used), min(len(words), 2)


def _is_aside(row: Sequence[Any], header: Header) -> bool:
    """Tell whether a row is empty where it matters, a comment, or the header again."""
    first, is_whole = header.variables[0] or 0, len(row) == len(header.headings)
    is_number = is_whole and str(row[first])[-1:].isdigit() and row[first] != header.headings[first]
    if is_number and not str(row[0]).startswith("#"):
        return False  # The usual case, and quickly told.
    cells = [row[k] for k in header.used if k < len(row)]
    start = text_of(row[0]) if row else ""
    if is_whole and not all(map(is_blank, row[1:])):  # It may be a label, a size, or #N/A.
        is_comment = start.startswith("# ") and 0 in header.used
    else:
        is_comment = start.startswith("#") and not start[1:2].isdigit()
    is_header = list(map(text_of, cells)) == [header.headings[k] for k in header.used]
    return is_comment or is_header or all(map(is_blank, cells))


def _has_units(row: Sequence[Any], header: Header, wanted: Wanted) -> bool:
    """Tell whether the row below the header has units: words only, also where a number must be."""
    texts = {k: text_of(row[k]) if k < len(row) else "" for k in header.used}
    if any(map(_STARTS_AS_NUMBER.match, texts.values())) or sum(map(bool, texts.values())) < 2:
        return False
    pairs = zip(wanted.variables, header.variables, strict=True)
    return not are_bits(texts[k] for name, k in pairs if k is not None and name in wanted.numeric)


def _refuse_ragged(grid: Grid, header: Header, rows: list[tuple[int, Sequence[Any]]]) -> None:
    """Raise on a line whose cells may have slipped under other headings."""
    width = len(header.headings)
    named = max(k for k, heading in enumerate(header.headings) if heading) + 1
    last_variable = max(k or 0 for k in header.variables)
    may_stop_short = grid.delimiter != " " and any(len(row) >= named for _, row in rows)
    for label, row in rows:
        if any("\n" in cell and cell.count(grid.delimiter) >= named - 1 > 0 for cell in row):
            raise ValueError(f"{grid.source}, row {label}: a quotation mark is never closed")
        if len(row) == width:
            continue
        is_long = not all(map(is_blank, row[width:]))
        is_enough = len(row) >= named or len(row) == last_variable + 1 <= min(
            (k for k in header.outputs if k is not None), default=0
        )
        if is_long or not (is_enough or (may_stop_short and len(row) > max(header.used))):
            hint = "; is a decimal comma unquoted?" if is_long and grid.delimiter == "," else ""
            raise ValueError(
                f"{grid.source}, row {label} has {len(row)} cells, and the header has {width}: "
                f"{listed(header.headings)}{hint}"
            )


def _refuse_summaries(body: Body) -> None:
    """Raise on a row of totals or means, which would pass for a design that nobody has run."""
    for k, column in enumerate(body.columns):
        if k in body.header.used:
            continue
        words = {cell for cell in set(column) if isinstance(cell, str)}
        for word in sorted(word for word in words if _SUMMARY.fullmatch(word.strip(" :"))):
            if column.count(word) == 1:  # Otherwise it is one of that column's usual values.
                raise ValueError(
                    f"{body.source}, row {body.labels[column.index(word)]}, column {k + 1}: "
                    f"{word!r} looks like a summary of other rows. Delete the row, or that word"
                )
