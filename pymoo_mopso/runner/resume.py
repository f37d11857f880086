"""The start of a run with a journal: each learns what only the other has."""

import time
from collections import Counter

import numpy as np

from ..bridge.algorithm import SwarmAlgorithm
from ..bridge.resuming import Record, held_apart_from, take_over
from ..core.arrays import Floats
from ..swarm.space import Space
from .evaluation import OK, Outcome
from .identity import facts_of, refuse_other_shape, refuse_other_values
from .journal import Journal
from .rows import Row, outcomes_of, points_in
from .workers import Workers


def go_on_from(journal: Journal, algorithm: SwarmAlgorithm, workers: Workers, trust: bool) -> None:
    """Check the journal, give the algorithm its evaluations, and store those that it brings."""
    problem, swarm = algorithm.problem, algorithm.swarm
    if algorithm.repair is not None and not algorithm.is_initialized:
        # A repair may declare the variables to be integers, which the journal must know first.
        swarm.repaired(swarm.space.xl[None])

    def evaluate(X: Floats) -> list[Outcome]:
        return workers.check(list(swarm.space.decode(X)))

    stored, facts, rows = journal.facts(), facts_of(problem, swarm.space), journal.rows()
    counted = [row for row in rows if row["counts"]]
    if counted:  # Otherwise any problem may take the file.
        refuse_other_shape(journal, stored, facts)
        if trust:
            facts["trusted_up_to"] = rows[-1]["id"]
        else:
            refuse_other_values(journal, stored, facts, counted, problem, evaluate)
    else:
        facts["begins_after"] = rows[-1]["id"] if rows else 0
    journal.upgrade()
    journal.note({**facts, "settings_at_end": facts["settings"], "code_at_end": facts["code"]})

    points = points_in(counted, problem)
    brought = held_apart_from(algorithm, points)
    unfinished = _unfinished(rows, (stored | facts).get("begins_after", 0), swarm.space)
    record = Record(
        points,
        numbers=np.array([row["number"] for row in counted], dtype=int),
        is_brought_in=np.array([row["brought_in"] for row in counted], dtype=bool),
        unfinished={row["number"]: np.array(row["x"], dtype=float) for row in unfinished},
        last_number=max((row["number"] for row in rows), default=0),
    )
    take_over(algorithm, record)
    if brought is not None:
        outcomes = outcomes_of(brought, problem, time.time())
        journal.bring_in(swarm.ledger.reserve(len(brought)), brought.X, outcomes)


def _unfinished(rows: list[Row], begins_after: int, space: Space) -> list[Row]:
    """Return the failures that never counted, to be run again.

    Not those that were given that chance before, and none if nothing has ever worked: they would
    stop every later run too.
    """
    if not any(row["status"] == OK for row in rows):
        return []
    times = Counter(row["number"] for row in rows)
    return [
        row
        for row in rows
        if not row["counts"]
        and times[row["number"]] == 1
        and row["id"] > begins_after
        # Version 1 does not say which rows were those of a problem that had the file before.
        and len(row["x"]) == len(space.xl)
        and not space.outside(np.array([row["x"]])).any()
    ]
