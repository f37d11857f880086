"""The `run` command."""

import contextlib
import io
import time
from argparse import Namespace
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.termination import get_termination

from ..algorithms.mopso_cdr_surrogate import USUAL_EVALUATIONS, MOPSOCDRSurrogate
from ..bridge.algorithm import SwarmAlgorithm
from ..catalog.known_front import known_front
from ..catalog.names import algorithm_named, built_for, problem_named
from ..indicators import MaximumSpread, Spacing
from ..output import design_page
from ..output.designs import columns_csv, numbered, variables_of
from ..output.files import check_writable, write_atomically
from ..output.fronts import plot_fronts
from ..runner.minimize import minimize_async
from .progress import Progress


def run(arguments: Namespace) -> None:
    """Run one algorithm once and summarise its front."""
    problem = problem_named(arguments.problem)
    algorithm = built_for(algorithm_named(arguments.algorithm, arguments.archive_size), problem)
    _check(arguments, algorithm)
    algorithm.setup(problem, termination=_termination(arguments, algorithm), seed=arguments.seed)
    start, progress = time.perf_counter(), Progress()
    try:
        _search(arguments, problem, algorithm, progress)
    except BaseException:
        progress.close()
        if (designs := _designs(algorithm)) is not None:
            _report(arguments, algorithm, designs, time.perf_counter() - start, ", stopped early")
        raise
    progress.close()
    designs, spent = _designs(algorithm), algorithm.evaluator.n_eval
    if designs is None:
        raise RuntimeError(f"none of {spent} evaluations gave finite values")
    if not designs[0].feas:
        _write(arguments, problem, designs)
        raise RuntimeError(
            f"no feasible point was found in {spent} evaluations; "
            f"the least violation is {designs[0].cv:.6g}{_violated(designs)}"
        )
    _report(arguments, algorithm, designs, time.perf_counter() - start, "")


def _is_async(arguments: Namespace) -> bool:
    options = ("jobs", "journal", "timeout", "retries", "workdir", "template")
    return any(getattr(arguments, name) for name in options) or arguments.keep != "all"


def _check(arguments: Namespace, algorithm: Algorithm) -> None:
    if _is_async(arguments) and not isinstance(algorithm, SwarmAlgorithm):
        raise ValueError(
            "--jobs, --journal, --timeout, --retries and --workdir need one of this package's "
            f"swarms, such as mopso-cdr-plus, not {arguments.algorithm}"
        )
    formats = FigureCanvasBase.get_supported_filetypes()
    if arguments.plot and arguments.plot.suffix[1:].lower() not in formats:
        raise ValueError(f"cannot draw {arguments.plot}: end its name with .png, .svg or .pdf")
    if arguments.html:
        design_page.plotly()
    paths = list(filter(None, (arguments.csv, arguments.plot, arguments.html, arguments.journal)))
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("--csv, --plot, --html and --journal each need a file of their own")
    for path in paths:
        check_writable(path)


def _termination(arguments: Namespace, algorithm: Algorithm) -> Termination:
    usual = USUAL_EVALUATIONS if isinstance(algorithm, MOPSOCDRSurrogate) else 20_000
    budget = get_termination("n_eval", arguments.evals or usual)
    if not arguments.time_limit:
        return budget
    clock = get_termination("time", arguments.time_limit)
    return TerminateIfAny(budget, clock) if arguments.evals else clock


def _search(arguments: Namespace, problem: Problem, algorithm: Any, progress: Progress) -> None:
    if not _is_async(arguments):
        while algorithm.has_next():
            algorithm.next()
            progress.show(algorithm)
        return
    algorithm.evaluator.callback = lambda _: progress.show(algorithm)
    passed_on = ("journal", "timeout", "retries", "workdir", "template", "keep")
    options = {name: getattr(arguments, name) for name in passed_on}
    options["n_workers"] = None if arguments.jobs == -1 else arguments.jobs or 1
    minimize_async(
        problem, algorithm, copy_algorithm=False, trust_journal=arguments.trust, **options
    )


def _designs(algorithm: Algorithm) -> Population | None:
    """Return the front so far, or else the least violation."""
    if not algorithm.is_initialized:
        return None
    algorithm.return_least_infeasible = True
    return algorithm.result().opt


def _violated(designs: Population) -> str:
    G, H = (numbered(key.lower(), designs.get(key)) for key in "GH")
    missed = {name: v[0] for name, v in G.items() if v[0] > 0}
    missed |= {name: v[0] for name, v in H.items() if abs(v[0]) > 1e-4}
    return "".join(f", {name} = {value:.4g}" for name, value in list(missed.items())[:8])


def _report(
    arguments: Namespace, algorithm: Algorithm, designs: Population, seconds: float, note: str
) -> None:
    problem, F = algorithm.problem, designs.get("F")
    lines = {"evaluations": str(algorithm.evaluator.n_eval), "seconds": f"{seconds:.2f}"}
    if n_failed := getattr(algorithm, "n_failed", 0):
        lines["failed"] = str(n_failed)
    lines["points"] = str(len(F))
    if not np.isnan(F).any():
        lines |= {f"f{k}": f"{f.min():.6g} to {f.max():.6g}" for k, f in enumerate(F.T, start=1)}
    if not designs[0].feas:
        lines["least violation"] = f"{designs[0].cv:.6g}{_violated(designs)}"
    if len(F) > 1:
        lines |= {"Spacing": f"{Spacing()(F):.4g}", "Maximum Spread": f"{MaximumSpread()(F):.4g}"}
    reference = known_front(problem)
    if reference is not None and problem.n_obj > 1 and designs[0].feas:
        ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
        span[span == 0] = 1.0  # Normalised, as in a study.
        lines["IGD+"] = f"{IGDPlus((reference - ideal) / span)((F - ideal) / span):.4g}"
    rows = (f"  {name:<16}{text}" for name, text in lines.items())
    with contextlib.suppress(OSError):  # The terminal may be gone, and the files still matter.
        print(_title(arguments) + note, *rows, sep="\n")
    _write(arguments, problem, designs)


def _title(arguments: Namespace) -> str:
    return f"{arguments.algorithm} on {arguments.problem}, seed {arguments.seed}"


def _write(arguments: Namespace, problem: Problem, designs: Population) -> None:
    X, F, G, H, CV = designs.get("X", "F", "G", "H", "CV")
    infeasible = "" if designs[0].feas else ": infeasible, the least violation"
    if arguments.csv:
        violation = {"cv": CV[:, 0].tolist()} if problem.n_constr else {}
        groups = numbered("f", F), variables_of(X), numbered("g", G), numbered("h", H), violation
        write_atomically(arguments.csv, columns_csv(*groups))
    # The least violation may have skipped its objectives, and then there is nothing to draw.
    html, plot = (None, None) if np.isnan(F).any() else (arguments.html, arguments.plot)
    if html:
        text = design_page.design_page(_title(arguments) + infeasible, F, variables_of(X))
        write_atomically(html, text)
    if plot:
        title, picture = arguments.problem + infeasible, io.BytesIO()
        figure = plot_fronts({arguments.algorithm: F}, problem.n_obj, title, known_front(problem))
        figure.savefig(picture, format=plot.suffix[1:].lower(), dpi=130)
        write_atomically(plot, picture.getvalue())
    for path in filter(None, (arguments.csv, html, plot)):
        with contextlib.suppress(OSError):
            print(f"Wrote {path}")
