"""The `run` command."""

import time
from argparse import Namespace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.termination import get_termination

from ..algorithms.mopso_cdr_plus import MOPSOCDRPlus
from ..algorithms.mopso_cdr_surrogate import USUAL_EVALUATIONS, MOPSOCDRSurrogate
from ..bridge.algorithm import SwarmAlgorithm
from ..catalog.known_front import known_front
from ..catalog.names import algorithm_named, built_for, problem_named
from ..core.files import check_writable
from ..indicators import MaximumSpread, Spacing
from ..journal.editions import designs_in
from ..output.results import designs_of, has_estimates
from ..records.judge import Judgement
from ..runner.minimize import minimize_async
from .console import say
from .designs import check_files, front_lines, least_violation, summary, write_files
from .progress import Progress


def run(arguments: Namespace) -> None:
    """Run one algorithm once and summarise its front."""
    problem = problem_named(arguments.problem)
    arguments.algorithm = arguments.algorithm or (
        "mopso-cdr-plus" if arguments.ref_point else "mopso-cdr"
    )
    named = algorithm_named(arguments.algorithm, arguments.archive_size, arguments.ref_point)
    algorithm = built_for(named, problem)
    _check(arguments, algorithm)
    if arguments.ref_point:  # An algorithm from a file was built without them.
        algorithm.ref_points = arguments.ref_point
    if arguments.start:
        algorithm.sampling, algorithm.variables_only = arguments.start, arguments.variables_only
    algorithm.setup(problem, termination=_termination(arguments, algorithm), seed=arguments.seed)
    algorithm.return_least_infeasible = True
    start, progress = time.perf_counter(), Progress()
    try:
        res = _search(arguments, problem, algorithm, progress)
    except BaseException as error:
        progress.close()
        if algorithm.is_initialized:
            res = getattr(error, "result", None)
            res = res if isinstance(res, Result) else algorithm.result()
            if res.opt is not None:
                _report(arguments, algorithm, res, time.perf_counter() - start, ", stopped early")
        raise
    progress.close()
    best, spent = _best(res), algorithm.evaluator.n_eval
    if len(best) == 0:
        raise RuntimeError(f"none of {spent} evaluations gave finite values for this problem")
    if best.cv[0] > 0:
        say(*_write(arguments, res, best))
        raise RuntimeError(
            f"no feasible point was found in {spent} evaluations; "
            f"the least violation is {least_violation(best)}"
        )
    _report(arguments, algorithm, res, time.perf_counter() - start, "")


def _is_async(arguments: Namespace) -> bool:
    options = ("jobs", "journal", "timeout", "retries", "workdir", "template")
    return any(getattr(arguments, name) for name in options) or arguments.keep != "all"


def _check(arguments: Namespace, algorithm: Algorithm) -> None:
    if _is_async(arguments) and not isinstance(algorithm, SwarmAlgorithm):
        raise ValueError(
            "--jobs, --journal, --timeout, --retries and --workdir need one of this package's "
            f"swarms, such as mopso-cdr-plus, not {arguments.algorithm}"
        )
    if arguments.start and not isinstance(algorithm, SwarmAlgorithm):
        raise ValueError(f"--start needs one of this package's swarms, not {arguments.algorithm}")
    if arguments.ref_point and not isinstance(algorithm, MOPSOCDRPlus | MOPSOCDRSurrogate):
        raise ValueError(
            f"--ref-point needs mopso-cdr-plus or mopso-cdr-surrogate, not {arguments.algorithm}"
        )
    if arguments.variables_only and not arguments.start:
        raise ValueError("--variables-only is about the old results: give --start too")
    if arguments.rerun_failed and not arguments.journal:
        raise ValueError("--rerun-failed needs the --journal that has the failures")
    check_files(arguments, arguments.journal, arguments.start)
    if arguments.journal:
        check_writable(arguments.journal)


def _termination(arguments: Namespace, algorithm: Algorithm) -> Termination:
    usual = USUAL_EVALUATIONS if isinstance(algorithm, MOPSOCDRSurrogate) else 20_000
    budget = get_termination("n_eval", arguments.evals or usual)
    if not arguments.time_limit:
        return budget
    clock = get_termination("time", arguments.time_limit)
    return TerminateIfAny(budget, clock) if arguments.evals else clock


def _search(arguments: Namespace, problem: Problem, algorithm: Any, progress: Progress) -> Result:
    if not _is_async(arguments):
        while algorithm.has_next():
            algorithm.next()
            progress.show(algorithm)
        return algorithm.result()
    algorithm.evaluator.callback = lambda _: progress.show(algorithm)
    passed_on = ("journal", "timeout", "retries", "rerun_failed", "workdir", "template", "keep")
    options = {name: getattr(arguments, name) for name in passed_on}
    options["n_workers"] = None if arguments.jobs == -1 else arguments.jobs or 1
    return minimize_async(
        problem, algorithm, copy_algorithm=False, trust_journal=arguments.trust, **options
    )


def _best(res: Result) -> Judgement:
    """Return the front so far, or else the least violation."""
    return designs_of([] if res.opt is None else list(res.opt), res.problem)


def _report(
    arguments: Namespace, algorithm: Algorithm, res: Result, seconds: float, note: str
) -> None:
    problem, best = algorithm.problem, _best(res)
    F, written = best.F, _write(arguments, res, best)
    lines = {"evaluations": str(algorithm.evaluator.n_eval), "seconds": f"{seconds:.2f}"}
    if n_failed := getattr(algorithm, "n_failed", 0):
        lines["failed"] = str(n_failed)
    lines |= front_lines(best, has_estimates(res))
    if len(F) > 1:
        lines |= {"Spacing": f"{Spacing()(F):.4g}", "Maximum Spread": f"{MaximumSpread()(F):.4g}"}
    is_whole_front = getattr(algorithm, "ref_points", None) is None
    reference = known_front(problem) if is_whole_front else None
    if reference is not None and problem.n_obj > 1 and best.cv[0] == 0:
        ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
        span[span == 0] = 1.0  # Normalised, as in a study.
        lines["IGD+"] = f"{IGDPlus((reference - ideal) / span)((F - ideal) / span):.4g}"
    say(summary(_title(arguments) + note, lines), *written)


def _title(arguments: Namespace) -> str:
    return f"{arguments.algorithm} on {arguments.problem}, seed {arguments.seed}"


def _write(arguments: Namespace, res: Result, best: Judgement) -> list[str]:
    # A journal has only measurements, whose front is not that of the estimates.
    shows_journal = arguments.journal and arguments.html and not has_estimates(res)
    recorded = designs_in(arguments.journal) if shows_journal else None
    reference = known_front(res.problem) if arguments.plot else None
    titles = arguments.problem, arguments.algorithm
    return write_files(arguments, best, recorded, _title(arguments), titles, reference)
