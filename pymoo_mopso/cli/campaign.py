"""The `suggest` command."""

from argparse import Namespace
from typing import Any

from ..campaign.suggestions import suggestions_for
from ..catalog.names import problem_named
from ..core.files import write_result
from ..output.designs import as_cell
from ..output.table import Cell, Table
from ..tables.reading import holds_only_suggestions
from .console import say
from .designs import check_files, summary


def suggest(arguments: Namespace) -> None:
    """Read a sheet of experiments, and give the next ones to run."""
    problem, sheet = problem_named(arguments.problem), arguments.sheet
    if sheet and not sheet.is_file():
        raise ValueError(f"there is no sheet {sheet}; to start a campaign, leave its name out")
    check_files(arguments, sheet)
    if (
        arguments.csv
        and arguments.csv.is_file()
        and not holds_only_suggestions(arguments.csv, problem)
    ):
        raise ValueError(f"{arguments.csv} holds more than suggestions; give --csv another name")
    options = {"noisy": arguments.noisy, "log_scale": arguments.log_scale}
    options["ref_points"] = arguments.ref_point
    found = suggestions_for(problem, sheet, arguments.n, arguments.seed, options)
    written = [write_result(arguments.csv, found.as_csv())] if arguments.csv else []
    columns = [[str(found.headings[k]), *map(_text_of, found.columns[k])] for k in found.filled]
    shown = (column for column in columns if any(column[1:]))
    rows = [list(map(Cell, row)) for row in zip(*shown, strict=True)]
    say(summary(sheet.name if sheet else "A new campaign", {"rows": found.account}))
    say(*([Table("Run next:", rows)] if rows else []), *(f"Wrote {path}" for path in written))


def _text_of(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.12g}"
    return str(as_cell(value))
