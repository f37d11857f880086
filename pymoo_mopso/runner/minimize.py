"""`minimize`, for evaluations that take long and may fail."""

import contextlib
import copy
import os
import time
import uuid
from concurrent.futures import wait
from typing import Any

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem
from pymoo.core.result import Result

from ..bridge.algorithm import SwarmAlgorithm
from ..bridge.elementwise import tolerant
from ..bridge.resuming import take_over
from ..core.checks import number, whole_number
from ..storage.settings import settings_of
from .dispatch import Dispatcher
from .evaluation import Outcome
from .identity import facts_of, points_in, refuse_other
from .journal import Journal
from .pools import ForeignPool, LocalPool

_PYMOOS = {
    *("seed", "verbose", "progress", "callback", "save_history", "return_least_infeasible"),
    *("output", "display", "evaluator", "archive"),
}


def minimize_async(
    problem: Problem,
    algorithm: SwarmAlgorithm,
    termination: Any = None,
    *,
    n_workers: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    retries: int = 0,
    max_failures: int = 25,
    trust_journal: bool = False,
    copy_algorithm: bool = True,
    copy_termination: bool = True,
    **kwargs: Any,
) -> Result:
    """Run a swarm as pymoo's `minimize` does, but give each free worker a new point at once.

    Args:
        n_workers: How many evaluations run at a time: by default, one for each core or for each
            of the executor's workers.
        executor: A `concurrent.futures` executor or a Dask client, in place of local processes.
        journal: An SQLite file that records each evaluation as it ends. A run goes on from the
            evaluations that it finds there, and counts them in its budget.
        timeout: The seconds after which an evaluation has failed.
        retries: How often a point that raises, times out or kills its worker is tried again.
        max_failures: The number of failed points in a row at which the run stops with their error.
        trust_journal: Take the journal's values even if the problem's name or settings differ.
        **kwargs: As for `minimize`: `seed`, `verbose`, `callback` and so on.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a pymoo Problem, not {problem!r}")
    if not isinstance(algorithm, SwarmAlgorithm):
        raise TypeError(
            f"minimize_async needs one of this package's swarms, such as MOPSOCDRPlus(), "
            f"not {type(algorithm).__name__}"
        )
    if unknown := sorted(kwargs.keys() - _PYMOOS):
        raise TypeError(f"minimize_async has no argument {unknown[0]!r}")
    n_workers = None if n_workers is None else whole_number("n_workers", n_workers)
    timeout = None if timeout is None else number("timeout", timeout, least=1e-3)
    limits = whole_number("retries", retries, 0), whole_number("max_failures", max_failures)
    algorithm = copy.deepcopy(algorithm) if copy_algorithm else algorithm
    if algorithm.problem is None:
        termination = copy.deepcopy(termination) if copy_termination else termination
        algorithm.setup(problem, termination=termination, **kwargs)
    problem = algorithm.problem
    with contextlib.ExitStack() as stack:
        book = None
        if journal is not None:
            book = Journal(journal)
            stack.callback(book.close)
        pool = (
            LocalPool(problem, n_workers, timeout)
            if executor is None
            else ForeignPool(problem, executor, n_workers, timeout)
        )
        stack.callback(pool.close)
        if book:
            _go_on_from(book, algorithm, pool, trust_journal)
            stack.callback(lambda: book.note({"settings_at_end": settings_of(problem)}))
        stack.enter_context(tolerant(problem, LoopedElementwiseEvaluation()))
        Dispatcher(algorithm, pool, book, *limits).run()
    res = algorithm.result()
    res.algorithm = algorithm
    return res


def _go_on_from(
    journal: Journal, algorithm: SwarmAlgorithm, pool: LocalPool | ForeignPool, trust: bool
) -> None:
    problem, swarm = algorithm.problem, algorithm.swarm
    if algorithm.repair is not None and not algorithm.is_initialized:
        # A repair may declare the variables to be integers, which the journal must know first.
        swarm.repaired(swarm.space.xl[None])

    def evaluate(x: list[float]) -> Outcome:
        ticket, submitted = uuid.uuid4().hex, time.time()
        future = pool.submit(swarm.space.decode(np.array([x]))[0], ticket)
        wait([future], pool.deadline)
        return pool.outcome(future, ticket, submitted)

    facts, rows = facts_of(problem, swarm.space), journal.rows()
    refuse_other(journal, facts, rows, None if trust else evaluate)
    journal.note({**facts, "settings_at_end": facts["settings"]})
    if rows := rows[algorithm.evaluator.n_eval :]:  # A used algorithm has seen the first ones.
        take_over(algorithm, points_in(rows, problem))
