"""The command line's grammar and help."""

import argparse
import math
import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from ..catalog.names import ALGORITHM_NAMES
from ..catalog.suites import SUITES
from ..runner.folders import KEEP_OPTIONS
from .campaign import suggest
from .report import report
from .single import run
from .studies import compare, paper

_ALGORITHMS = (
    f"{', '.join(ALGORITHM_NAMES)}; with parameters (mopso-cdr:pop_size=50); "
    "or your own (file.py:Name)"
)
_PROBLEMS = (
    "a pymoo problem (zdt1) or your own (file.py:Name), with arguments if need be "
    "(wfg4:n_var=24,n_obj=2)"
)
_NAMED_VALUE = r"([^=]+)=([^=,]+)(?:,|$)"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pymoo-mopso: error: {message} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    """Return the parser; its `command` is the function to call with the arguments."""
    top = _Parser(
        prog="pymoo-mopso",
        description="Run and compare multi-objective particle swarms and pymoo's algorithms.",
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {version('pymoo-mopso')}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(function: Callable[..., None], example: str) -> argparse.ArgumentParser:
        summary = (function.__doc__ or "").strip()
        sub = commands.add_parser(
            function.__name__,
            help=summary,
            description=summary,
            epilog=f"example:\n  pymoo-mopso {function.__name__} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        sub.set_defaults(command=function)
        sub.add_argument("--traceback", action="store_true", help="show where an error came from")
        return sub

    sub = command(run, "beam.py:Beam --jobs 4 --journal beam.db --csv beam.csv --html beam.html")
    sub.add_argument("problem", help=_PROBLEMS)
    sub.add_argument(
        "--algorithm",
        metavar="NAME",
        help=f"one of {_ALGORITHMS} (default: mopso-cdr, or mopso-cdr-plus with --ref-point)",
    )
    _ref_point(sub)
    text = "evaluations (default: 20000; 200 for mopso-cdr-surrogate; no limit with --time-limit)"
    sub.add_argument("--evals", type=_whole(1), metavar="N", help=text)
    text = "start no evaluation after this time, in seconds or as H:MM:SS"
    sub.add_argument("--time-limit", "--time", type=_seconds, metavar="TIME", help=text)
    _archive_size(sub)
    sub.add_argument("--seed", type=_whole(0), default=1, help="(default: %(default)s)")
    _files(sub)
    text = "start from old results: CSV, a workbook or a journal, with columns named as here"
    sub.add_argument("--start", type=Path, metavar="FILE", help=text)
    text = "take only the variables from --start, and evaluate every row again"
    sub.add_argument("--variables-only", action="store_true", help=text)
    group = sub.add_argument_group(
        "long runs", "Any of these evaluates in worker processes, where a failure costs one point."
    )
    text = "evaluations at a time, or -1 for one a core (default: 1)"
    group.add_argument("--jobs", type=_jobs, metavar="N", help=text)
    text = "record each evaluation in this SQLite file, and go on from those in it"
    group.add_argument("--journal", type=Path, metavar="FILE", help=text)
    text = "end an evaluation, and the programs that it started, after this time"
    group.add_argument("--timeout", type=_seconds, metavar="SECONDS", help=text)
    text = "how often to try a point again that raises, times out or crashes (default: 0)"
    group.add_argument("--retries", type=_whole(0), default=0, metavar="N", help=text)
    text = "evaluate the journal's failed points again first"
    group.add_argument("--rerun-failed", action="store_true", help=text)
    text = "run each evaluation in a new folder in this one, named by its number"
    group.add_argument("--workdir", type=Path, metavar="DIR", help=text)
    text = "copy the content of this folder into each of those"
    group.add_argument("--template", type=Path, metavar="DIR", help=text)
    text = "which of those folders stay (default: %(default)s)"
    group.add_argument("--keep", choices=KEEP_OPTIONS, default="all", help=text)
    _trust(sub, "the journal's values without evaluating any of its points again")

    sub = command(suggest, "lab.py:problem lab.xlsx -n 4 --csv next.csv")
    sub.add_argument("problem", help="your problem (file.py:Name), which needs no function")
    text = "the experiments so far, as CSV or a workbook; it is only read (default: none yet)"
    sub.add_argument("sheet", nargs="?", type=Path, help=text)
    sub.add_argument("-n", type=_whole(1), default=1, help="experiments (default: %(default)s)")
    text = "write them as CSV, in the sheet's columns"
    sub.add_argument("--csv", type=Path, metavar="FILE", help=text)
    sub.add_argument("--seed", type=_whole(0), default=1, help="(default: %(default)s)")
    _ref_point(sub)
    text = "the same experiment may give other results next time"
    sub.add_argument("--noisy", action="store_true", help=text)
    text = "variables that span decades"
    sub.add_argument("--log-scale", nargs="+", metavar="NAME", help=text)
    sub.set_defaults(plot=None, html=None)

    sub = command(compare, "--algorithms mopso-cdr nsga2 --problems zdt1 zdt2 --out results")
    sub.add_argument(
        "--algorithms",
        nargs="+",
        default=["mopso-cdr", "nsga2"],
        metavar="NAME",
        help=f"any of {_ALGORITHMS} (default: mopso-cdr nsga2)",
    )
    sub.add_argument(
        "--problems",
        nargs="+",
        required=True,
        metavar="PROBLEM",
        help=f"each {_PROBLEMS}; or a whole suite ({', '.join(SUITES)}), as in dtlz:n_obj=5",
    )
    _table_options(sub)
    _archive_size(sub)
    _study_options(sub, "compare-EVALS", runs=11, evals=20_000)
    _trust(sub, "stored runs without evaluating their points again, as for a noisy problem")

    sub = command(report, "beam.db --csv beam.csv --html beam.html")
    text = "a journal, a sheet of experiments, or the --out of compare or paper"
    sub.add_argument("source", type=Path, metavar="FILE_OR_DIR", help=text)
    group = sub.add_argument_group("for a journal or a sheet")
    group.add_argument("--problem", help="the problem (file.py:Name) by which to read a sheet")
    _files(group)
    _table_options(sub.add_argument_group("for a study"))

    sub = command(paper, "--runs 3 --evals 10000")
    sub.add_argument(
        "--reading",
        choices=["published", "clip", "reverse"],
        help="published: the rules behind the paper's tables, which do not count the local search "
        "of mopso-cdls in --evals. clip: this package's classes, which clip at bounds and prune "
        "one at a time. reverse: those, reversing the velocity and pruning at once "
        "(default: the folder's, or published for a new one)",
    )
    _study_options(sub, "paper-EVALS-READING, for clip without -READING", runs=30, evals=200_000)
    return top


def _target(text: str) -> dict[str, float] | list[float]:
    """Read `mass=5,stiffness=300` or `0.3,0.4`. A name may itself hold commas."""
    try:
        if "=" not in text:
            return [float(value) for value in text.split(",")]
        if not re.fullmatch(f"(?:{_NAMED_VALUE})+", text):
            raise ValueError
        pairs = [(name.strip(), float(value)) for name, value in re.findall(_NAMED_VALUE, text)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}; write it like mass=5,stiffness=300 or 0.3,0.4"
        ) from None
    if len(dict(pairs)) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} names an objective twice")
    return dict(pairs)


def _ref_point(sub: Any) -> None:
    text = (
        "a target for the objectives, by name (mass=5,stiffness=300) or in the order of F "
        "(0.3,0.4, or --ref-point=-1,2 if the first is negative); the search concentrates on it. "
        "Repeat the option for several targets"
    )
    sub.add_argument("--ref-point", type=_target, action="append", metavar="TARGET", help=text)


def _files(sub: Any) -> None:
    text = "write the front as CSV, with its variables and outputs"
    sub.add_argument("--csv", type=Path, metavar="FILE", help=text)
    sub.add_argument("--plot", type=Path, metavar="FILE", help="draw the front (.png, .svg, .pdf)")
    sub.add_argument("--html", type=Path, metavar="FILE", help="write a page for choosing a design")


def _table_options(sub: Any) -> None:
    sub.add_argument(
        "--against",
        metavar="NAME",
        help="the algorithm that the others are tested against (default: nsga2, or else the last)",
    )
    sub.add_argument(
        "--average",
        choices=["median", "mean"],
        default="median",
        help="median (IQR) or mean (std) in the tables (default: %(default)s)",
    )
    text = "score each front on at most so many well spread points (default: on all)"
    sub.add_argument("--points", type=_whole(1), metavar="N", help=text)


def _trust(sub: argparse.ArgumentParser, what: str) -> None:
    sub.add_argument("--trust", action="store_true", help=f"take {what}")


def _study_options(sub: argparse.ArgumentParser, folder: str, runs: int, evals: int) -> None:
    sub.add_argument(
        "--runs",
        type=_whole(1),
        default=runs,
        metavar="N",
        help="runs of each algorithm on each problem, with seeds 1 to N (default: %(default)s)",
    )
    _evals(sub, evals)
    sub.add_argument(
        "--jobs",
        type=_jobs,
        default=-1,
        metavar="N",
        help="processes; results do not depend on it (default: -1, which is all cores)",
    )
    sub.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for the runs and the report; runs found there are not repeated "
        f"(default: results/{folder})",
    )


def _evals(sub: argparse.ArgumentParser, default: int) -> None:
    text = "evaluations a run (default: %(default)s)"
    sub.add_argument("--evals", type=_whole(1), default=default, metavar="N", help=text)


def _archive_size(sub: argparse.ArgumentParser) -> None:
    text = "most points in the front of this package's swarms; nsga2 has 100 (default: their own)"
    sub.add_argument("--archive-size", type=_whole(1), metavar="N", help=text)


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.replace("_", "").isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least} up, not {text!r}")
        return int(text)

    return read


def _jobs(text: str) -> int:
    return -1 if text == "-1" else _whole(1)(text)


def _seconds(text: str) -> float:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    seconds = sum(part * 60**k for k, part in enumerate(reversed(parts)))
    if len(parts) > 3 or not 0 < seconds < math.inf or min(parts) < 0:
        raise argparse.ArgumentTypeError(f"needs seconds above 0, or H:MM:SS, not {text!r}")
    return seconds
