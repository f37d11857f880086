"""A problem's own Pareto front, where that needs no network and no luck."""

import inspect
import itertools
import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..core.arrays import Floats
from ..core.pareto import front


def known_front(problem: Problem) -> Floats | None:
    """Return `problem.pareto_front()`, unless it would download, fails, or differs each call."""
    if problem.n_obj > 3 and (F := _many_objective_dtlz(problem)) is not None:
        return _checked(problem, F)
    if _may_download(problem):
        return None
    try:
        first, second = _fresh_front(problem), _fresh_front(problem)
    except Exception:  # pymoo raises a bare Exception where it has no front.
        return None
    return _checked(problem, first) if np.array_equal(first, second) else None


def _many_objective_dtlz(problem: Problem) -> Any:
    """Return the front that pymoo gives only for directions of the caller's, or not at all."""
    from pymoo.problems.many.dtlz import DTLZ7
    from pymoo.util.ref_dirs import get_reference_directions
    from scipy.stats import qmc

    m = problem.n_obj
    if type(problem) is DTLZ7:
        # Each of its first variables is optimal in two intervals, and the others at 0.
        unit = np.concatenate((qmc.Halton(m - 1, scramble=False).random(1000), np.eye(m - 1)))
        unit = np.concatenate((unit, np.ones((1, m - 1))))
        X = np.zeros((len(unit), problem.n_var))
        X[:, : m - 1] = np.interp(unit, [0, 0.5, 0.5 + 1e-9, 1], [0, 0.251412, 0.631627, 0.859401])
        return problem.evaluate(X)
    pymoos = type(problem)._calc_pareto_front.__module__.startswith("pymoo.problems.many.")
    if not pymoos or "DTLZ" not in type(problem).__name__ or _may_download(problem):
        return None
    partitions = next(p for p in itertools.count(2) if math.comb(m + p, p + 1) > 2000)
    try:
        return problem._calc_pareto_front(
            get_reference_directions("das-dennis", m, n_partitions=partitions)
        )
    except Exception:  # pymoo raises a bare Exception where it has no front.
        return None


def _fresh_front(problem: Problem) -> Any:
    try:
        return problem.pareto_front(use_cache=False, set_cache=False)
    except TypeError:  # An override that takes no arguments.
        return problem.pareto_front()


def _checked(problem: Problem, values: Any) -> Floats | None:
    if values is None:
        return None
    F = np.array(values, dtype=float, ndmin=2)
    if F.shape[1:] != (problem.n_obj,) or not len(F) or not np.isfinite(F).all():
        return None
    return F[front(F)]


def _may_download(problem: Problem) -> bool:
    """Tell whether the code for the front, or a wrapped problem's, reaches pymoo's `Remote`."""
    inner = [each for each in vars(problem).values() if isinstance(each, Problem)]
    if any(_may_download(each) for each in inner if vars(each) is not vars(problem)):
        return True
    waiting = [vars(cls).get("_calc_pareto_front") for cls in type(problem).__mro__]
    seen = set()
    while waiting:
        function = waiting.pop()
        if inspect.isfunction(function) and function not in seen:
            seen.add(function)
            if "Remote" in function.__code__.co_names:
                return True
            waiting += [function.__globals__.get(name) for name in function.__code__.co_names]
    return False
