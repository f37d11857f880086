"""The table of docs/drop-in.md, and those of docs/results/replacements.md.

python benchmarks/replacements.py [many] [directions] [targets] [dynamic] [overview] [speed]

The overview needs numba, for AGE-MOEA. The times are ratios in one run: give it an idle machine.
"""

import itertools
import time
from functools import partial

import moocore
import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import gmean

import replacement_problems as problems
import replacement_runs as runs
from pymoo_mopso import MOPSOCDRPlus
from pymoo_mopso.catalog.names import reference_directions
from recording import JOBS, mark, print_table, run_named
from replacement_problems import TARGETS, Case, case_named
from replacement_runs import PLUS

SEEDS = range(1, 12)  # MOPSOCDRPlus was tuned on seeds from 501.
LONG, SHORT = 20_000, 10_000  # Evaluations.


def over_seeds(run, *args):
    return Parallel(JOBS)(delayed(run)(*args, seed) for seed in SEEDS)


def ratio_cell(ours, theirs, is_higher_better=True):
    """Return our median over the peer's, with the mark of the rank-sum test."""
    sign = 1 if is_higher_better else -1
    ratio = np.median(ours) / np.median(theirs) if np.median(theirs) else np.inf
    return f"{ratio:.{3 if is_higher_better else 2}f} {mark(sign * ours, sign * theirs)}"


def print_grid(cases, cell):
    """Print a row for each problem, and a column for each number of objectives."""
    numbers = sorted({n_obj for _, n_obj in cases})
    rows = [
        [name, *(cell(name, n_obj) if (name, n_obj) in cases else "" for n_obj in numbers)]
        for name in dict.fromkeys(name for name, _ in cases)
    ]
    print_table(["objectives", *numbers], rows)


# The whole front.


def hypervolume(Z):
    """Of normalised points, with the reference point at 1.1."""
    Z, corner = Z[(Z < 1.1).all(axis=1)], np.full(Z.shape[1], 1.1)
    if len(Z) == 0:
        return 0.0
    if Z.shape[1] <= 5:
        return moocore.hypervolume(Z, ref=corner)
    return moocore.hv_approx(Z, ref=corner, nsamples=200_000, method="Rphi-FWE+")


def hypervolumes(peers, name, n_obj, evaluations=LONG):
    """Return ours for each seed, and then each peer's. An unknown front is pooled from all."""
    fronts = [over_seeds(runs.whole_front, who, name, n_obj, evaluations) for who in (PLUS, *peers)]
    case = case_named(name, n_obj)
    if case.ideal is None:
        pooled = moocore.filter_dominated(np.vstack(list(itertools.chain(*fronts))))
        case = Case(case.problem, pooled.min(axis=0), pooled.max(axis=0))
    return [np.array([hypervolume(case.scaled(F)) for F in own]) for own in fronts]


def many():
    def against_best(peers, name, n_obj):
        ours, *theirs = hypervolumes(peers, name, n_obj)
        return ratio_cell(ours, max(theirs, key=np.median))

    for cases in (problems.SET_ASIDE, problems.REGULAR, problems.IRREGULAR):
        print("Against the better of NSGA-III and RVEA, and then against SMS-EMOA:\n")
        print_grid(cases, partial(against_best, ["NSGA3", "RVEA"]))
        print_grid([each for each in cases if each[1] == 3], partial(against_best, ["SMSEMOA"]))


# Directions.


def distances_to_directions(who, name, n_obj):
    """Return each run's mean distance from the directions' points on the front to its nearest."""
    points = runs.usual_directions(n_obj)
    if "dtlz1" not in name:  # The other fronts are spheres.
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    fronts, case = over_seeds(runs.directed_front, who, name, n_obj), case_named(name, n_obj)
    return np.array([cdist(points, case.scaled(F)).min(axis=1).mean() for F in fronts])


def directions():
    def cell(name, n_obj):
        found = (distances_to_directions(who, name, n_obj) for who in (PLUS, "NSGA3"))
        return ratio_cell(*found, is_higher_better=False)

    for cases in (problems.DIRECTED_SET_ASIDE, problems.DIRECTED):
        print_grid(cases, cell)


# Targets.


def distances_to_front(who, name, n_obj):
    """Return each run's mean distance to the front, which is a sphere."""
    fronts, case = over_seeds(runs.targeted_front, who, name, n_obj), case_named(name, n_obj)
    return np.array([np.abs(np.linalg.norm(case.scaled(F), axis=1) - 1).mean() for F in fronts])


def achievements(who, name, n_obj):
    """Return the median of the best achievement value for each target."""
    fronts, case = over_seeds(runs.targeted_front, who, name, n_obj), case_named(name, n_obj)
    best = [[(case.scaled(F) - z).max(axis=1).min() for z in TARGETS[n_obj]] for F in fronts]
    return np.median(best, axis=0)


def targets():
    def cell(name, n_obj):
        ours, theirs = (achievements(who, name, n_obj) for who in (PLUS, "RNSGA2"))
        found = (distances_to_front(who, name, n_obj) for who in (PLUS, "RNSGA2"))
        return f"{ratio_cell(*found, is_higher_better=False)}, {(theirs - ours).min():.3f}"

    for cases in (problems.TARGETED_SET_ASIDE, problems.TARGETED):
        print_grid(cases, cell)


# Dynamic problems.


def mean_igds(who, name):
    return np.array(over_seeds(runs.mean_igd, who, name))


def dynamic():
    for names in (problems.DYNAMIC_SET_ASIDE, problems.DYNAMIC):
        found = [(mean_igds(PLUS, name), mean_igds("DNSGA2", name)) for name in names]
        cells = [ratio_cell(*each, is_higher_better=False) for each in found]
        print_table(names, [cells])


# Each of pymoo's algorithms on its own kind of problem.

TWO_OBJECTIVES = [("zdt1", 2), ("zdt3", 2), ("wfg4", 2)]
THREE_OBJECTIVES = [("dtlz2", 3), ("wfg4", 3), ("inverted dtlz2", 3)]
CONSTRAINED = [("mw3", 2), ("c2dtlz2", 3), ("carside", 3)]
WITH_DIRECTIONS = [("dtlz1", 3), ("dtlz2", 3), ("dtlz2", 5)]
WITH_TARGETS = [("dtlz2", 3), ("dtlz2", 5), ("wfg4", 4)]
CHANGING = [("df1",), ("df5",), ("df10",)]
WHOLE_FRONT_PEERS = {
    **dict.fromkeys(["NSGA2", "SPEA2", "GDE3", "NSDE", "CMOPSO", "MOPSO_CD"], TWO_OBJECTIVES),
    **dict.fromkeys(["SMSEMOA", "AGEMOEA", "AGEMOEA2"], THREE_OBJECTIVES),
    "CTAEA": CONSTRAINED,
}
OTHER_PEERS = {
    **dict.fromkeys(
        ["NSGA3", "UNSGA3", "RVEA", "MOEAD", "NSDER"], (distances_to_directions, WITH_DIRECTIONS)
    ),
    **dict.fromkeys(["RNSGA2", "RNSGA3"], (distances_to_front, WITH_TARGETS)),
    **dict.fromkeys(["DNSGA2", "KGB"], (mean_igds, CHANGING)),
}


def overview():
    """The geometric mean, over three problems, of our median over the peer's."""
    found = {
        who: [hypervolumes([who], *case, SHORT) for case in cases]
        for who, cases in WHOLE_FRONT_PEERS.items()
    }
    for who, (measure, cases) in OTHER_PEERS.items():
        found[who] = [(measure(PLUS, *case), measure(who, *case)) for case in cases]
    rows = []
    for who, pairs in found.items():
        ratios = [np.median(ours) / np.median(theirs) for ours, theirs in pairs]
        rows.append([who, f"{gmean(ratios):.3f}", ", ".join(f"{each:.3f}" for each in ratios)])
    print_table(["peer", "ratio", "on each problem"], rows)


def speed():
    """NSGA-III's processor time over ours, in turns over five seeds."""

    def cell(name, n_obj):
        algorithms = NSGA3(reference_directions(n_obj, runs.N_POINTS)), MOPSOCDRPlus()
        seconds = np.zeros(2)
        for seed, (k, algorithm) in itertools.product(SEEDS[:5], enumerate(algorithms)):
            start = time.process_time()
            minimize(case_named(name, n_obj).problem, algorithm, ("n_eval", LONG), seed=seed)
            seconds[k] += time.process_time() - start
        return f"{seconds[0] / seconds[1]:.1f}"

    print_grid(problems.with_objectives(["dtlz2", "wfg4"], [3, 5, 8, 10]), cell)


if __name__ == "__main__":
    run_named(many, directions, targets, dynamic, overview, speed)
