"""A table that is given to `tell`: by names, in the user's signs, and perhaps told before."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population

from ..core.arrays import Floats, Indices, Mask
from ..core.points import Points
from ..problem.goals import Goals
from ..problem.schema import Schema
from ..records.evaluations import INCOMPLETE, PENDING, PLANNED
from ..records.judge import Judgement, Verdict, judge
from ..records.matching import NO_MATCH, same_rows
from ..swarm.ledger import UNNUMBERED
from ..swarm.loop import Swarm
from ..tables.headings import listed
from ..tables.reading import read_old_results
from .log import EvaluationLog
from .told import IS_TABLE_ROW, ROUNDING, pair
from .views import filled_in, view_of
from .warm_start import absent_from, refuse_fractions, remarks_on, tell_of_reading


class ToldTable(NamedTuple):
    """What a table brings.

    Attributes:
        new: The rows that have all their results or have failed, and were not told like this.
        corrected: Those of them that replace an earlier evaluation, under its number.
        partial: The rows that have some results, and stay pending.
    """

    new: Population
    corrected: Judgement
    partial: Judgement


def read(
    table: Any, schema: Schema, logged_goals: Goals, swarm: Swarm, log: EvaluationLog
) -> ToldTable:
    """Read a told table, and change nothing. The earlier rows were judged by `logged_goals`."""
    source, rows = _judged(table, schema)
    is_waiting = np.isin(rows.status, (PLANNED, PENDING, INCOMPLETE))
    finished = rows.take(~is_waiting & ~rows.has(Verdict.IN_DOUBT) & ~np.isnan(rows.X).any(axis=1))
    as_logged, held = finished, swarm.held()
    if logged_goals != schema.goals:
        as_logged = judge(finished.evaluations, Schema(schema.space, logged_goals))
    cheap = rows.evaluations.derived_names
    told_as = log.match(as_logged.points(), logged_goals, held=held, cheap=cheap)
    is_new = told_as == NO_MATCH
    # A pending point that has a row without results is answered by no other row.
    pending = swarm.ledger.X[same_rows(rows.X[is_waiting], swarm.ledger.X) == NO_MATCH]
    is_noisy, is_dynamic = (getattr(swarm, name, False) for name in ("noisy", "is_dynamic"))
    if not is_noisy and _are_answers(finished.X, is_new, pending):
        is_new[:] = True
    if is_dynamic and not is_new.all():
        raise ValueError(
            f"{source} has rows that were told before, whose values may be out of date; "
            "with dynamic=True, give tell() only the new rows"
        )
    new, numbers = finished.take(is_new), np.full(np.count_nonzero(is_new), UNNUMBERED)
    if not (is_noisy or is_dynamic) and (known := log.known(held=held)):
        numbers = _corrected_numbers(new.X, known, told_as)
    if is_new.all() and numbers.any():
        # Nothing shows that this sheet was told before, so it may be a new one with replicates.
        is_asked = pair(swarm.space, pending, new.X, ROUNDING) != NO_MATCH
        if is_asked.any() or not numbers.all():
            numbers[:] = UNNUMBERED
    new = new.renumbered(numbers)
    view = view_of(new.points(), swarm.space, schema.goals.sizes["G"], **{IS_TABLE_ROW: True})
    return ToldTable(filled_in(view), new.take(numbers > 0), rows.take(rows.status == INCOMPLETE))


def _judged(table: Any, schema: Schema) -> tuple[str, Judgement]:
    """Return what messages call the table, and its rows."""
    sheet = read_old_results(table, schema.problem, schema.space.kinds[0], True, "tell()")
    rows = judge(sheet.evaluations, schema)
    refuse_fractions(sheet, rows)
    if absent := absent_from(sheet, rows):
        raise ValueError(f"{sheet.source} has no column for {listed(absent)}")
    if len(rows) and (rows.status == PLANNED).all():
        raise ValueError(f"{sheet.source} has no results for {listed(schema.goals.needed)}")
    # Values outside the bounds are named as they are taken in, and so only once.
    if remarks := remarks_on(sheet, replace(rows, X=schema.space.snap(rows.X))):
        tell_of_reading(sheet, remarks)
    return sheet.source, rows


def _are_answers(X: Floats, is_new: Mask, pending: Floats) -> bool:
    """Tell whether all known rows answer designs that were proposed a second time.

    A growing table gets a further row for such a design, and has older rows that answer nothing.
    """
    order = np.argsort(~is_new, kind="stable")  # The new rows have the first choice.
    return bool((same_rows(pending, X[order]) != NO_MATCH)[~is_new[order]].all())


def _corrected_numbers(X: Floats, known: Points, in_table: Indices) -> Indices:
    """Return the number of the evaluation that each new row corrects, or UNNUMBERED.

    That evaluation has the same design, and is no longer in the table with its old values.
    """
    gone = known.take((~np.isin(known.numbers, in_table)).nonzero()[0])
    return np.append(gone.numbers, UNNUMBERED)[same_rows(gone.X, X)]
