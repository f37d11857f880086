"""The comparisons and the picture of docs/results/surrogate.md.

python benchmarks/surrogate.py [simulated] [published] [matching] [gp] [others] [set_aside]
    [rugged] [first] [ablation] [long] [picture]

Needs `pip install optuna coco-experiment`, what simulators.py names, and `torch` for gp. For a
column that compares with 0.2.0, unpack that release and name its folder in the variable RELEASED.
"""

import json
import os
import pickle
import subprocess
import sys
import warnings
from functools import cache, partial
from pathlib import Path

import moocore
import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import laboratory
import simulators
import suites
from optuna_peer import every_trial
from pymoo_mopso import MOPSOCDRPlus, MOPSOCDRSurrogate
from pymoo_mopso.catalog.names import Genetic
from pymoo_mopso.output.fronts import plot_fronts
from pymoo_mopso.problem.design import goals_of
from pymoo_mopso.surrogate import bandit as sources
from pymoo_mopso.surrogate.model import SurrogateModel
from pymoo_mopso.surrogate.scouts import Scouting
from recording import JOBS, cached, changed, every_point, hypervolume, mark, print_table, run_named

SEEDS = range(1, 12)  # It was tuned on seeds from 101.
HERE = Path(__file__).parent
STORED = json.loads((HERE / "simulators.json").read_text())
PROBLEMS = suites.small_budget_problems()
PEERS = {"0.2.0": "released", "NSGA2(20)": "nsga2-20", "TPE": "TPESampler"}


def without(*unwanted):
    return sources.Bandit, {"in_use": tuple(s for s in sources.SOURCES if s not in unwanted)}


VARIANTS = {  # A class, and the attributes that take a mechanism away from it.
    "no converging points": without(sources.CONVERGING),
    "no polished points": without(sources.POLISHED),
    "no cautious points": without(sources.CAUTIOUS),
    "no local points": without(sources.LOCAL),
    "no wide points": without(sources.WIDE),
    "no points in gaps": without(sources.GAP),
    "scouts start afresh": (Scouting, {"goes_on": False}),
    "constraints by regression only": (SurrogateModel, {"compares_models": False}),
    "five points at a time": (MOPSOCDRSurrogate, {"_step_size": lambda self: None}),
}

_RUN_RELEASED = """
import pickle, sys, warnings
sys.path[:0] = sys.argv[1:3]
import recording, suites
from pymoo_mopso import MOPSOCDRSurrogate
warnings.simplefilter("ignore")
name, evaluations, *seeds = sys.argv[3:]
make = suites.small_budget_problems()[name]
runs = [recording.every_point(make(), MOPSOCDRSurrogate(), int(evaluations), int(s)) for s in seeds]
sys.stdout.buffer.write(pickle.dumps(runs))
"""


def algorithm_for(who, problem):
    if who.startswith("nsga2"):
        return Genetic(partial(NSGA2, pop_size=int(who.split("-")[1])))(problem)
    return MOPSOCDRPlus() if who == "plus" else MOPSOCDRSurrogate()


@cached
def evaluated(who, name, evaluations, seed):
    """Return the objectives of every evaluated point, in order."""
    problem = PROBLEMS[name]()
    with changed(*VARIANTS.get(who, (None, {}))), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if who.endswith("Sampler"):
            return every_trial(problem, who, evaluations, seed)
        return every_point(problem, algorithm_for(who, problem), evaluations, seed)


@cached
def released_runs(who, name, evaluations, seeds):
    arguments = [os.environ["RELEASED"], HERE, name, *map(str, (evaluations, *seeds))]
    command = [sys.executable, "-c", _RUN_RELEASED, *arguments]
    return pickle.loads(subprocess.run(command, capture_output=True, check=True).stdout)


@cache
def reference(name):
    """Return an ideal, a nadir and a hypervolume: stored, or medians of three long runs."""
    if stored := STORED.get(name):
        return np.array(stored["ideal"]), np.array(stored["nadir"]), stored["hypervolume"]
    return long_run_reference("plus", name)


@cached
def long_run_reference(who, name):
    runs = [evaluated(who, name, 20_000, seed) for seed in (1, 2, 3)]
    fronts = [moocore.filter_dominated(F[np.isfinite(F).all(axis=1)]) for F in runs]
    corners = [np.median([end(F, axis=0) for F in fronts], axis=0) for end in (np.min, np.max)]
    return *corners, np.median([hypervolume(F, *corners) for F in fronts])


def share(name, F):
    ideal, nadir, whole = reference(name)
    return hypervolume(F, ideal, nadir) / whole


def runs_of(who, names, evaluations, seeds=SEEDS):
    """Return a list of runs for each problem."""
    if who == "released":
        found = Parallel(JOBS)(delayed(released_runs)(who, n, evaluations, seeds) for n in names)
        return dict(zip(names, found, strict=True))
    cases = [(who, name, evaluations, seed) for name in names for seed in seeds]
    runs = iter(Parallel(JOBS)(delayed(evaluated)(*case) for case in cases))
    return {name: [next(runs) for _ in seeds] for name in names}


def shares(who, names, evaluations=200, at=None, seeds=SEEDS):
    """Return a row of shares for each problem, after the first `at` of the evaluations."""
    runs = runs_of(who, names, evaluations, seeds)
    return np.array([[share(name, F[:at]) for F in runs[name]] for name in names])


def peers():
    return {k: who for k, who in PEERS.items() if who != "released" or "RELEASED" in os.environ}


def compare(names, with_tpe=False):
    """Print medians over the seeds, and how ours compare with each peer's."""
    ours = [shares("surrogate", names, at=at) for at in (50, 100, 200)]
    titles = [title for title in peers() if with_tpe or title != "TPE"]
    theirs = [shares(PEERS[title], names) for title in titles]
    rows = [
        [name, *(f"{np.median(each[i]):.2f}" for each in ours)]
        + [f"{np.median(each[i]):.2f} {mark(ours[-1][i], each[i])}" for each in theirs]
        for i, name in enumerate(names)
    ]
    rows.append(["mean", *(f"{np.median(each, axis=1).mean():.3f}" for each in ours + theirs)])
    print_table(["problem", "at 50", "at 100", "at 200", *titles], rows)
    print("The means of all runs:", *(f"{each.mean():.3f}" for each in ours + theirs))


def simulated():
    compare(list(simulators.PROBLEMS))


def published():
    compare(list(suites.EXPENSIVE), with_tpe=True)


def matching():
    """When NSGA-II, at the better of two sizes, has our share at 200: a median of three seeds."""
    names = list(suites.EXPENSIVE)
    steps = (200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000)
    runs = [runs_of(f"nsga2-{size}", names, steps[-1], SEEDS[:3]) for size in (20, 100)]

    def needs(name, wanted):
        for n in steps:
            if any(np.median([share(name, F[:n]) for F in each[name]]) >= wanted for each in runs):
                return f"{n:,}"
        return f"over {steps[-1]:,}"

    ours = np.median(shares("surrogate", names), axis=1)
    print_table(["problem", "NSGA-II needs"], zip(names, map(needs, names, ours), strict=True))


def gp():
    """A run of GPSampler takes a minute, and with five objectives over a quarter of an hour."""
    every = list(suites.EXPENSIVE)
    names = [*every[:4], "wfg4 (8)", "tnk", "welded_beam", *every[-3:]]
    for who in ("surrogate", "GPSampler"):
        print(who, f"{shares(who, names, 100, seeds=[1]).mean():.2f}", flush=True)


def others():
    compare(list(suites.DISPLACED))
    compare(list(suites.LAYOUTS))


def set_aside():
    compare(list(suites.SET_ASIDE), with_tpe=True)


def rugged():
    compare(list(suites.RUGGED_SET_ASIDE), with_tpe=True)
    compare(list(suites.RUGGED), with_tpe=True)


def first():
    """The evaluations until 95% of the hypervolume, as medians."""
    names, who = list(suites.SMALL_CONSTRAINED), {"ours": "surrogate"} | peers()
    who = {title: who[title] for title in ("ours", "0.2.0") if title in who}
    needed = np.array(
        [
            [np.median([needed_by(name, F) for F in runs]) for name, runs in found.items()]
            for found in (runs_of(each, names, 200) for each in who.values())
        ]
    )
    rows = [[name, *(f"{n:.0f}" for n in row)] for name, row in zip(names, needed.T, strict=True)]
    print_table(["problem", *who], rows)
    print(f"The geometric mean of the ratios: {np.exp(np.log(needed[0] / needed[-1]).mean()):.2f}")


def needed_by(name, F):
    def is_enough(n):
        if name == "osy":  # The reference point and the threshold that SAMO-COBRA publishes.
            return osy_volume(F[:n]) >= 95_592
        return share(name, F[:n]) >= 0.95

    return next(filter(is_enough, range(1, len(F) + 1)), np.inf)


def osy_volume(F):
    corner = np.array([0.0, 386.0])
    inside = F[(corner > F).all(axis=1)]
    return moocore.hypervolume(inside, ref=corner) if len(inside) else 0.0


def ablation():
    """Means of four tuning seeds, on problems of several kinds."""
    budgets = {
        **dict.fromkeys(["airfoil", "rankine", "opamp", "dtlz2 (10, five objectives)"], 200),
        **dict.fromkeys(["dtlz7 (8)", "bbob-biobj 10 (5)", "zdt3 (10), displaced"], 200),
        **dict.fromkeys(["wfg7 (10, three objectives)", "c2dtlz2 (7)"], 200),
        **dict.fromkeys(suites.LAYOUTS, 200),
        "osy": 30,
    }
    rows = []
    for who in ("surrogate", *VARIANTS):
        found = [
            shares(who, [name], n, seeds=range(101, 105)).mean() for name, n in budgets.items()
        ]
        rows.append([who, *(f"{value:.2f}" for value in found), f"{np.mean(found):.3f}"])
    print_table(["variant", *budgets, "mean"], rows)
    for variant, name, seeds in (
        ("no local points", "wind farm, 45", range(113, 137)),
        ("constraints by regression only", "wind farm, one constraint", range(101, 117)),
    ):
        for who in ("surrogate", variant):
            print(f"{who} on {name}: {shares(who, [name], seeds=seeds).mean():.2f}")
    for who in ("surrogate", "no wide points"):
        found = Parallel(JOBS)(delayed(finds_the_option)(who, seed) for seed in range(101, 131))
        print(f"{who}: {sum(found)} of {len(found)} runs end with the hidden option")


def finds_the_option(who, seed):
    with changed(*VARIANTS.get(who, (None, {}))), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        res = minimize(laboratory.hidden_option(), MOPSOCDRSurrogate(), ("n_eval", 80), seed=seed)
    return all(x["kind"] == "c" for x in res.X)


def long():
    names = list(suites.EXPENSIVE)
    ours, plus = shares("surrogate", names, 1000, seeds=SEEDS[:3]), shares("plus", names, 1000)
    rows = [
        [name, f"{np.median(a):.2f} {mark(a, b)}", f"{np.median(b):.2f}"]
        for name, a, b in zip(names, ours, plus, strict=True)
    ]
    print_table(["problem", "surrogate", "MOPSOCDRPlus"], rows)


def picture():
    problem = get_problem("zdt3", n_var=10)
    algorithms = {"MOPSOCDRSurrogate()": MOPSOCDRSurrogate(), "NSGA2(pop_size=20)": NSGA2(20)}
    fronts = {n: minimize(problem, a, ("n_eval", 200), seed=1).F for n, a in algorithms.items()}
    title = "ZDT3 with 10 variables after 200 evaluations; the true front is grey"
    figure = plot_fronts(fronts, goals_of(problem), title, problem.pareto_front())
    figure.savefig("docs/pictures/surrogate.png", dpi=100)


if __name__ == "__main__":
    comparisons = simulated, published, matching, gp, others, set_aside, rugged, first
    run_named(*comparisons, ablation, long, picture)
