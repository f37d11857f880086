"""What limits and cheap outputs gain, and how fast old results are read, for docs/results/.

python benchmarks/own_problem.py [limits] [reading]
"""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from pymoo.core.variable import Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_mopso import MOPSOCDR, DesignProblem, MOPSOCDRPlus, MOPSOCDRSurrogate
from recording import run_named

SEEDS = range(1, 12)
DTLZ2, WANTED = get_problem("dtlz2", n_var=7), 0.5
RADIUS = 0.3


def unit_box(n):
    return {f"v{k}": Real(bounds=(0, 1)) for k in range(n)}


def median_share(problem, algorithm, budget, best, reference):
    """The hypervolume below `reference`, as a share of that of the points `best`."""
    fronts = (minimize(problem, algorithm, ("n_eval", budget), seed=seed).F for seed in SEEDS)
    volumes = [0 if F is None else moocore.hypervolume(F, ref=reference) for F in fronts]
    return np.median(volumes) / moocore.hypervolume(best, ref=reference)


def sphere(x):
    return dict(zip("abc", DTLZ2.evaluate(np.array(list(x.values()))), strict=True))


def wanted_part():
    rays = np.abs(np.random.default_rng(1).standard_normal((200_000, 3)))
    best = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    for algorithm, budget in ((MOPSOCDRSurrogate(), 150), (MOPSOCDRPlus(), 5000)):
        build = partial(DesignProblem, sphere, unit_box(7), minimize=list("abc"))
        shares = [
            median_share(build(limits=limits), algorithm, budget, best, [WANTED, WANTED, 1.1])
            for limits in (None, dict.fromkeys("ab", (None, WANTED)))
        ]
        yield f"{type(algorithm).__name__}, {budget}: {shares[0]:.2f} to {shares[1]:.2f}"


def distance(x, centre):
    return float(np.linalg.norm(np.array(list(x.values())) - centre))


def offset(x):
    return {"offset": distance(x, 0.6)}


def bowls(x):
    return {"a": distance(x, 0.5) ** 2, "b": distance(x, 0.7) ** 2, **offset(x)}


def cheap_limit():
    reach = RADIUS / 10**0.5
    diagonal = np.linspace(0.6 - reach, 0.6 + reach, 10_000)[:, None]
    best = 10 * (diagonal - [0.5, 0.7]) ** 2
    goals = {"minimize": ["a", "b"], "limits": {"offset": (None, RADIUS)}}
    runs = [(MOPSOCDRSurrogate(), budget) for budget in (20, 30)]
    for algorithm, budget in (*runs, (MOPSOCDRPlus(), 500), (MOPSOCDR(), 500)):
        problems = [DesignProblem(bowls, unit_box(10), cheap=c, **goals) for c in (None, offset)]
        shares = [median_share(each, algorithm, budget, best, [0.44, 0.44]) for each in problems]
        yield f"{type(algorithm).__name__}, {budget}: {shares[0]:.2f} to {shares[1]:.2f}"


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def reading():
    problem = DesignProblem(bowls, unit_box(10), minimize=["a", "b"])
    table = pd.DataFrame(np.random.default_rng(1).random((100_000, 12)))
    table.columns = [*problem.vars, "a", "b"]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, write, read in (
            ("old.csv", table.to_csv, pd.read_csv),
            ("old.xlsx", table.to_excel, pd.read_excel),
        ):
            write(path := Path(folder, name), index=False)
            ours = seconds(partial(MOPSOCDRSurrogate(sampling=path).setup, problem, seed=1))
            print(f"{name}: {ours:.1f} s, {ours / seconds(partial(read, path)):.1f} times pandas")


def limits():
    print("A limit on two objectives", *wanted_part(), sep="\n  ")
    print("A cheap limit", *cheap_limit(), sep="\n  ")


if __name__ == "__main__":
    run_named(limits, reading)
