"""The next experiments, as rows that fit under the sheet."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from ..bridge.start import checked_sampling
from ..core.arrays import Floats
from ..core.checks import whole_number
from ..core.files import csv_text
from ..core.pareto import is_among
from ..core.user_code import tell_user
from ..output.designs import EXTRA, VARIABLE, as_cell, named
from ..output.results import import_pandas
from ..records.evaluations import Evaluations, distinct_names
from ..records.judge import judge
from ..tables.ours import expectation_headings
from ..tables.sheet import Layout
from .planner import Planner
from .rounding import rounded, without_rounding_errors
from .sheet import account_of

if TYPE_CHECKING:
    import pandas as pd

_OPTIONS = ("noisy", "log_scale", "repair", "model", "ref_points")
_DIGITS_OF_DEVIATION, _MOST_DIGITS = 2, 6


def suggest(
    problem: Problem, table: Any, n: int, *, seed: int | None = 1, **options: Any
) -> "pd.DataFrame":
    """Return the next `n` experiments of a campaign, chosen as `MOPSOCDRSurrogate` would.

    The rows have the table's own columns, with the results empty. After those come
    `expected mass` and `expected mass std` for each objective and each output with a limit; they
    are empty until three experiments have results. The table is only read, and the same table and
    seed give the same rows. If fewer than `n` new designs are found, a warning says so.

    Args:
        problem: As a rule, a `DesignProblem` with None for its function. It is never evaluated.
        table: The experiments so far: a pandas table, the path of a CSV file or a workbook, or
            whatever else `sampling` takes. None or an empty table starts a campaign. A row that
            lacks results is pending, and the search keeps away from one that is marked `failed`.
        n: How many experiments you can run next.
        seed: For the random numbers.
        **options: `ref_points`, `noisy`, `log_scale`, `repair` and `model`, as for
            `MOPSOCDRSurrogate`.
    """
    pd = import_pandas("suggest")
    found = suggestions_for(problem, table, n, seed, options)
    frame = pd.DataFrame(dict(enumerate(found.columns)))
    return frame.set_axis(found.headings, axis=1)  # A sheet may have a heading twice.


class Suggestions(NamedTuple):
    """New rows for a sheet, by column.

    Attributes:
        filled: The places of the columns that have values.
        account: What became of the sheet's own rows, in one line.
    """

    headings: list[Any]
    columns: list[list[Any]]
    filled: list[int]
    account: str
    layout: Layout | None

    def as_csv(self) -> str:
        """Return the rows with the delimiter and the decimal mark of the sheet, if it is text."""
        delimiter = self.layout and self.layout.delimiter.strip(" ")
        mark = self.layout.decimal_mark if self.layout and delimiter else ""
        rows = zip(*(map(as_cell, column) for column in self.columns), strict=True)
        return csv_text([self.headings, *rows], delimiter or ",", mark or ".")


def suggestions_for(
    problem: Problem, table: Any, n: int, seed: int | None, options: dict[str, Any]
) -> Suggestions:
    """Do the work of `suggest`, without pandas."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a DesignProblem or any pymoo Problem, not {problem!r}")
    for name in (name for name in options if name not in _OPTIONS):
        raise TypeError(f"suggest has no argument {name!r}; it takes {', '.join(_OPTIONS)}")
    n = whole_number("n", n)
    planner = Planner(problem, checked_sampling(table, "table"), seed, **options)
    X = rounded(planner.next_points(n), planner.swarm, planner.designs.X)
    if len(X) < n:
        tell_user(f"found only {len(X)} of {n} new designs: {_reason_for_fewer(planner)}")
    return _laid_out(X, planner)


def _reason_for_fewer(planner: Planner) -> str:
    """Say that no other design exists only if all have been listed."""
    if planner.all_allowed is None:
        return "a random search found no other that the problem allows, though some may exist"
    is_known = is_among(planner.all_allowed, planner.designs.X)
    return f"the problem allows {len(is_known)}, of which the table has {is_known.sum()}"


def _laid_out(X: Floats, planner: Planner) -> Suggestions:
    """Put the variables under the sheet's headings, and add the columns that it lacks."""
    schema, layout = planner.designs.schema, planner.sheet.layout
    new = judge(Evaluations.of(schema.decode(X), [{}] * len(X)), schema)
    cheap = new.evaluations.derived_names
    own = {(c.role == VARIABLE, c.name): c for c in named(new) if c.role != EXTRA}
    ordered = [*(own[True, n] for n in schema.names), *(own[False, n] for n in schema.goals.needed)]
    headings = list(layout.names) if layout else []
    while headings and headings[-1] == "":
        headings.pop()
    places = [*layout.header.variables, *layout.header.outputs] if layout else [None] * len(own)
    columns: list[list[Any]] = [[None] * len(X) for _ in headings]
    filled, taken = [], []

    def put(place: int | None, heading: str, values: list[Any]) -> int:
        if place is None:
            headings.append(heading)
            columns.append(values)
            return len(columns) - 1
        columns[place] = values
        return place

    for column, place in zip(ordered, places, strict=True):
        if column.role == VARIABLE:
            values = column.values
            if column.name in schema.options:
                values = without_rounding_errors(values, schema.options[column.name])
            filled.append(place := put(place, column.heading, values))
        elif place is not None or column.name not in cheap:
            place = put(place, column.heading, [math.nan] * len(X))
        taken.append(column.heading if place is None else headings[place])
    expected = _expectations(X, planner)
    for heading, values in zip(distinct_names(expected, taken), expected.values(), strict=True):
        filled.append(
            put(headings.index(heading) if heading in headings else None, heading, values)
        )
    return Suggestions(
        headings, columns, filled, account_of(planner.sheet, planner.designs), layout
    )


def _expectations(X: Floats, planner: Planner) -> dict[str, list[float]]:
    """Return each needed output's expected values and their deviations, by their headings."""
    goals, columns = planner.designs.goals, {}
    has_models = len(X) and planner.has_models()
    prediction = planner.algorithm.predict(planner.swarm.space.decode(X)) if has_models else None
    for name in goals.needed:
        values = deviations = np.full(len(X), math.nan)
        if prediction:
            values, deviations = prediction.outputs[name], prediction.outputs_std[name]
        first, second = expectation_headings(name, goals.units)
        columns[first] = list(map(_to_its_deviation, values.tolist(), deviations.tolist()))
        columns[second] = [float(f"{each:.{_DIGITS_OF_DEVIATION}g}") for each in deviations]
    return columns


def _to_its_deviation(value: float, deviation: float) -> float:
    """Round an expected value to the last digit that its deviation is given with."""
    if not 0 < deviation < math.inf:
        return float(f"{value:.{_MOST_DIGITS}g}")
    return round(value, _DIGITS_OF_DEVIATION - 1 - math.floor(math.log10(deviation))) + 0.0
