"""What several benchmarks share: a record of every evaluated point, and a cache of runs."""

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import sys
from importlib.metadata import distributions
from pathlib import Path
from unittest import mock

import moocore
import numpy as np
from pymoo.core.individual import calc_cv
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

import pymoo_mopso

CACHE = Path(os.environ.get("BENCHMARK_CACHE", "results/cache")).resolve()
JOBS = int(os.environ.get("BENCHMARK_JOBS", "-1"))
SHARED_MODULES = (
    "recording.py",
    "suites.py",
    "families.py",
    "landscapes.py",
    "hard_problems.py",
    "laboratory.py",
    "simulators.py",
    "optuna_peer.py",
    "botorch_peer.py",
    "replacement_problems.py",
)


def cached(function):
    """Keep each result on disk, in a folder for this version of the code."""
    # Imported here, since an older release, which lacks it, uses this module too.
    from pymoo_mopso.core.files import write_atomically

    script = Path(function.__code__.co_filename).resolve()

    @functools.wraps(function)
    def wrapper(who, *args):
        digest = hashlib.sha256(repr(args).encode()).hexdigest()[:16]
        path = cache_folder(script) / function.__name__ / who / digest
        if not path.exists():
            write_atomically(path, pickle.dumps(function(who, *args)))
        return pickle.loads(path.read_bytes())

    return wrapper


@functools.cache
def cache_folder(script):
    """Return a folder that changes with the package, the problems, the script and the libraries."""
    sources = sorted(Path(pymoo_mopso.__file__).parent.rglob("*.py"))
    sources += [Path(__file__).with_name(name) for name in SHARED_MODULES] + [Path(script)]
    libraries = sorted(f"{each.name} {each.version}" for each in distributions())
    digest = hashlib.sha256(repr([*map(code_of, sources), libraries]).encode()).hexdigest()
    return CACHE / f"{Path(script).stem}-{digest[:12]}"


def code_of(path):
    """Return a file's code without its comments and docstrings, which change no result."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.dump(tree)


class Record:
    """A problem's callback that keeps the objectives in order; an infeasible row is infinite."""

    def __init__(self):
        self.batches = []

    def __call__(self, X, out):
        F = np.array(out["F"], ndmin=2)
        if any(np.size(out.get(key, ())) for key in "GH"):
            G, H = (np.reshape(out.get(key, ()), (len(F), -1)) for key in "GH")
            F[~(calc_cv(G, H) <= 0)] = np.inf
        self.batches.append(F)

    @property
    def F(self):
        return np.concatenate(self.batches)


def every_point(problem, algorithm, evaluations, seed):
    """Run, and return the objectives of all that was evaluated within the budget."""
    problem.callback = record = Record()
    minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)
    return record.F[:evaluations]


def hypervolume(F, ideal, nadir):
    """Normalised, with the reference point at 1.1."""
    F = (F - ideal) / (nadir - ideal)
    F = F[(F < 1.1).all(axis=1)]
    if len(F) == 0:
        return 0.0
    F, corner = moocore.filter_dominated(F), np.full(F.shape[1], 1.1)
    if F.shape[1] > 5 or (F.shape[1] == 5 and len(F) > 1500):  # An exact value takes minutes.
        return moocore.hv_approx(F, ref=corner, nsamples=50_000, method="DZ2019-HW")
    return moocore.hypervolume(F, ref=corner)


def mark(ours, theirs):
    """+ if ours are significantly higher by the rank-sum test, − if lower, or else =."""
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < 0.05:
        return "="
    return "+" if 2 * test.statistic > len(ours) * len(theirs) else "−"


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def changed(cls, attributes):
    """A context in which a class has other attributes."""
    return mock.patch.multiple(cls, **attributes) if attributes else contextlib.nullcontext()


def run_named(*parts):
    """Run the parts that the command line names, or else all."""
    named = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= named.keys():
        sys.exit(sys.modules["__main__"].__doc__)
    for name in sys.argv[1:] or named:
        named[name]()
        print(flush=True)
