"""How a run evaluates its own points: on arrays if it may, and how many at a time."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.starmap import StarmapParallelization

from ..core.arrays import Floats
from ..core.points import Points
from ..core.user_code import program_output
from ..core.values import copied
from ..problem.elementwise import filling_blanks
from ..records.individuals import OUTPUTS, STANDARD_KEYS
from ..records.points import points_of

POPULATION_HOOKS = (
    "infill",
    "advance",
    "_initialize_infill",
    "_initialize_advance",
    "_infill",
    "_advance",
)
hooks_of = operator.attrgetter(*POPULATION_HOOKS)


def is_plain(evaluator: Evaluator) -> bool:
    """Tell whether an evaluator is pymoo's as it comes, and so need not see any individual."""
    return (
        type(evaluator) is Evaluator
        and evaluator.callback is None
        and evaluator.evaluate_values_of == OUTPUTS
        and vars(evaluator).keys().isdisjoint(("eval", "_eval"))
    )


def evaluated(algorithm: Algorithm, X: Floats) -> Points:
    """Evaluate the pending generation, without pymoo's evaluator."""
    problem, numbers = algorithm.problem, algorithm.swarm.ledger.generation_numbers
    if len(X) == 0:
        return failed(problem, X, 0)
    # A plain, unconstrained problem is spared the empty G and H that the evaluator asks for.
    needs_only_F = type(problem).do is Problem.do and problem.callback is None
    out = problem.evaluate(
        algorithm.swarm.space.decode(X),
        return_values_of=["F"] if needs_only_F and not problem.n_constr else list(OUTPUTS),
        return_as_dictionary=True,
        algorithm=algorithm,
    )
    refuse_moved_points(out)
    extras = C = None
    if keys := [key for key in out if key not in STANDARD_KEYS and out[key] is not None]:
        extras = [{key: _row(out[key], i, len(X)) for key in keys} for i in range(len(X))]
    if problem.n_constr:
        counts = (("G", problem.n_ieq_constr), ("H", problem.n_eq_constr))
        C = np.concatenate([out[key].reshape(len(X), n) for key, n in counts if n], axis=1)
    F, numbered = out["F"].reshape(len(X), problem.n_obj), np.arange(numbers.start, numbers.stop)
    return points_of(X, F, C, problem.n_ieq_constr, algorithm.n_iter, numbered, extras)


def guarded(run: Any, evaluate: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Evaluate a run's pending generation, and let the run know of an exception."""
    problem = run.algorithm.problem
    refuse_lost_runner(problem)
    try:
        if not problem.elementwise:
            return evaluate(*args, **kwargs)
        with filling_blanks(problem):
            return evaluate(*args, **kwargs)
    except Exception as error:
        if (said := program_output(error)) and hasattr(error, "add_note"):  # From Python 3.11.
            error.add_note(f"The program said:\n{said}")
        run.note_exception()
        raise


def failed(problem: Problem, X: Floats, generation: int) -> Points:
    """Return points without any values."""
    F, C = (np.full((len(X), n), np.nan) for n in (problem.n_obj, problem.n_constr))
    return points_of(X, F, C if problem.n_constr else None, problem.n_ieq_constr, generation, 0)


def refuse_moved_points(out: Mapping[str, Any]) -> None:
    """Raise if a problem says that it has evaluated other points."""
    if "X" in out:
        raise ValueError('the problem sets out["X"]; move points with repair= instead')


def _row(values: Any, i: int, n: int) -> Any:
    """Return a point's share of an output; all of it, if it is not one value a point."""
    return copied(values[i]) if np.shape(values)[:1] == (n,) else values


def refuse_lost_runner(problem: Problem) -> None:
    """Raise if a problem's runner has lost its workers, which pymoo leaves out of a pickle."""
    if not problem.elementwise:
        return
    runner = _runner_of(problem)
    for cls, workers in ((StarmapParallelization, "starmap"), (DaskParallelization, "client")):
        if isinstance(runner, cls) and not hasattr(runner, workers):
            raise RuntimeError(
                f"the problem's {cls.__name__} lost its {workers} when it was pickled or copied; "
                f"set algorithm.problem.elementwise_runner = {cls.__name__}(...) again"
            )


def _runner_of(problem: Problem) -> Any:
    inner = vars(problem).get("__object__")  # What one of pymoo's wrappers evaluates.
    return (inner if isinstance(inner, Problem) else problem).elementwise_runner


def workers_of(problem: Problem) -> int | None:
    """Return how many points a problem's runner evaluates at a time; None if it does not tell."""
    runner = _runner_of(problem)
    if type(runner) is LoopedElementwiseEvaluation:
        return 1
    if hasattr(runner, "joblib"):
        return runner.joblib.effective_n_jobs(runner.n_jobs)
    if hasattr(getattr(runner, "client", None), "nthreads"):  # Dask's.
        return sum(runner.client.nthreads().values()) or None
    pool = getattr(getattr(runner, "starmap", None), "__self__", None)
    return getattr(pool, "_processes", None)  # A pool of `multiprocessing` has no public count.
