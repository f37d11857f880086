"""The few evaluated points that a study keeps of each run, to check a problem against later."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..core.user_code import describe
from ..core.values import jsonable
from ..problem.elementwise import filling_blanks
from ..storage.evidence import Finding, Values, verify

Probe = dict[str, Any]
"""A point `X` as JSON holds it, with `F` and as a rule `G` and `H`."""


def probe_of(individual: Individual) -> list[Probe]:
    """Return an evaluated individual as evidence; nothing, if it has failed."""
    values = {key: np.asarray(individual.get(key), dtype=float) for key in "FGH"}
    if not all(np.isfinite(each).all() for each in values.values()):
        return []
    return [jsonable({"X": individual.X, **values})]


def finding_on(problem: Problem, probes: Sequence[Probe]) -> Finding:
    """Check a problem against its stored points."""
    usable = [(x, probe) for probe in probes if (x := _as_input(problem, probe["X"])) is not None]
    return verify(
        [probe for _, probe in usable],
        lambda places: [_evaluated(problem, usable[place][0]) for place in places],
    )


def _as_input(problem: Problem, x: Any) -> Any:
    """Return a stored point as the problem takes it, or None if JSON has blurred it."""
    if not isinstance(x, dict):
        return x if np.ndim(x) == 1 and np.asarray(x).dtype.kind in "biuf" else None
    point = {}
    for name, variable in problem.vars.items():
        value, options = x[str(name)], getattr(variable, "options", None)
        found = [value] if options is None else [o for o in options if jsonable(o) == value]
        if len(found) != 1:
            return None
        point[name] = found[0]
    return point


def _evaluated(problem: Problem, x: Any) -> Values | str:
    try:
        with filling_blanks(problem):
            X = np.array([x.copy()])
            return problem.evaluate(X, return_as_dictionary=True, algorithm=None)
    except (Exception, SystemExit) as error:
        return describe(error)
