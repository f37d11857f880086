"""The figures of docs/results/campaign.md.

python benchmarks/campaign.py [afresh] [variables] [seconds]

Needs what surrogate.py needs.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import laboratory
import suites
from pymoo_mopso import MOPSOCDRPlus, MOPSOCDRSurrogate, suggest
from pymoo_mopso.problem.variables import variable_names
from recording import JOBS, Record, cached, every_point, hypervolume, mark, print_table, run_named
from surrogate_runs import SEEDS, fraction

BATCH = 4


def filled_in(rows, problem):
    """Run the suggested experiments, and enter their results."""
    X = rows[variable_names(problem)]
    X = np.array(X.to_dict("records")) if getattr(problem, "vars", None) else X.to_numpy()
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    columns = {"f": F, "g": G} if problem.n_ieq_constr else {"f": F}
    return rows.assign(
        **{f"{key}{k + 1}": y for key, Y in columns.items() for k, y in enumerate(Y.T)}
    )


@cached
def evaluated(who, name, seed, evaluations):
    """Return the objectives of every evaluated point, in order."""
    problem, sheet = suites.small_budget_problem(name, seed), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if who != "afresh":
            algorithm = MOPSOCDRSurrogate(BATCH if who == "batches" else None)
            return every_point(problem, algorithm, evaluations, seed)
        problem.callback = record = Record()
        for _ in range(evaluations // BATCH):
            rows = filled_in(suggest(problem, sheet, BATCH, seed=seed), problem)
            sheet = pd.concat([sheet, rows], ignore_index=True)
    return record.F


def afresh():
    compare(list(suites.EXPENSIVE), 60)
    compare(list(suites.RUGGED), 120)


def compare(names, evaluations):
    """A campaign that starts from its sheet for every batch, beside two unbroken runs."""
    shares = []
    for who in ("afresh", "batches", "serial"):
        cases = [(who, name, seed) for name in names for seed in SEEDS]
        runs = Parallel(JOBS)(delayed(evaluated)(*case, evaluations) for case in cases)
        found = [fraction(name, seed, F) for (_, name, seed), F in zip(cases, runs, strict=True)]
        shares.append(np.reshape(found, (len(names), -1)))
    rows = [
        [name, f"{np.median(ours):.2f}", *(f"{np.median(e):.2f} {mark(ours, e)}" for e in others)]
        for name, ours, *others in zip(names, *shares, strict=True)
    ]
    rows.append(["mean", *(f"{np.median(each, axis=1).mean():.3f}" for each in shares)])
    print_table(["problem", "`suggest`", "unbroken, by fours", "unbroken, one by one"], rows)
    print("The means of all runs:", *(f"{each.mean():.3f}" for each in shares))


def variables():
    """Median shares of a long run on the first form of each problem."""
    for forms, budgets in ((laboratory.MIXTURES, (60, 3000)), (laboratory.SETTINGS, (40, 1000))):
        problem, options = next(iter(forms.values()))
        long = minimize(problem, MOPSOCDRPlus(100, 500, **options), ("n_eval", 20_000), seed=1).F
        corners, rows = (long.min(axis=0), long.max(axis=0)), []
        for name, (problem, options) in forms.items():
            rows.append([name])
            for cls, n in zip((MOPSOCDRSurrogate, MOPSOCDRPlus), budgets, strict=True):
                run = delayed(minimize)
                runs = (run(problem, cls(**options), ("n_eval", n), seed=seed) for seed in SEEDS)
                volume = np.median([hypervolume(res.F, *corners) for res in Parallel(JOBS)(runs)])
                rows[-1].append(f"{volume / hypervolume(long, *corners):.2f}")
        print_table(["", f"surrogate, {budgets[0]}", f"Plus, {budgets[1]:,}"], rows)


def seconds():
    """The whole command for four suggestions, beside importing pymoo's NSGA-II; best of three."""

    def timed(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    problem, rows = get_problem("zdt1", n_var=20), []
    for n in (200, 2000):
        X = pd.DataFrame(np.random.default_rng(1).random((n, 20)), columns=variable_names(problem))
        with tempfile.TemporaryDirectory() as folder:
            filled_in(X, problem).to_csv(path := Path(folder, "lab.csv"), index=False)
            command = "-m", "pymoo_mopso", "suggest", "zdt1:n_var=20", path, "-n", "4"
            peer = "-c", "import pymoo.algorithms.moo.nsga2"
            ours, theirs = np.min([(timed(*command), timed(*peer)) for _ in range(3)], axis=0)
        rows.append([f"{n:,}", f"{ours:.1f}", f"{ours / theirs:.1f}"])
    print_table(["rows of 20 variables", "seconds", "times that import"], rows)


if __name__ == "__main__":
    run_named(afresh, variables, seconds)
