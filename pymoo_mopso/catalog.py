"""Algorithms and problems by name."""

import ast
import difflib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from pymoo.algorithms.moo.cmopso import CMOPSO
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling
from pymoo.problems import get_problem

from . import CSSMOPSO, MDNPSO, MOPSO, MOPSOCDLS, MOPSOCDR, SMPSO, MOPSOCDRPlus
from .bridge.variables import kind_of

SWARMS = {
    "mopso-cdr": MOPSOCDR,
    "mopso-cdr-plus": MOPSOCDRPlus,
    "smpso": SMPSO,
    "mopso": MOPSO,
    "m-dnpso": MDNPSO,
    "css-mopso": CSSMOPSO,
    "mopso-cdls": MOPSOCDLS,
}
_GENETIC = {"nsga2": NSGA2, "sms-emoa": SMSEMOA}
_PYMOO_SWARMS = {"mopso-cd": MOPSO_CD, "cmopso": CMOPSO}
ALGORITHM_NAMES = [*SWARMS, *_GENETIC, *_PYMOO_SWARMS]


class Genetic:
    """Builds one of pymoo's GAs with the usual operators for a problem's type of variable."""

    def __init__(self, algorithm: type) -> None:
        self.algorithm = algorithm

    def __call__(self, problem: Problem) -> Algorithm:
        if getattr(problem, "vars", None):
            duplicates = MixedVariableDuplicateElimination()
            return self.algorithm(
                sampling=MixedVariableSampling(),
                mating=MixedVariableMating(eliminate_duplicates=duplicates),
                eliminate_duplicates=duplicates,
            )
        if kind_of(problem.vtype) is bool:
            return self.algorithm(
                sampling=BinaryRandomSampling(),
                crossover=TwoPointCrossover(),
                mutation=BitflipMutation(),
            )
        if kind_of(problem.vtype) is int:
            rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
            return self.algorithm(
                sampling=IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded)
            )
        return self.algorithm()


def algorithm_named(
    name: str, archive_size: int | None = None
) -> Algorithm | Callable[[Problem], Algorithm]:
    """Return an algorithm, or what builds it for a problem. Case and hyphens do not matter."""
    spellings = {known.replace("-", ""): known for known in ALGORITHM_NAMES}
    key = spellings.get(name.lower().replace("-", "").replace("_", ""))
    if key is None:
        close = difflib.get_close_matches(name.lower(), ALGORITHM_NAMES, n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise ValueError(
            f"unknown algorithm {name!r}{hint}; choose from {', '.join(ALGORITHM_NAMES)}"
        )
    if key in _GENETIC:
        return Genetic(_GENETIC[key])
    if key in _PYMOO_SWARMS:
        return _PYMOO_SWARMS[key]()
    return SWARMS[key]() if archive_size is None else SWARMS[key](archive_size=archive_size)


def built_for(algorithm: Any, problem: Problem) -> Algorithm:
    """Return `algorithm`, or what it builds for the problem if it is a function."""
    return algorithm if isinstance(algorithm, Algorithm) else algorithm(problem)


def problem_named(name: str) -> Problem:
    """Return the problem `zdt1`, `wfg4:n_var=24,n_obj=2` or `file.py:Name`."""
    path, _, attribute = name.rpartition(":")
    if path.lower().endswith(".py"):
        return _problem_in_file(Path(path), attribute)
    if name.lower().endswith(".py"):
        raise ValueError(f"name the problem in the file, as in {name}:MyProblem")
    base, _, arguments = name.partition(":")
    try:
        pairs = [pair.split("=") for pair in arguments.split(",") if pair]
        kwargs = {key.strip(): ast.literal_eval(value.strip()) for key, value in pairs}
    except (ValueError, SyntaxError):
        raise ValueError(f"cannot read {name!r}; write it like {base}:n_var=24,n_obj=2") from None
    try:
        problem = get_problem(base, **kwargs)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name.
        if "not found" in str(error):
            raise ValueError(
                f"unknown problem {base!r}; give a name that pymoo's get_problem knows, "
                "such as zdt1 or welded_beam, or file.py:Name"
            ) from None
        raise ValueError(
            f"cannot build the problem {name!r}: {error} (try {base}:n_var=24,n_obj=2)"
        ) from error
    if swallowed := sorted(kwargs.keys() & problem.data.keys()):
        raise ValueError(f"the problem {base!r} has no argument {swallowed[0]!r}")
    return problem


def _problem_in_file(path: Path, attribute: str) -> Problem:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    name = f"_problem_file_{path.stem}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path.resolve())
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # So that it can import its neighbours.
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
        found = getattr(module, attribute, None)
        problem = found() if callable(found) and not isinstance(found, Problem) else found
    except Exception as error:
        raise ValueError(
            f"cannot load {attribute} from {path}: {type(error).__name__}: {error}"
        ) from error
    finally:
        # Workers cannot import the module. Unlisted, its classes travel to them by value.
        del sys.modules[name]
    if not isinstance(problem, Problem):
        raise ValueError(f"{path} has no pymoo Problem named {attribute!r}")
    return problem
