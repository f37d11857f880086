"""The problems of replacements.py, each with its ideal and nadir point where those are known."""

from functools import cache
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from pymoo.problems.many.dtlz import ScaledProblem
from pymoo.problems.multi.wrm import WRM

from pymoo_mopso.catalog.known_front import known_front


class Case(NamedTuple):
    """A problem, and the corners of the box around its front; None if they are not known."""

    problem: Problem
    ideal: np.ndarray | None = None
    nadir: np.ndarray | None = None

    def scaled(self, F):
        return (F - self.ideal) / (self.nadir - self.ideal)


class InvertedSphere(Problem):
    """DTLZ2, maximised: the front is the sphere's part that bulges towards the ideal point."""

    def __init__(self, n_obj):
        super().__init__(n_var=n_obj + 9, n_obj=n_obj, xl=0, xu=1)
        self.inner = get_problem("dtlz2", n_var=self.n_var, n_obj=n_obj)

    def _evaluate(self, X, out, *args, **kwargs):
        F = self.inner.evaluate(X)
        radius = np.linalg.norm(F, axis=1, keepdims=True)
        out["F"] = radius - F


@cache
def case_named(name, n_obj):
    """Return one of pymoo's problems; "scaled" multiplies objective k by 10 to the power of k."""
    zero, one, k = np.zeros(n_obj), np.ones(n_obj), np.arange(1, n_obj + 1)
    if name.startswith("scaled "):
        plain = case_named(name.removeprefix("scaled "), n_obj)
        return Case(ScaledProblem(plain.problem, 10), zero, plain.nadir * 10.0 ** (k - 1))
    if name.startswith("wfg"):
        n_position = max(4, 2 * (n_obj - 1))
        return Case(get_problem(name, n_var=n_position + 10, n_obj=n_obj), zero, 2.0 * k)
    if name.startswith("zcat"):
        return Case(get_problem(name, n_var=n_obj + 10, n_obj=n_obj), zero, k**2.0)
    if name in ("dtlz1", "dtlz1^-1", "c1dtlz1"):
        return Case(get_problem(name, n_var=n_obj + 4, n_obj=n_obj), zero, one / 2)
    if name == "inverted dtlz2":
        return Case(InvertedSphere(n_obj), zero, one)
    if "dtlz" in name and name != "dtlz7":
        return Case(get_problem(name, n_var=n_obj + 9, n_obj=n_obj), zero, one)
    sizes = {"n_var": n_obj + 9, "n_obj": n_obj} if name == "dtlz7" else {}
    problem = WRM() if name == "water resources" else get_problem(name, **sizes)
    front = known_front(problem)
    return Case(problem) if front is None else Case(problem, front.min(0), front.max(0))


def with_objectives(names, numbers):
    return [(name, n_obj) for name in names for n_obj in numbers]


REGULAR = [
    *with_objectives(["dtlz1", "dtlz2", "dtlz4", "scaled dtlz2"], [3, 5, 8, 10]),
    *with_objectives([f"wfg{k}" for k in (1, 2, 4, 6, 7, 9)], [3, 5, 8, 10]),
]
IRREGULAR = [
    *with_objectives(["dtlz1^-1", "inverted dtlz2", "dtlz7"], [3, 5, 8]),
    ("carside", 3),
    ("water resources", 5),
]
# These were chosen before any tuning, and played no part in it.
SET_ASIDE = [
    *with_objectives(["wfg3", "wfg5", "wfg8"], [3, 5, 10]),
    *zip([f"zcat{k}" for k in (1, 2, 3, 4, 5, 7, 9, 11, 13)], [3, 5, 8] * 3, strict=True),
]

DIRECTED = with_objectives(["dtlz1", "dtlz2", "scaled dtlz2", "wfg4"], [3, 5, 8])
DIRECTED_SET_ASIDE = with_objectives(["dtlz4", "wfg7"], [3, 5, 8])

# Targets are shares of the front's ranges. Each list has some on either side of the front.
TARGETS = {
    3: [[0.3, 0.4, 0.6], [0.9, 0.6, 0.5]],
    4: [[0.2, 0.5, 0.3, 0.4], [0.8, 0.4, 0.6, 0.7]],
    5: [[0.1, 0.3, 0.2, 0.4, 0.2], [0.7, 0.5, 0.6, 0.3, 0.6], [0.5, 0.1, 0.4, 0.2, 0.3]],
}
TARGETED = with_objectives(["dtlz2", "scaled dtlz2", "dtlz4", "wfg4"], [3, 4, 5])
TARGETED_SET_ASIDE = with_objectives(["wfg5", "wfg7", "wfg8"], [3, 5])

DYNAMIC = [f"df{k}" for k in (1, 2, 3, 5, 6, 7, 9, 10, 12, 13)]
DYNAMIC_SET_ASIDE = [f"df{k}" for k in (4, 8, 11, 14)]
