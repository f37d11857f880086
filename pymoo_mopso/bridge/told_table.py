"""A table that is given to `tell`: by names, in the user's signs, and perhaps told before."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..core.arrays import Floats, Indices, Mask
from ..core.points import Points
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
        confirmed: The rows that were told like this, under their numbers.
        partial: The rows that have some results, and stay pending.
    """

    new: Population
    corrected: Points
    confirmed: Points
    partial: Judgement


def read(table: Any, problem: Problem, swarm: Swarm, log: EvaluationLog) -> ToldTable:
    """Read a told table, and change nothing."""
    source, rows = _judged(table, Schema.of(problem, swarm.space))
    is_waiting = np.isin(rows.status, (PLANNED, PENDING, INCOMPLETE))
    is_finished = ~is_waiting & ~rows.has(Verdict.IN_DOUBT) & ~np.isnan(rows.X).any(axis=1)
    points, held = rows.take(is_finished).points(), swarm.held()
    numbers = log.match(points, rows.goals, held=held, cheap=rows.evaluations.derived_names)
    is_new = numbers == NO_MATCH
    # A pending point that has a row without results is answered by no other row.
    pending = swarm.ledger.X[same_rows(rows.X[is_waiting], swarm.ledger.X) == NO_MATCH]
    is_noisy, is_dynamic = (getattr(swarm, name, False) for name in ("noisy", "is_dynamic"))
    if not is_noisy:
        is_new |= _answers_again(points.X, is_new, pending)
    if is_dynamic and not is_new.all():
        raise ValueError(
            f"{source} has rows that were told before, whose values may be out of date; "
            "with dynamic=True, give tell() only the new rows"
        )
    confirmed = points.numbered(numbers).take((~is_new).nonzero()[0])
    new = points.take(is_new.nonzero()[0]).numbered(UNNUMBERED)
    if not (is_noisy or is_dynamic):
        reach = 0.0 if len(confirmed) else ROUNDING  # A table of new rows may have rounded them.
        is_unasked = pair(swarm.space, pending, new.X, reach) == NO_MATCH
        known = log.known(points, held=held)
        new = new.numbered(_corrected_numbers(new.X, is_unasked, known, numbers))
    individuals = filled_in(view_of(new, swarm.space, problem.n_ieq_constr, **{IS_TABLE_ROW: True}))
    corrected = new.take(new.numbers.nonzero()[0])
    return ToldTable(individuals, corrected, confirmed, rows.take(rows.status == INCOMPLETE))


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


def _answers_again(X: Floats, is_new: Mask, pending: Floats) -> Mask:
    """Mark the known rows that answer a design which was proposed a second time.

    A table that grows gets a further row for that, and then its earlier rows answer nothing. So
    known rows are answers only if all of them can be, or if the table has nothing else to offer.
    """
    order = np.argsort(~is_new, kind="stable")
    is_answer = np.zeros(len(X), dtype=bool)
    is_answer[order] = same_rows(pending, X[order]) != NO_MATCH
    is_growing = is_new.any() and not is_answer[~is_new].all()
    return is_answer & (not is_growing)


def _corrected_numbers(X: Floats, is_unasked: Mask, known: Points, in_table: Indices) -> Indices:
    """Return the number of the evaluation that each new row corrects, or UNNUMBERED.

    That evaluation has the same design, and is no longer in the table with its old values.
    """
    gone = known.take((~np.isin(known.numbers, in_table)).nonzero()[0])
    numbers = np.full(len(X), UNNUMBERED)
    numbers[is_unasked] = np.append(gone.numbers, UNNUMBERED)[same_rows(gone.X, X[is_unasked])]
    return numbers
