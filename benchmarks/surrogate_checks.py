"""The figures of docs/results/surrogate.md on noise, partial rows, predictions and cost.

python benchmarks/surrogate_checks.py [noise] [partial_rows] [options] [predictions] [large] [cost]

Needs what surrogate.py needs. Run `large` and `cost` on an idle machine, with BENCHMARK_JOBS=1.
"""

import collections
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

import simulators
import suites
from pymoo_mopso import MOPSOCDRSurrogate, NoiseWarning
from pymoo_mopso.problem.variables import space_of
from pymoo_mopso.surrogate.gaussian import GaussianProcess, Sample
from recording import JOBS, hypervolume, print_table, run_named

SEEDS = range(1, 12)


class Bowls(Problem):
    """The squared distances to 0.3 and to 0.7 in five variables."""

    def __init__(self):
        super().__init__(n_var=5, n_obj=2, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([((X - centre) ** 2).sum(axis=1) for centre in (0.3, 0.7)])

    def _calc_pareto_front(self):
        return self.evaluate(np.linspace(0.3, 0.7, 1000)[:, None] * np.ones(5))


class Noisy(Problem):
    def __init__(self, inner, deviation, seed):
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, xl=inner.xl, xu=inner.xu)
        self.inner, self.deviation, self.rng = inner, deviation, np.random.default_rng([seed, 1])

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.rng.normal(self.inner.evaluate(X), self.deviation)


class Crowded(Problem):
    """Two bowls in 20 variables, outside some balls."""

    def __init__(self, n_balls):
        super().__init__(n_var=20, n_obj=2, n_ieq_constr=n_balls, xl=0, xu=1)
        self.centres = np.random.default_rng(1).random((n_balls, 20))

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([((X - centre) ** 2).sum(axis=1) for centre in (0.3, 0.7)])
        out["G"] = 1.2 - np.linalg.norm(X[:, None] - self.centres, axis=2)


def share(problem, F):
    """Of the true front's hypervolume."""
    true = problem.pareto_front()
    corners = true.min(axis=0), true.max(axis=0)
    return hypervolume(F, *corners) / hypervolume(true, *corners)


def search(problem, evaluations, seed, **options):
    """Return the result, and whether it came with a warning of noise."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = minimize(problem, MOPSOCDRSurrogate(**options), ("n_eval", evaluations), seed=seed)
    return res, any(each.category is NoiseWarning for each in caught)


def for_seeds(function, *arguments, seeds=SEEDS):
    return np.array(Parallel(JOBS)(delayed(function)(*arguments, seed) for seed in seeds))


def noise():
    def run(problem, deviation, noisy, seed):
        res, is_warned = search(Noisy(problem, deviation, seed), 140, seed, noisy=noisy)
        return share(problem, problem.evaluate(res.X)), share(problem, res.F), is_warned

    cases = {
        "two bowls (5)": (Bowls(), 0.1),
        "zdt1 (10), displaced": (suites.DISPLACED["zdt1 (10), displaced"](), 0.05),
        "dtlz2 (8)": (get_problem("dtlz2", n_var=8), 0.05),
    }
    rows = []
    for name, case in cases.items():
        plain, noisy = (for_seeds(run, *case, noisy) for noisy in (False, True))
        medians = [f"{np.median(each[:, k]):.2f}" for each in (plain, noisy) for k in (0, 1)]
        error = np.median(np.abs(noisy[:, 1] - noisy[:, 0]))
        rows.append([name, case[1], *medians, f"{error:.3f}", int(plain[:, 2].sum())])
    header = ["has", "claims", "with noisy=True, has", "claims", "a claim's error", "warned"]
    print_table(["problem", "noise", *header], rows)


def partial_rows():
    def run(n_partial, seed):
        X = np.random.default_rng([seed, 1]).random((10 + n_partial, 5))
        F = Bowls().evaluate(X)
        F[10:, 1] = np.nan
        return share(Bowls(), search(Bowls(), 15, seed, sampling=Population.new(X=X, F=F))[0].F)

    for n_partial in (30, 0):
        worst = for_seeds(run, n_partial).min()
        print(f"With {n_partial} partial rows, the worst share is {worst:.2f}")


def options():
    def fewest(seed):
        problem, tried = simulators.Rankine(), collections.Counter()
        problem.callback = lambda X, out: tried.update(x["fluid"] for x in X)
        search(problem, 200, seed)
        return min(tried[fluid] for fluid in problem.fluids)

    def on_bounds(seed):
        problem = simulators.Coating()
        X = search(problem, 200, seed)[0].X
        return np.mean((problem.xl >= X) | (problem.xu <= X))

    print("rankine: the evaluations of the fluid that got fewest:", for_seeds(fewest))
    print("coating: the front's coordinates on a bound:", for_seeds(on_bounds).round(2))


def predictions():
    """Predict the next 20 evaluations after 100, and random points; also count false alarms."""

    def run(name, seed):
        problem = suites.small_budget_problems()[name]()
        res, is_warned = search(problem, 100, seed)
        space = space_of(problem)
        chosen = res.algorithm.ask(20).get("X")
        drawn = space.decode(space.sample(100, np.random.default_rng(seed)))
        within = []
        for X in (chosen, drawn):
            F, expected = problem.evaluate(X, return_values_of=["F"]), res.algorithm.predict(X)
            within.append(np.mean((np.abs(F - expected.F) <= 2 * expected.F_std)[np.isfinite(F)]))
        return *within, is_warned

    names = [*simulators.PROBLEMS, *suites.SET_ASIDE, *suites.RUGGED_SET_ASIDE]
    found = np.array([for_seeds(run, name, seeds=(1, 2)).mean(axis=0) for name in names])
    rows = zip([*names, "mean"], [*found, found.mean(axis=0)], strict=True)
    rows = [[name, *(f"{value:.0%}" for value in row)] for name, row in rows]
    print_table(["within two deviations", "its next points", "random points", "warned"], rows)


def large():
    """The share of the true front and the CPU seconds a point, as the variables grow."""

    def run(n_var, seed):
        problem, start = suites.Displaced(get_problem("zdt1", n_var=n_var)), time.process_time()
        F = search(problem, 200, seed)[0].F
        return share(problem, F), (time.process_time() - start) / 200

    rows = []
    for n_var in (10, 30, 100):
        found, seconds = np.median(for_seeds(run, n_var, seeds=SEEDS[:3]), axis=0)
        rows.append([n_var, f"{found:.2f}", f"{seconds:.2f}"])
    print_table(["variables", "share", "seconds a point"], rows)


def cost():
    """The CPU seconds for each point as a run grows, and one fit beside scikit-learn's."""
    rows = []
    for n_balls in (3, 50):
        algorithm = MOPSOCDRSurrogate()
        algorithm.setup(Crowded(n_balls), termination=("n_eval", 1000), seed=1)
        counts, seconds = [0], [time.process_time()]
        while algorithm.has_next():
            algorithm.next()
            counts.append(algorithm.evaluator.n_eval)
            seconds.append(time.process_time())
        edges = np.array([0, 100, 200, 300, 1000])
        each = np.diff(np.interp(edges, counts, seconds)) / np.diff(edges)
        rows.append([2 + n_balls, *(f"{value:.3f}" for value in each)])
    print_table(["outputs", "to 100", "to 200", "to 300", "to 1,000"], rows)

    U = np.random.default_rng(1).random((200, 20))
    y = np.sin(3 * U[:, :5]).prod(axis=1)
    start = time.process_time()
    GaussianProcess(20).tune(Sample.distinct(U, y), 40)
    ours = time.process_time() - start
    kernel = ConstantKernel() * Matern(np.ones(20), nu=2.5) + WhiteKernel(1e-3)
    with warnings.catch_warnings(action="ignore"):
        GaussianProcessRegressor(kernel, normalize_y=True).fit(U, y)
    print(f"scikit-learn's fit takes {(time.process_time() - start - ours) / ours:.0f} times ours")


if __name__ == "__main__":
    run_named(noise, partial_rows, options, predictions, large, cost)
