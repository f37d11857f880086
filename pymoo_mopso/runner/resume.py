"""The start of a run with a journal: each learns what only the other has."""

import time
from collections import Counter

import numpy as np
from pymoo.core.problem import Problem

from ..bridge.algorithm import SwarmAlgorithm
from ..bridge.old_results import best_first_of, hints_from, is_among, lie_inside
from ..bridge.resuming import Record, held_apart_from, superseded, take_over
from ..core.arrays import Floats, Mask
from ..core.user_code import tell_user
from ..output.designs import FAILURES
from ..swarm.space import Space
from .adoption import adopt
from .editions import INCOMPLETE
from .evaluation import OK, Outcome
from .journal import Journal
from .numbers import DesignNumbers
from .rows import Row, inside_of, outcomes_of, points_in, positions_of, values_of
from .workers import Workers


def go_on_from(
    journal: Journal,
    algorithm: SwarmAlgorithm,
    workers: Workers,
    numbers: DesignNumbers,
    *,
    trust: bool,
    rerun_failed: bool,
) -> None:
    """Check the journal, give the algorithm its evaluations, and store those that it brings."""
    problem, swarm = algorithm.problem, algorithm.swarm
    if algorithm.repair is not None and not algorithm.is_initialized:
        # A repair may declare the variables to be integers, which the journal must know first.
        swarm.repaired(swarm.space.xl[None])

    def evaluate(X: Floats) -> list[Outcome]:
        return workers.check(list(swarm.space.decode(X)))

    rows, last_number, has_changed = adopt(journal, problem, swarm.space, evaluate, trust)
    inside = _where(rows, inside_of(rows, swarm.space))
    failed = _latest_failures(inside) if rerun_failed else []
    brought = [row for row in inside if row["brought_in"] and row["counts"]]
    stale = _where(brought, superseded(algorithm, points_in(brought, problem)))
    journal.count([row["id"] for row in failed + stale], counts=False)
    for row in failed + stale:
        row["counts"] = 0

    used = [row for row in inside if row["counts"] and row["status"] != INCOMPLETE]
    used_ids = {row["id"] for row in used}
    aside = [row for row in rows if row["counts"] and row["id"] not in used_ids]
    points = points_in(used, problem)
    X, values = _worth_a_hint(aside, points.X, problem)
    is_partial = lie_inside(X, swarm.space)
    repeated = best_first_of(values, is_partial, problem.n_obj)[: algorithm.pop_size * has_changed]
    record = Record(
        points,
        numbers=np.array([row["number"] for row in used], dtype=int),
        is_brought_in=np.array([row["brought_in"] for row in used], dtype=bool),
        unfinished={
            row["number"]: np.array(row["x"], dtype=float)
            for row in failed or _unfinished(inside, any(row["status"] == OK for row in rows))
        },
        last_number=last_number,
        set_aside=np.array([row["number"] for row in aside if not row["brought_in"]], dtype=int),
        hints=hints_from(X, values, problem, swarm.space),
        repeated=X[repeated],
    )
    if has_changed or aside:
        _tell_of_change(journal, used, aside, swarm.space, len(repeated))
    held = held_apart_from(algorithm, points)
    take_over(algorithm, record)
    numbers.add(points.X, points.F, record.numbers)
    if held is not None:
        reserved = swarm.ledger.reserve(len(held))
        journal.bring_in(reserved, held.X, outcomes_of(held, problem, time.time()))
        numbers.add(held.X, held.F, reserved)


def _where(rows: list[Row], is_taken: Mask) -> list[Row]:
    return [rows[i] for i in is_taken.nonzero()[0]]


def _worth_a_hint(aside: list[Row], done: Floats, problem: Problem) -> tuple[Floats, Floats]:
    """Return X and the values of the rows that have some, and were not evaluated again since."""
    rows = [row for row in aside if row["status"] not in FAILURES]
    X, values = positions_of(rows, problem.n_var), values_of(rows, problem)
    is_open = ~is_among(X, done)
    return X[is_open], np.where(np.isfinite(values), values, np.nan)[is_open]


def _latest_failures(rows: list[Row]) -> list[Row]:
    latest = {row["number"]: row for row in rows}
    return [row for row in latest.values() if row["status"] in FAILURES]


def _unfinished(rows: list[Row], has_worked: bool) -> list[Row]:
    """Return the failures that never counted, to be run again.

    Not those that were given that chance before, and none if nothing has ever worked: they would
    stop every later run too.
    """
    times = Counter(row["number"] for row in rows)
    open_rows = [row for row in rows if not row["counts"] and not row["brought_in"]]
    return [row for row in open_rows if has_worked and times[row["number"]] == 1]


def _tell_of_change(
    journal: Journal, used: list[Row], aside: list[Row], space: Space, n_repeated: int
) -> None:
    n_partial = int(np.count_nonzero(inside_of(aside, space)))
    parts = [f"Evaluations that still apply: {len(used)} of {len(used) + len(aside)}."]
    if len(aside) > n_partial:
        parts.append(f"Outside the bounds: {len(aside) - n_partial}.")
    if n_partial:
        again = f" (the best {n_repeated} are evaluated first)" if n_repeated else ""
        parts.append(f"Without an output that is needed now: {n_partial}{again}.")
    if aside:
        parts.append("Those inform any models, are never results, and still count in the budget.")
    tell_user(
        " ".join([f"the problem has changed since the journal {journal.path} began.", *parts])
    )
