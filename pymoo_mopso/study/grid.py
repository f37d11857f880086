"""Run every algorithm on every problem with every seed."""

import contextlib
import itertools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.util.misc import termination_from_tuple
from tqdm.auto import tqdm

from ..catalog.known_front import known_front
from ..catalog.names import Genetic, algorithm_named, problem_named, refuse_unfit
from ..core.checks import whole_number
from ..problem.design import goals_of
from ..storage.code_digests import code_of
from ..storage.evidence import Finding
from ..storage.fingerprint import Fingerprint
from ..storage.settings import settings_of
from . import workers
from .probes import finding_on
from .results import Study
from .run import Key, Run, execute, private_copy
from .store import Store

MOST_RUNS = 100_000
_NO_RECHECK = "recheck=False, or --trust on the command line"


def compare(
    algorithms: Mapping[str, Any] | Iterable[Any],
    problems: Mapping[str, Any] | Iterable[Any],
    termination: Termination | tuple[Any, ...],
    seeds: int | Iterable[int] = 11,
    *,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    reference_fronts: Mapping[str, ArrayLike] | None = None,
    recheck: bool = True,
    isolate: bool = False,
) -> Study:
    """Run each algorithm on each problem once for each seed, and measure the fronts.

    Args:
        algorithms: pymoo algorithms, command-line names, or functions from a problem to an
            algorithm. A dict names them; in a list they go by their class.
        problems: pymoo problems or command-line names, as a dict or a list.
        termination: Any pymoo termination, such as `("n_eval", 20_000)`.
        seeds: The seeds, or a count, which means 1 to that count.
        out: A folder in which each run is saved as it ends. Runs found there are not repeated.
        n_jobs: The number of processes, or -1 for all cores. By default one, or whatever
            `joblib.parallel_config` says.
        progress: Whether to show a progress bar.
        reference_fronts: True fronts by problem name, where you know better than the problem.
        recheck: Whether to evaluate up to four stored points of each problem again, and refuse
            the folder if they give other values.
        isolate: Whether even a single job runs in a worker process, so that a crash loses no
            other run.

    A run that raises gives a warning and a row with its `error`, and the others go on.
    """
    algorithms = _named("algorithm", algorithms, _checked_algorithm)
    problems = _named("problem", problems, _checked_problem)
    termination = _checked_termination(termination)
    if n_jobs is not None and whole_number("n_jobs", n_jobs, least=-1) == 0:
        raise ValueError("n_jobs must be a number of processes, or -1 for all cores, not 0")
    given = dict(reference_fronts or {})
    if unknown := sorted(given.keys() - problems.keys()):
        raise ValueError(f"reference_fronts names {unknown[0]!r}, which is not among the problems")
    seeds = _checked_seeds(seeds, len(algorithms) * len(problems))
    for algorithm, problem in itertools.product(algorithms.values(), problems.values()):
        refuse_unfit(algorithm, problem)
    plan: dict[str, Any] = {
        "termination": settings_of(termination),
        "termination_source": code_of(termination),
        "algorithms": {name: _described(each, problems) for name, each in algorithms.items()},
        "problems": {name: _entry(name, each, given.get(name)) for name, each in problems.items()},
        "seeds": seeds,
    }
    keys = _keys(plan)
    runs: dict[Key, Run] = {}
    store = None if out is None else Store(out)
    with contextlib.ExitStack() as stack:
        if store:
            names = store.stored_names(algorithms)
            to_store = {**plan, "algorithms": {names[n]: e for n, e in plan["algorithms"].items()}}
            live = {
                "termination": termination,
                "algorithms": {names[name]: each for name, each in algorithms.items()},
                "problems": problems,
            }
            store.merged_with(to_store, live)
            if recheck:
                _recheck(store, problems, n_jobs)
            merged = stack.enter_context(store.adopting(to_store, live))
            plan["algorithms"] = {name: merged["algorithms"][names[name]] for name in algorithms}
            stored_keys = {key: key._replace(algorithm=names[key.algorithm]) for key in keys}
            for key in keys:
                if run := store.load(stored_keys[key], "it will be run again"):
                    runs[key] = replace(run, key=key)
        tasks = {
            key: partial(
                execute, key, algorithms[key.algorithm], problems[key.problem], termination
            )
            for key in keys
            if key not in runs
        }
        pause = 0.1 if sys.stderr and sys.stderr.isatty() else 10  # A log keeps every redraw.
        options = {"unit": "run", "mininterval": pause, "disable": not progress}
        bar = stack.enter_context(tqdm(total=len(keys), initial=len(runs), **options))
        for run in _as_finished(tasks, n_jobs, isolate):
            if store and not run.error:
                store.save(replace(run, key=stored_keys[run.key]))
            runs[run.key] = run
            bar.update()
    study = Study(plan, [runs[key] for key in keys])
    if len(study.versions) > 1:
        warnings.warn(
            f"these runs come from several versions. {' '.join(study.versions)}", stacklevel=2
        )
    if failed := [runs[key] for key in keys if runs[key].error]:
        warnings.warn(
            f"{len(failed)} of {len(keys)} runs failed, first {failed[0].key}: {failed[0].error}",
            stacklevel=2,
        )
    return study


def load(folder: str | os.PathLike[str]) -> Study:
    """Open every run in a study folder, without running anything."""
    store = Store(folder)
    plan = store.read_plan()
    runs = [run for key in _keys(plan) if (run := store.load(key, "it is left out"))]
    if not runs:
        raise ValueError(f"{folder} holds no finished run yet")
    return Study(plan, runs)


def _keys(plan: Mapping[str, Any]) -> list[Key]:
    return [
        Key(algorithm, problem, seed)
        for problem in plan["problems"]
        for algorithm in plan["algorithms"]
        for seed in plan["seeds"]
    ]


def _recheck(store: Store, problems: Mapping[str, Problem], n_jobs: int | None) -> None:
    for name, problem in problems.items():
        if probes := store.probes(name):
            task = {name: partial(finding_on, private_copy(problem), probes)}
            remote = workers.cluster(n_jobs) and workers.travels(problem)
            ((_, found),) = workers.elsewhere(task, n_jobs) if remote else workers.here(task)
            (found or Finding(failure="it kills its worker")).report(
                f"the folder {store.folder}",
                f"the problem {name!r}",
                _NO_RECHECK,
                f"Use another folder; or if this is only noise, give {_NO_RECHECK}",
            )


def _as_finished(tasks: Mapping[Key, Any], n_jobs: int | None, isolate: bool) -> Iterator[Run]:
    """Yield each run as it ends. What cannot be sent to a worker runs in this process."""
    parallel, sent = workers.is_parallel(n_jobs), {}
    if parallel or isolate:
        stay = {id(each) for each in workers.parts_of(tasks) if not workers.travels(each)}
        sent = {key: task for key, task in tasks.items() if stay.isdisjoint(map(id, task.args))}
    kept = {key: task for key, task in tasks.items() if key not in sent}
    if parallel and kept:
        first = next(iter(kept))
        message = f"{len(kept)} runs cannot be sent to workers and go one by one, first {first}"
        warnings.warn(message, stacklevel=3)
    for key, run in workers.elsewhere(sent, n_jobs):
        if run and run.error and sent[key].args[2].exclude_from_serialization:
            kept[key] = sent[key]  # It may need what stayed behind.
        else:
            yield run or Run(key, error="its worker process died")
    for _, run in workers.here(kept):
        yield run


def _described(algorithm: Any, problems: Mapping[str, Problem]) -> dict[str, Any]:
    entry = Fingerprint.data_of(algorithm) | {"release": version("pymoo-mopso")}
    if isinstance(algorithm, Genetic):
        with contextlib.suppress(Exception):  # Its runs will say what is wrong.
            entry["described"] = settings_of(algorithm(next(iter(problems.values()))))
    return entry


def _named(kind: str, values: Any, checked: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    pairs = values.items() if isinstance(values, Mapping) else [(_name(v), v) for v in values]
    named = {}
    for name, value in pairs:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"the name of each {kind} must be text, not {name!r}")
        if name in named:
            raise ValueError(f"two {kind}s are named {name!r}; give each a name of its own")
        if isinstance(value, type):
            raise TypeError(f"each {kind} must be an instance: write {value.__name__}()")
        named[name] = checked(value)
    if not named:
        raise ValueError(f"give at least one {kind}")
    return named


def _name(value: Any) -> str:
    return value if isinstance(value, str) else getattr(value, "__name__", type(value).__name__)


def _checked_algorithm(value: Any) -> Any:
    if isinstance(value, str):
        return algorithm_named(value)
    if not (isinstance(value, Algorithm) or callable(value)):
        raise TypeError(f"algorithms must be pymoo algorithms, not {type(value).__name__}")
    if getattr(value, "problem", None) is not None:
        raise ValueError(f"this {type(value).__name__} is already set up; give a new one")
    return value


def _checked_problem(value: Any) -> Problem:
    if isinstance(value, str):
        return problem_named(value)
    if not isinstance(value, Problem):
        raise TypeError(f"problems must be pymoo problems, not {type(value).__name__}")
    return value


def _checked_termination(value: Any) -> Termination:
    try:
        termination = termination_from_tuple(value)
    except Exception:  # pymoo raises a bare Exception for an unknown name.
        termination = None
    if termination is None:
        raise ValueError(
            f"termination must be a pymoo one, such as ('n_eval', 5000), not {value!r}"
        )
    return termination


def _checked_seeds(seeds: Any, n_pairs: int) -> list[int]:
    if isinstance(seeds, Integral) or not isinstance(seeds, Iterable):
        seeds = range(1, whole_number("seeds", seeds) + 1)
    some = itertools.islice(seeds, MOST_RUNS // n_pairs + 1)
    listed = [whole_number("each of the seeds", seed, least=0) for seed in some]
    if len(listed) * n_pairs > MOST_RUNS:
        raise ValueError(f"a study takes at most {MOST_RUNS:,} runs at a time; give fewer seeds")
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"seeds must be one or more different numbers, not {listed}")
    return listed


def _entry(name: str, problem: Problem, given: ArrayLike | None) -> dict[str, Any]:
    """Describe a problem well enough to measure its runs later without it."""
    if given is None:
        front = known_front(private_copy(problem))
    else:
        front = np.asarray(given, dtype=float)
        if front.shape[1:] != (problem.n_obj,) or not len(front) or not np.isfinite(front).all():
            raise ValueError(
                f"reference_fronts[{name!r}] must be rows of {problem.n_obj} finite numbers"
            )
    return Fingerprint.data_of(problem) | {
        "n_obj": int(problem.n_obj),
        "goals": goals_of(problem).as_data(),
        "front": None if front is None else front.tolist(),
    }
