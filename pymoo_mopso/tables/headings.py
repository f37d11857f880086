"""Which column of a table holds which variable or output."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..output.designs import JOURNAL_COLUMNS, distinct_names

_WITH_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\((.*)\))", re.DOTALL)
_MOST_LISTED = 12


class Wanted(NamedTuple):
    """The names that a table's columns may have, and the units that the problem gives them."""

    variables: list[str]
    numeric: list[str]  # The variables that are no bits or choices.
    outputs: list[str]
    units: Mapping[str, str]
    are_variables_numbered: bool
    are_outputs_numbered: bool


class Header(NamedTuple):
    """The column of each variable and output, or None where there is none."""

    headings: list[str]
    variables: list[int | None]
    outputs: list[int | None]
    ambiguity: str = ""

    @property
    def n_variables_found(self) -> int:
        return sum(k is not None for k in self.variables)

    @property
    def used(self) -> list[int]:
        return [k for k in (*self.variables, *self.outputs) if k is not None]


def header_of(cells: Sequence[Any], wanted: Wanted) -> Header:
    """Match a row of cells to names: exactly if possible, or else without case, spaces or unit."""
    headings = [text_of(cell) for cell in cells]
    n = len(wanted.variables)
    if wanted.are_variables_numbered and ("x0" in headings or "X0" in headings):
        wanted = wanted._replace(variables=[f"x{k}" for k in range(n)])
    # Our own tables tell equal names apart by an underscore, and so must their reader.
    taken = JOURNAL_COLUMNS if set(JOURNAL_COLUMNS) <= set(headings) else ()
    if wanted.are_outputs_numbered:
        variables = distinct_names(wanted.variables, [*taken, *wanted.outputs])
        names = [*variables, *wanted.outputs]
    else:
        names = distinct_names([*wanted.variables, *wanted.outputs], taken)
    own_names = [*wanted.variables, *wanted.outputs]
    bare = [each.lstrip("#'").strip() for each in headings]
    without_unit = [split_unit(each)[0] for each in bare]
    stages = (
        (names, headings),
        (names, without_unit),
        (list(map(_folded, names)), list(map(_folded, bare))),
        (list(map(_folded, names)), list(map(_folded, without_unit))),
    )
    columns: list[int | None] = [None] * len(names)
    for sought, offered in stages:
        places: dict[str, list[int]] = {}
        for k, text in enumerate(offered):
            if k not in columns and headings[k] not in taken:
                places.setdefault(text, []).append(k)
        still_open = [text for text, k in zip(sought, columns, strict=True) if k is None]
        for i, text in enumerate(sought):
            if columns[i] is None and text in places and still_open.count(text) == 1:
                columns[i] = places[text][0]
    ambiguity = _ambiguity(headings, without_unit, columns, own_names, taken)
    return Header(headings, columns[:n], columns[n:], ambiguity)


def _ambiguity(
    headings: list[str],
    without_unit: list[str],
    columns: list[int | None],
    names: list[str],
    taken: Sequence[str],
) -> str:
    """Name a column that was passed over, though it could be meant as well as the one taken."""
    matched = {
        _folded(without_unit[k]): (k, name)
        for k, name in zip(columns, names, strict=True)
        if k is not None
    }
    for other, text in enumerate(without_unit):
        if other in columns or headings[other] in taken or _folded(text) not in matched:
            continue
        k, name = matched[_folded(text)]
        # The exact name leaves no doubt, unless it stands twice: L and l are often two things.
        is_exact = headings[k] == name != headings[other] or without_unit[k] == name != text
        if not is_exact:
            return (
                f"columns {k + 1} and {other + 1}, {headings[k]!r} and {headings[other]!r}, could "
                f"both be {name!r}; rename or delete one"
            )
    return ""


def other_unit(header: Header, wanted: Wanted, unit_row: Sequence[Any] = ()) -> str:
    """Name a column whose unit, in its heading or below it, is not the problem's."""
    names = [*wanted.variables, *wanted.outputs]
    for name, k in zip(names, [*header.variables, *header.outputs], strict=True):
        if k is None or not (own := wanted.units.get(name)):
            continue
        heading = header.headings[k]
        # A name such as "mass (dry)" has no unit in it.
        above = "" if _folded(heading.lstrip("#'")) == _folded(name) else split_unit(heading)[1]
        below = text_of(unit_row[k]).strip("[]()") if k < len(unit_row) else ""
        is_recased = heading.isupper() or heading.islower()
        for unit, ignores_case in ((above, is_recased), (below, False)):
            if unit not in ("", "-") and not _is_unit(unit, own, ignores_case):
                return (
                    f"the column for {name!r} is in {unit!r}, and the problem has it in {own!r}; "
                    "convert the values, or correct the heading"
                )
    return ""


def _is_unit(unit: str, own: str, ignores_case: bool) -> bool:
    """Compare units. Case matters, as in mW and MW, unless the whole heading has lost it."""
    unit, own = ("".join(unicodedata.normalize("NFKC", each).split()) for each in (unit, own))
    return unit == own or (ignores_case and unit.casefold() == own.casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in `mass [kg]` or `mass (kg)`."""
    found = _WITH_UNIT.fullmatch(heading)
    return (found[1], found[2] or found[3] or "") if found and found[1] else (heading, "")


def text_of(cell: Any) -> str:
    """Return a cell as a spreadsheet shows it."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell).replace("\u200b", "").strip()


def listed(names: Sequence[Any]) -> str:
    """Return some names for a message."""
    shown = ", ".join(repr(str(name)[:40]) for name in names[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def _folded(text: str) -> str:
    """Return a name without its case, and with one space for any spaces or inner underscores."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\s_]+(?=[^\s_])", " ", text.strip())
