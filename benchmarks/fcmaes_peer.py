"""MOPSOCDRPlus against fcmaes's compiled MODE, for docs/results/speed.md.

Run it on an idle machine, after `pip install fcmaes`: python benchmarks/fcmaes_peer.py
"""

from functools import partial

import moocore
import numpy as np
from fcmaes.modecpp import MODE_C
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import Bounds

from pymoo_mopso import MOPSOCDRPlus
from recording import hypervolume, print_table
from speed import seconds

SEEDS, SIZE, LONG = range(1, 12), 100, 20_000
BUDGETS = np.unique(np.geomspace(3, LONG // SIZE, 25).round().astype(int) * SIZE).tolist()
EQUAL = 0.99  # Of the hypervolume that the worse of the two has after a long run.


def plus(problem, evaluations, seed):
    F = minimize(problem, MOPSOCDRPlus(), ("n_eval", evaluations), seed=seed).F
    return np.empty((0, problem.n_obj)) if F is None else F


def mode(is_genetic, problem, evaluations, seed):
    """It gets whole generations from the same pymoo problem, which is its fastest way."""
    sizes = problem.n_obj, problem.n_ieq_constr, Bounds(problem.xl, problem.xu), SIZE
    search = MODE_C(*sizes, nsga_update=is_genetic, rg=np.random.default_rng(seed))
    for _ in range(evaluations // SIZE):
        search.tell(np.hstack(problem.evaluate(search.ask(), return_values_of=["F", "G"])))
    F, G = problem.evaluate(search.population(), return_values_of=["F", "G"])
    return F[(G <= 0).all(axis=1)]


UPDATES = {"NSGA-II": partial(mode, True), "DE": partial(mode, False)}


def time_ratio(problem, *jobs):
    """Return the first job's CPU time over the second's. Each is a search and its budget."""
    runs = [partial(search, problem, evaluations) for search, evaluations in jobs]
    first, second = np.sum([[seconds(run, seed) for run in runs] for seed in [*SEEDS] * 3], axis=0)
    return first / second


def compared(name):
    """MODE has whichever of its two updates is better on the problem."""
    problem = get_problem(name)
    pool = moocore.filter_dominated(np.vstack([plus(problem, LONG, seed) for seed in SEEDS]))

    def quality(search, evaluations=LONG):
        fronts = [search(problem, evaluations, seed) for seed in SEEDS]
        return np.median([hypervolume(F, pool.min(axis=0), pool.max(axis=0)) for F in fronts])

    update = max(UPDATES, key=lambda each: quality(UPDATES[each]))
    both = plus, UPDATES[update]
    wanted = EQUAL * min(map(quality, both))
    needs = [next(n for n in BUDGETS if quality(search, n) >= wanted) for search in both]
    ratios = [time_ratio(problem, *zip(both, n, strict=True)) for n in ((LONG, LONG), needs)]
    return [name, update, f"{ratios[0]:.1f}", *(f"{n:,}" for n in needs), f"{ratios[1]:.2g}"]


if __name__ == "__main__":
    header = ["problem", "update", "equal budget", "ours needs", "MODE needs", "equal front"]
    print_table(header, map(compared, ["zdt1", "zdt4", "dtlz2", "welded_beam", "osy"]))
