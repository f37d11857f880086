"""A table that is given to `tell`: by names, in the user's signs, and perhaps told before."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..core.pareto import equal_rows
from ..core.points import Points
from ..problem.schema import Schema
from ..records.evaluations import INCOMPLETE, PENDING, PLANNED, Evaluations
from ..records.judge import Judgement, Verdict, judge
from ..swarm.loop import Swarm
from ..swarm.recently_told import Keys, keys_of
from ..tables.headings import listed
from ..tables.reading import read_old_results
from .views import filled_in, view_of
from .warm_start import absent_from, refuse_fractions, remarks_on, tell_of_reading

_FROM_A_TABLE = -3  # In place of a number, in the key of a row's values.


class ToldTable(NamedTuple):
    """What a table brings that is new.

    Attributes:
        finished: The rows that have all their results, or have failed.
        keys: By which those will be recognised if they come again.
        partial: The rows that have some results, and stay pending.
    """

    finished: Population
    keys: Keys
    partial: Judgement


def read(table: Any, problem: Problem, swarm: Swarm, aside: Evaluations) -> ToldTable:
    """Read a told table, and change nothing. `aside` has the known rows that the swarm lacks."""
    space, schema = swarm.space, Schema.of(problem, swarm.space)
    sheet = read_old_results(table, problem, space.kinds[0], True, "tell()")
    rows = judge(sheet.evaluations, schema)
    refuse_fractions(sheet, rows)
    if absent := absent_from(sheet, rows):
        raise ValueError(f"{sheet.source} has no column for {listed(absent)}")
    if len(rows) and (rows.status == PLANNED).all():
        raise ValueError(f"{sheet.source} has no results for {listed(schema.goals.needed)}")
    # Values outside the bounds are named as they are taken in, and so only once.
    if remarks := remarks_on(sheet, replace(rows, X=space.snap(rows.X))):
        tell_of_reading(sheet, remarks)

    is_finished = ~np.isin(rows.status, (PLANNED, PENDING, INCOMPLETE))
    is_finished &= ~rows.has(Verdict.IN_DOUBT) & ~np.isnan(rows.X).any(axis=1)
    points = rows.take(is_finished).points()
    keys = _keys_of(points)
    is_new = ~swarm.ledger.recently_told.has(keys)
    for known in (*swarm.held(), *([judge(aside, schema).points()] if len(aside) else ())):
        is_new &= ~np.isin(keys, _keys_of(known))
    if not getattr(swarm, "noisy", False):  # A point that was asked again gives the same row again.
        order = np.argsort(~is_new, kind="stable")
        is_new[order[equal_rows(swarm.ledger.X, points.X[order]) >= 0]] = True
    if getattr(swarm, "is_dynamic", False) and not is_new.all():
        raise ValueError(
            f"{sheet.source} has rows that were told before, whose values may be out of date; "
            "with dynamic=True, give tell() only the new rows"
        )
    view = view_of(points.take(is_new.nonzero()[0]), space, problem.n_ieq_constr)
    return ToldTable(filled_in(view), keys[is_new], rows.take(rows.status == INCOMPLETE))


def _keys_of(points: Points) -> Keys:
    return keys_of(_FROM_A_TABLE, points.X, points.F)
