"""`minimize`, for evaluations that take long and may fail."""

import contextlib
import copy
import os
from typing import Any, NoReturn

from pymoo.core.problem import LoopedElementwiseEvaluation, Problem
from pymoo.core.result import Result
from pymoo.util.misc import termination_from_tuple

from ..algorithms.mopso_cdr_plus import MOPSOCDRPlus
from ..bridge.algorithm import SwarmAlgorithm, run_of
from ..bridge.options import PymooOptions
from ..bridge.resuming import record_of, resume, with_todays_units
from ..core.checks import number, whole_number
from ..journal.description import description_at_end
from ..journal.store import Journal
from ..problem.design import DesignProblem, simulator_of
from ..problem.elementwise import filling_blanks
from ..storage.settings import first_difference, settings_of
from .dispatch import Dispatcher
from .folders import KEEP_OPTIONS, Folders
from .pools import pool_for
from .resume import with_journal
from .signals import interruptible
from .workers import Workers

_PYMOO_ARGUMENTS = {*PymooOptions.__annotations__, "progress"}  # The last is `setup`'s own.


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
    rerun_failed: bool = False,
    workdir: str | os.PathLike[str] | None = None,
    template: str | os.PathLike[str] | None = None,
    keep: str = "all",
    copy_algorithm: bool = True,
    copy_termination: bool = True,
    **kwargs: Any,
) -> Result:
    """Run a swarm as pymoo's `minimize` does, but give each free worker a new point at once.

    Args:
        problem: Any pymoo problem. It is evaluated one point at a time, in worker processes.
        algorithm: One of this package's algorithms. One that has run, or a checkpoint, goes on:
            with the bounds and goals of `problem`, and with `termination` if that is given.
        termination: Any pymoo termination. An evaluation limit is met exactly.
        n_workers: How many evaluations run at a time: by default, one for each core or for each
            of the executor's workers.
        executor: A `concurrent.futures` executor or a Dask client, in place of local processes.
        journal: An SQLite file that records each evaluation as it ends. A run goes on from the
            evaluations that it finds there, and counts them in its budget.
        timeout: The seconds after which an evaluation has failed.
        retries: How often a point that raises, times out or kills its worker is tried again.
        max_failures: The number of failed points in a row at which a point that has worked is
            evaluated again. If it fails too, or there is none, the run stops with the error.
        trust_journal: Take the journal's values without evaluating any of its points again.
        rerun_failed: Evaluate the journal's failed points again first, as after mending their
            cause. Each then counts once in the budget.
        workdir: A folder in which each evaluation gets a new one, named by its number, as its
            current folder. What it prints goes to `evaluation.log` there.
        template: A folder whose content is copied into each of those.
        keep: `"all"` of those folders, or only those of `"failures"`.
        copy_algorithm, copy_termination: Whether the run works on a copy, as in `minimize`.
        **kwargs: As for `minimize`: `seed`, `verbose`, `progress`, `callback`, `save_history`,
            `return_least_infeasible`, `output`, `display`, `evaluator` and `archive`.

    Each individual of the result has its `evaluation_number`, as in the journal and the folders.
    Whatever stops the run early, such as Ctrl-C or SIGTERM, is raised with the result so far as
    its attribute `result`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a pymoo Problem, not {problem!r}")
    if isinstance(problem, DesignProblem) and type(problem)._evaluate is DesignProblem._evaluate:
        simulator_of(problem)
    if not isinstance(algorithm, SwarmAlgorithm):
        raise TypeError(
            f"minimize_async needs one of this package's swarms, such as MOPSOCDRPlus(), "
            f"not {type(algorithm).__name__}"
        )
    if unknown := sorted(kwargs.keys() - _PYMOO_ARGUMENTS):
        raise TypeError(f"minimize_async has no argument {unknown[0]!r}")
    if isinstance(algorithm, MOPSOCDRPlus) and algorithm.dynamic:
        _refuse_dynamic(has_journal=journal is not None)
    n_workers = None if n_workers is None else whole_number("n_workers", n_workers)
    timeout = None if timeout is None else number("timeout", timeout, least=1e-3)
    retries, max_failures = (
        whole_number("retries", retries, 0),
        whole_number("max_failures", max_failures),
    )
    folders = _checked_folders(workdir, template, keep)
    if rerun_failed and (journal is None or algorithm.evaluator.n_eval):
        raise ValueError("rerun_failed needs a journal, and an algorithm that has not yet run")
    is_own, is_new = problem is algorithm.problem, algorithm.problem is None
    algorithm = copy.deepcopy(algorithm) if copy_algorithm else algorithm
    termination = copy.deepcopy(termination) if copy_termination else termination
    if is_new:
        algorithm.setup(problem, termination=termination, **kwargs)
    if journal is not None and algorithm.repair is not None and not algorithm.is_initialized:
        # A repair may declare the variables to be integers, which the journal must know first.
        algorithm.swarm.repaired(algorithm.swarm.space.xl[None])
    run = run_of(algorithm)
    record, schema = None, run.schema
    if journal is not None or not is_new:
        record = record_of(run, algorithm.problem if is_own else problem)
        schema = record.designs.schema
    problem = schema.problem
    with interruptible(), contextlib.ExitStack() as stack:
        book = None
        if journal is not None:
            book = Journal(journal)
            stack.callback(book.close)
        if folders:
            stack.callback(folders.close)
        pool = pool_for(problem, executor, n_workers, timeout)
        stack.callback(pool.close)
        workers = Workers(pool, algorithm.random_state, folders, retries)
        if book and record:
            record = with_journal(record, algorithm, book, workers, trust_journal, rerun_failed)
            stack.callback(_note_end, book, problem)
        elif record:
            record = with_todays_units(record, run)
        if termination is not None and not is_new:
            _go_on_until(termination_from_tuple(termination), algorithm)
        if record:
            resume(run, record)
        stack.enter_context(filling_blanks(problem, LoopedElementwiseEvaluation()))
        unstarted = stack.enter_context(run.handing_out())
        try:
            Dispatcher(algorithm, workers, book, schema, unstarted, max_failures).run()
        except BaseException as error:
            _attach_result(error, algorithm)
            raise
    return _result_of(algorithm)


def _note_end(journal: Journal, problem: Problem) -> None:
    """Store the problem's last state, if the disk allows: it only spares the next run a check."""
    with contextlib.suppress(ValueError, OSError):
        journal.note(description_at_end(problem))


def _refuse_dynamic(has_journal: bool) -> NoReturn:
    if has_journal:
        raise ValueError(
            "dynamic=True cannot be used with a journal, whose stored values would be wrong once "
            "the problem has changed; use minimize, or ask and tell"
        )
    raise ValueError(
        "dynamic=True cannot be used with minimize_async, whose workers have copies of the problem "
        "that do not see its changes; use minimize with an elementwise_runner, or ask and tell"
    )


def _go_on_until(termination: Any, algorithm: SwarmAlgorithm) -> None:
    """Give a run another termination. The same one again stays, with all that it has seen."""
    old = termination_from_tuple(algorithm.termination)
    if first_difference(settings_of(old), settings_of(termination)):
        algorithm.termination = termination


def _checked_folders(workdir: Any, template: Any, keep: str) -> Folders | None:
    if keep not in KEEP_OPTIONS:
        raise ValueError(f"keep must be 'all' or 'failures', not {keep!r}")
    for name, path in (("workdir", workdir), ("template", template)):
        if not isinstance(path, str | os.PathLike | None):
            raise TypeError(f"{name} must be the path of a folder, not {path!r}")
    if workdir is None and (template is not None or keep != "all"):
        raise ValueError("template and keep are about the evaluations' folders: give workdir too")
    return None if workdir is None else Folders(workdir, template, keep)


def _result_of(algorithm: SwarmAlgorithm) -> Result:
    res = algorithm.result()
    res.algorithm = algorithm
    return res


def _attach_result(error: Any, algorithm: SwarmAlgorithm) -> None:
    with contextlib.suppress(Exception):  # Nothing must hide the error itself.
        error.result = _result_of(algorithm)
        error.add_note(  # Python 3.10 has no notes.
            "The result so far is this exception's .result; at a prompt, sys.last_value.result"
        )
