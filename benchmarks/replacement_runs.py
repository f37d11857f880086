"""The runs behind replacements.py: `MOPSOCDRPlus`, and each pymoo algorithm that it replaces."""

import importlib
from functools import cache

import numpy as np
from pymoo.core.callback import Callback
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from pymoo_mopso import MOPSOCDRPlus
from pymoo_mopso.catalog.names import reference_directions
from pymoo_mopso.core.pareto import front
from recording import cached
from replacement_problems import TARGETS, case_named

PLUS, N_POINTS = "MOPSOCDRPlus", 100
MODULES = {
    "AGEMOEA": "age",
    "AGEMOEA2": "age2",
    "SMSEMOA": "sms",
}
NEED_DIRECTIONS = ("NSGA3", "UNSGA3", "RVEA", "MOEAD", "CTAEA", "NSDER")
EPSILON = 0.01
N_CHANGES, EVALUATIONS_PER_CHANGE = 20, 1200


def peer_class(who):
    module = importlib.import_module(f"pymoo.algorithms.moo.{MODULES.get(who, who.lower())}")
    return getattr(module, who)


def returned_front(res, most):
    """Return the result; or the population's front if that is larger, as with NSGA-III."""
    if res.F is None:
        return np.empty((0, res.problem.n_obj))
    F = res.pop.get("F")[res.pop.get("CV")[:, 0] <= 0]
    F = F[front(F)]
    is_ours = isinstance(res.algorithm, MOPSOCDRPlus)
    return F if not is_ours and len(res.F) < len(F) <= most else res.F


@cached
def whole_front(who, name, n_obj, evaluations, seed):
    """Return the front of a run that has no preference, with 100 points."""
    if who == PLUS:
        algorithm = MOPSOCDRPlus()
    elif who in NEED_DIRECTIONS:
        algorithm = peer_class(who)(ref_dirs=reference_directions(n_obj, N_POINTS))
    else:
        sizes = {"archive_size": N_POINTS} if who == "MOPSO_CD" else {}
        algorithm = peer_class(who)(pop_size=N_POINTS, **sizes)
    problem = case_named(name, n_obj).problem
    res = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)
    return returned_front(res, N_POINTS)


@cache
def usual_directions(n_obj):
    """Return the 91, 210 and 156 directions of the NSGA-III paper."""
    if n_obj <= 5:
        return get_reference_directions("das-dennis", n_obj, n_partitions={3: 12, 5: 6}[n_obj])
    layers = [
        get_reference_directions("das-dennis", n_obj, n_partitions=n, scaling=scaling)
        for n, scaling in ((3, 1.0), (2, 0.5))
    ]
    return get_reference_directions("multi-layer", *layers)


@cached
def directed_front(who, name, n_obj, seed):
    """Return the front of a run of 20,000 evaluations that is given directions."""
    directions = usual_directions(n_obj)
    algorithm = (MOPSOCDRPlus if who == PLUS else peer_class(who))(ref_dirs=directions)
    res = minimize(case_named(name, n_obj).problem, algorithm, ("n_eval", 20_000), seed=seed)
    return returned_front(res, len(directions))


@cached
def targeted_front(who, name, n_obj, seed):
    """Return the front of a run of 4,000 evaluations that is given targets."""
    case = case_named(name, n_obj)
    targets = case.ideal + np.array(TARGETS[n_obj]) * (case.nadir - case.ideal)
    if who == "RNSGA3":  # Its directions around each target must fill a simplex evenly.
        n_each = {3: 45, 4: 56, 5: 35}[n_obj]
        algorithm = peer_class(who)(ref_points=targets, pop_per_ref_point=n_each)
    else:
        cls = MOPSOCDRPlus if who == PLUS else peer_class(who)
        algorithm = cls(ref_points=targets, epsilon=EPSILON)
    res = minimize(case.problem, algorithm, ("n_eval", 4000), seed=seed)
    return returned_front(res, np.inf)


class Clock(Callback):
    """Changes the problem after each 1,200 evaluations, and keeps the IGD before each change.

    The IGD is that of the designs' values at the time, whatever the algorithm believes.
    """

    def __init__(self):
        super().__init__()
        self.distances = []

    def notify(self, algorithm):
        problem = algorithm.problem
        if algorithm.evaluator.n_eval >= (len(self.distances) + 1) * EVALUATIONS_PER_CHANGE:
            F = problem.evaluate(algorithm.opt.get("X"))
            self.distances.append(IGD(problem.pareto_front(use_cache=False))(F))
            problem.tic(problem.taut)


@cached
def mean_igd(who, name, seed):
    """Return the mean IGD of a run through 20 changes of one of the DF problems."""
    algorithm = MOPSOCDRPlus(dynamic=True) if who == PLUS else peer_class(who)()
    clock, budget = Clock(), ("n_eval", N_CHANGES * EVALUATIONS_PER_CHANGE)
    minimize(get_problem(name), algorithm, budget, seed=seed, callback=clock)
    return float(np.mean(clock.distances))
