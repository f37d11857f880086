"""The tables and the picture of docs/surrogate.md.

python benchmarks/surrogate.py [results] [gp] [long] [ablation] [cost] [picture]

Needs `pip install optuna coco-experiment`, and `torch` for gp.
"""

import time
from functools import partial

import moocore
import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import suites
from optuna_peer import every_trial
from pymoo_mopso import MOPSOCDRPlus, MOPSOCDRSurrogate
from pymoo_mopso.catalog.names import Genetic
from pymoo_mopso.design.problem import goals_of
from pymoo_mopso.output.fronts import plot_fronts
from pymoo_mopso.surrogate.radial import Form, RadialModel
from pymoo_mopso.surrogate.search import SurrogateSwarm
from recording import JOBS, cached, changed, every_point, hypervolume, mark, print_table, run_named

SEEDS = range(1, 12)  # It was tuned on seeds from 101.
NAMES, SOURCES = list(suites.EXPENSIVE), SurrogateSwarm.sources
VARIANTS = {  # A class, and the attributes that take a mechanism away from it.
    **{
        f"no {name} points": (SurrogateSwarm, {"sources": tuple(s for s in SOURCES if s != name)})
        for name in SOURCES
    },
    "one form, trend and scale": (
        RadialModel,
        {"forms": (Form(),), "trends": (False,), "n_scales": 1},
    ),
}


def algorithm_for(who, problem):
    if who.startswith("nsga2"):
        return Genetic(partial(NSGA2, pop_size=int(who.split("-")[1])))(problem)
    return MOPSOCDRPlus() if who == "plus" else MOPSOCDRSurrogate()


@cached
def small_budget(who, name, evaluations, seed):
    """Return the objectives of every evaluated point, in order, and the CPU seconds."""
    problem, start = suites.EXPENSIVE[name](), time.process_time()
    if who.endswith("Sampler"):
        F = every_trial(problem, who, evaluations, seed)
    else:
        with changed(*VARIANTS.get(who, (None, {}))):
            F = every_point(problem, algorithm_for(who, problem), evaluations, seed)
    return F, time.process_time() - start


@cached
def yardstick(who, name):
    """Return the ideal, the nadir and the hypervolume of 20,000 evaluations, as a median of 3."""
    fronts = [non_dominated(small_budget(who, name, 20_000, seed)[0]) for seed in (1, 2, 3)]
    corners = [np.median([end(F, axis=0) for F in fronts], axis=0) for end in (np.min, np.max)]
    return *corners, np.median([hypervolume(F, *corners) for F in fronts])


def non_dominated(F):
    return moocore.filter_dominated(F[np.isfinite(F).all(axis=1)])


def share(name, F):
    ideal, nadir, whole = yardstick("plus", name)
    return hypervolume(F, ideal, nadir) / whole


def shares(who, evaluations, at=None, seeds=SEEDS, names=NAMES):
    """Return a row of shares for each problem, after the first `at` of the evaluations."""
    cases = [(who, name, evaluations, seed) for name in names for seed in seeds]
    runs = Parallel(JOBS)(delayed(small_budget)(*case) for case in cases)
    found = [share(case[1], F[:at]) for case, (F, _) in zip(cases, runs, strict=True)]
    return np.reshape(found, (len(names), len(seeds)))


def results():
    ours, early = shares("surrogate", 200), shares("surrogate", 200, 100)
    peers = [shares(who, 200) for who in ("nsga2-20", "TPESampler")]
    peers_early = [shares(who, 200, 100) for who in ("nsga2-20", "TPESampler")]
    rows = [
        [name, *(f"{np.median(each[i]):.2f}" for each in (early, ours))]
        + [f"{np.median(each[i]):.2f} {mark(ours[i], each[i])}" for each in peers]
        + [matching(name, np.median(ours[i]))]
        for i, name in enumerate(NAMES)
    ]
    means = [f"{np.median(each, axis=1).mean():.3f}" for each in (early, ours, *peers)]
    print_table(
        ["problem", "100", "200", "NSGA2(20)", "TPE", "NSGA-II needs"],
        [*rows, ["mean", *means, ""]],
    )
    for who, each in zip(("NSGA2(20)", "TPE"), peers_early, strict=True):
        marks = "".join(map(mark, early, each))
        print(f"At 100, {who} has {np.median(each, axis=1).mean():.3f}: {marks}")


def matching(name, wanted):
    """Return when NSGA-II, at the better of two sizes, has that share: a median of three seeds."""
    steps = (200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000)
    runs = [
        [small_budget(f"nsga2-{n}", name, steps[-1], s)[0] for s in SEEDS[:3]] for n in (20, 100)
    ]
    for n in steps:
        if any(np.median([share(name, F[:n]) for F in each]) >= wanted for each in runs):
            return f"{n:,}"
    return f"over {steps[-1]:,}"


def gp():
    """A run of GPSampler takes a minute, and with five objectives over a quarter of an hour."""
    names = [*NAMES[:4], "wfg4 (8)", "tnk", "welded_beam", *NAMES[-3:]]
    rows = []
    for name in names:
        runs = [small_budget(who, name, 100, 1) for who in ("surrogate", "GPSampler")]
        rows.append([*(share(name, F) for F, _ in runs), *(seconds for _, seconds in runs)])
    lines = zip([*names, "mean"], [*rows, np.mean(rows, axis=0)], strict=True)
    header = ["problem", "ours", "GPSampler", "our CPU seconds", "its CPU seconds"]
    print_table(header, [[name, *(f"{value:.2f}" for value in row)] for name, row in lines])


def long():
    ours, plus = shares("surrogate", 1000, seeds=SEEDS[:3]), shares("plus", 1000)
    rows = zip(NAMES, ours, plus, strict=True)
    rows = [
        [name, f"{np.median(a):.2f} {mark(a, b)}", f"{np.median(b):.2f}"] for name, a, b in rows
    ]
    print_table(["problem", "surrogate", "MOPSOCDRPlus"], rows)


def ablation():
    rows = []
    for who in ("surrogate", *VARIANTS):
        found = [shares(who, 200, at, (101, 102)).mean() for at in (100, 200)]
        rows.append([who, *(f"{value:.3f}" for value in found)])
    print_table(["variant", "100", "200"], rows)


def cost():
    for n_var, evaluations in ((10, 200), (10, 2000), (100, 200)):
        problem, start = get_problem("zdt1", n_var=n_var), time.process_time()
        F = minimize(problem, MOPSOCDRSurrogate(), ("n_eval", evaluations), seed=1).F
        seconds, volume = time.process_time() - start, hypervolume(F, 0, np.ones(2))
        print(f"{n_var} variables, {evaluations} evaluations: {seconds:.1f} s, volume {volume:.2f}")


def picture():
    problem = get_problem("zdt3", n_var=10)
    algorithms = {"MOPSOCDRSurrogate()": MOPSOCDRSurrogate(), "NSGA2(pop_size=20)": NSGA2(20)}
    fronts = {n: minimize(problem, a, ("n_eval", 200), seed=1).F for n, a in algorithms.items()}
    title = "ZDT3 with 10 variables after 200 evaluations; the true front is grey"
    figure = plot_fronts(fronts, goals_of(problem), title, problem.pareto_front())
    figure.savefig("docs/surrogate.png", dpi=100)


if __name__ == "__main__":
    run_named(results, gp, long, ablation, cost, picture)
