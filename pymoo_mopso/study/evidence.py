"""Whether a problem still is what it was: a stored point must still give its stored values."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..bridge.elementwise import tolerant
from ..core.user_code import describe
from ..storage.jsonable import jsonable

Probe = dict[str, Any]
"""A point `X` as JSON holds it, with `F` and, unless an early release stored it, `G` and `H`."""


def probe_of(individual: Individual) -> list[Probe]:
    """Return an evaluated individual as evidence; nothing, if it has failed."""
    values = {key: np.asarray(individual.get(key), dtype=float) for key in "FGH"}
    if not all(np.isfinite(each).all() for each in values.values()):
        return []
    return [jsonable({"X": individual.X, **values})]


def verdict_on(problem: Problem, probes: Sequence[Probe]) -> tuple[str, bool]:
    """Return how the problem differs from the probes, if it does, and whether it is noisy."""
    try:
        for probe in probes:
            now = _evaluated(problem, probe["X"])
            if now is not None and (difference := _difference(probe, now)):
                again = _evaluated(problem, probe["X"]) or {}
                return difference, bool(_difference(now, again))
    except (Exception, SystemExit) as error:
        return f"a stored point now raises {describe(error)}", False
    return "", False


def act_on(name: str, folder: Any, difference: str, is_noisy: bool) -> None:
    """Refuse a changed problem. Of a noisy one, say that it cannot be checked."""
    way = "recheck=False, or --trust on the command line"
    if is_noisy:
        warnings.warn(
            f"the problem {name!r} is noisy, so its stored runs cannot be checked against it; "
            f"if you have changed it, use another folder. To skip this check, give {way}",
            stacklevel=3,
        )
    elif difference:
        raise ValueError(
            f"{folder} holds runs of another problem. The problem {name!r} has changed: "
            f"{difference}. Use another folder; or if this is only noise, give {way}"
        )


def _evaluated(problem: Problem, x: Any) -> Probe | None:
    if isinstance(x, dict):
        stored, x = x, {}
        for name, variable in problem.vars.items():
            value, options = stored[str(name)], getattr(variable, "options", None)
            found = [value] if options is None else [o for o in options if jsonable(o) == value]
            if len(found) != 1:  # An option that JSON could not tell from another.
                return None
            x[name] = found[0]
    elif np.ndim(x) != 1 or np.asarray(x).dtype.kind not in "biuf":
        return None
    with tolerant(problem):
        out = problem.evaluate(np.array([x]), return_as_dictionary=True, algorithm=None)
    return {key: np.ravel(out.get(key, ())).tolist() for key in "FGH"}


def _difference(stored: Probe, now: Probe) -> str:
    for key in "FGH":
        old, new = (np.array(each.get(key, now[key]), dtype=float) for each in (stored, now))
        # Another processor, or another batch size, may round differently.
        slack = 1e-12 * np.abs(old).max(initial=0.0) if key == "F" else 1e-9
        if old.shape != new.shape or not np.allclose(old, new, rtol=1e-7, atol=slack):
            return f"a stored point had {key} = {_text(old)} and now has {_text(new)}"
    if "G" not in stored and max(now["G"], default=0.0) > 1e-9:
        return "a stored point was feasible and no longer is"
    return ""


def _text(values: Any) -> str:
    return f"({', '.join(f'{value:.8g}' for value in values[:6])})"
