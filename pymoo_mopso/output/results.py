"""A result or a journal as a table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from ..core.points import COUNT, DEVIATION, MEASURED
from ..core.values import plain
from ..journal.editions import designs_in, evaluations_in
from ..journal.store import content_of
from ..problem.design import goals_of
from ..problem.goals import Goals
from ..problem.schema import NO_VARIABLES, Schema, Variables
from ..problem.variables import variable_names
from ..records.evaluations import Outputs, distinct_names
from ..records.individuals import from_individuals, is_estimate
from ..records.judge import Judgement, assessed, judge
from ..tables.headings import JOURNAL_COLUMNS
from .designs import other_outputs, record_of, table_of

if TYPE_CHECKING:
    import pandas as pd


def design_table(source: Result | str | os.PathLike[str], *, units: bool = True) -> "pd.DataFrame":
    """Return a row for each design of a result or a journal, in your names, signs and units.

    The columns are `design`, its number; the variables; the objectives, the constraints and the
    other outputs; and `feasible` and `front`. A journal adds `status`, `error`, `brought_in` and
    `folder`. Of two columns with one name, the later or ours gets a trailing underscore.

    The result of `MOPSOCDRSurrogate(noisy=True)` has only its front, with estimates as its values,
    and adds `mass measured` and `mass std` for each such output, and `measurements`.

    Args:
        source: The result of `minimize` or `minimize_async` with any algorithm, which has its
            front and its last population; or the path of a journal, which has every evaluation.
        units: Whether a heading has its unit, as in `mass [kg]`.
    """
    pd = import_pandas("design_table")
    if isinstance(source, str | os.PathLike):
        designs = designs_in(Path(source))
        return pd.DataFrame(table_of(designs, record_of(designs), units))
    if not isinstance(source, Result):
        raise TypeError(f"design_table takes a pymoo Result or a journal's path, not {source!r}")
    distinct: dict[Any, Individual] = {}
    for population in (source.opt, None if has_estimates(source) else source.pop):
        for each in () if population is None else population:
            distinct.setdefault((repr(np.asarray(each.X).tolist()), each.F.tobytes()), each)
    return pd.DataFrame(table_of(designs_of(list(distinct.values()), source.problem), {}, units))


def read_journal(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return a row for each evaluation in a journal, also while a run is writing it.

    The columns are the variables; `f1`, `g1`, `h1` and so on, except for a `DesignProblem`; the
    problem's other outputs; and `status`, `error`, `started`, `seconds`, `attempts`, `algorithm`,
    `counts`, `number`, `brought_in` and `folder`. Of two columns with one name, one gets a trailing
    underscore. `design_table` gives the designs with feasibility and the front marked.
    """
    pd = import_pandas("read_journal")
    stored, table = content_of(Path(path))
    written, goals = evaluations_in(table, stored), Schema.from_data(stored).goals
    rows = assessed(written, goals)[0]
    shown, numbered = rows.shown, goals.needed if goals.is_numbered and "outputs" in stored else ()
    outputs = {name: pd.Series([row.get(name) for row in shown], dtype=float) for name in numbered}
    variables = {name: column.tolist() for name, column in rows.variables.items()}
    extras = {
        name: [each if isinstance(each, np.ndarray) else plain(each) for each in column]
        for name, column in other_outputs(shown, numbered).items()
    }
    more: dict[str, Any] = {
        "number": rows.number,
        "brought_in": ~rows.is_paid,
        "folder": rows.folder,
    }
    names = iter(distinct_names([*variables, *extras, *more], [*outputs, *JOURNAL_COLUMNS]))
    variables, extras, more = (
        {next(names): values for values in group.values()} for group in (variables, extras, more)
    )
    # An evaluation that only lacked an output has not failed after all.
    counts = np.array(rows.counts, bool) | (np.array(written.has_failed, bool) > rows.has_failed)
    started = pd.to_datetime(rows.started, unit="s", utc=True)
    record = rows.status, rows.error, started, rows.seconds, rows.attempts, rows.origin, counts
    return pd.DataFrame(
        variables | outputs | extras | dict(zip(JOURNAL_COLUMNS, record, strict=True)) | more
    )


def has_estimates(res: Result) -> bool:
    """Tell whether a result's objectives and constraints are a model's estimates."""
    return res.opt is not None and any(map(is_estimate, res.opt))


def designs_of(individuals: Sequence[Individual], problem: Problem) -> Judgement:
    """Return the individuals of any algorithm. Without numbers, they get those of their rows."""
    goals = goals_of(problem)
    variables = variables_in(
        [each.X for each in individuals], variable_names(problem), getattr(problem, "vars", None)
    )
    rows = from_individuals(variables, individuals, goals)
    if not all(rows.number):
        rows = rows.changed(number=list(range(1, len(rows) + 1)))
    if len(rows) and all(map(is_estimate, individuals)):
        estimates = zip(rows.derived, _estimates(individuals, goals), strict=True)
        rows = rows.changed(derived=[cheap | each for cheap, each in estimates])
    designs = judge(rows, Schema(NO_VARIABLES, goals))
    # Feasibility is the algorithm's: it may have rules of its own, or heed measurements too.
    cv = np.array([0.0 if each.feas else each.cv for each in individuals], dtype=float)
    cv[np.isnan(cv) | ((cv == 0) & ~np.isfinite(designs.F).all(axis=1))] = np.inf
    return replace(designs, cv=cv)


def variables_in(X: Sequence[Any], names: list[str], keys: Any) -> Variables:
    """Return a column for each variable of points that are arrays, or dicts with these keys."""
    places = keys if len(X) and isinstance(X[0], Mapping) else range(len(names))
    columns = (np.fromiter([plain(x[place]) for x in X], object, len(X)) for place in places)
    return dict(zip(names, columns, strict=True))


def _estimates(individuals: Sequence[Individual], goals: Goals) -> list[Outputs]:
    """Return the estimate of each needed output, with its measured mean and its deviation."""

    def gathered(keys: Mapping[str, str], H: float) -> Any:
        return np.array(
            [[*each.get(keys["F"]), *each.get(keys["G"]), *(H * each.H)] for each in individuals]
        )

    columns = goals.outputs_in(gathered({"F": "F", "G": "G"}, H=1.0))
    measured = goals.outputs_in(gathered(MEASURED, H=1.0))
    deviations = goals.deviations_in(gathered(DEVIATION, H=0.0))
    for name in goals.needed:
        columns |= {f"{name} measured": measured[name], f"{name} std": deviations[name]}
    return [
        {name: float(column[i]) for name, column in columns.items()}
        | {"measurements": each.get(COUNT)}
        for i, each in enumerate(individuals)
    ]


def import_pandas(function: str) -> Any:
    """Return pandas, or say how to get it."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"{function} needs pandas: pip install pandas") from error
    return pd
