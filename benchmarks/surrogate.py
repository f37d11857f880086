"""The comparisons on published problems and simulators, for docs/results/surrogate.md.

python benchmarks/surrogate.py [simulated] [published] [matching] [gp] [botorch] [others]
    [set_aside] [rugged] [first] [long] [picture]

Needs `pip install optuna coco-experiment`, what simulators.py names, `torch` for gp, and `botorch`
for botorch. surrogate_runs.py says how to compare with an earlier release.
"""

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import simulators
import suites
from pymoo_mopso import MOPSOCDRSurrogate
from pymoo_mopso.output.fronts import plot_fronts
from pymoo_mopso.problem.design import goals_of
from recording import mark, print_table, run_named
from surrogate_runs import SEEDS, compare, fraction, fractions, runs_of, timed_runs


def simulated():
    compare(list(simulators.PROBLEMS))


def published():
    compare(list(suites.EXPENSIVE), with_tpe=True)


def matching():
    """When NSGA-II, at the better of two sizes, matches our 200: a median of three seeds."""
    names = list(suites.EXPENSIVE)
    steps = (200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000)
    runs = [runs_of(f"nsga2-{size}", names, steps[-1], SEEDS[:3]) for size in (20, 100)]

    def needs(name, wanted):
        for n in steps:
            if any(
                np.median([fraction(name, 1, F[:n]) for F in each[name]]) >= wanted for each in runs
            ):
                return f"{n:,}"
        return f"over {steps[-1]:,}"

    ours = np.median(fractions("surrogate", names), axis=1)
    print_table(["problem", "NSGA-II needs"], zip(names, map(needs, names, ours), strict=True))


def gp():
    """A run of GPSampler takes a minute, and with five objectives over a quarter of an hour."""
    every = list(suites.EXPENSIVE)
    names = [*every[:4], "wfg4 (8)", "tnk", "welded_beam", *every[-3:]]
    for who in ("surrogate", "GPSampler"):
        print(who, f"{fractions(who, names, 100, seeds=[1]).mean():.2f}", flush=True)


def botorch():
    """The front and the CPU time after 100 evaluations, with one seed: a run takes minutes."""
    names, rows = ["zdt3 (10)", "dtlz2 (8)", "welded_beam", "bbob-biobj 10 (5)", "wfg4 (8)"], []
    runs = [timed_runs(who, names, 100, [1]) for who in ("surrogate", "botorch")]
    for name in names:
        both = [each[name][0] for each in runs]
        shown = [(f"{fraction(name, 1, F):.2f}", f"{seconds:.1f}") for F, seconds in both]
        rows.append([name, *shown[0], *shown[1]])
    print_table(["problem", "ours", "seconds", "qLogNEHVI", "seconds"], rows)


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
    found = runs_of("surrogate", list(suites.SMALL_CONSTRAINED), 200)
    needed = [np.median([needed_by(name, F) for F in runs]) for name, runs in found.items()]
    print_table(["problem", *found], [["evaluations", *(f"{n:.0f}" for n in needed)]])


def needed_by(name, F):
    def is_enough(n):
        if name == "osy":  # The reference point and the threshold that SAMO-COBRA publishes.
            return osy_volume(F[:n]) >= 95_592
        return fraction(name, 1, F[:n]) >= 0.95

    return next(filter(is_enough, range(1, len(F) + 1)), np.inf)


def osy_volume(F):
    corner = np.array([0.0, 386.0])
    inside = F[(corner > F).all(axis=1)]
    return moocore.hypervolume(inside, ref=corner) if len(inside) else 0.0


def long():
    names = list(suites.EXPENSIVE)
    ours, plus = (
        fractions("surrogate", names, 1000, seeds=SEEDS[:3]),
        fractions("plus", names, 1000),
    )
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
    comparisons = simulated, published, matching, gp, botorch, others, set_aside, rugged, first
    run_named(*comparisons, long, picture)
