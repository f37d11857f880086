"""Whether a journal's evaluations belong to a problem, at the least cost in evaluations."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from ..bridge.elementwise import sizes_of
from ..core.arrays import Floats
from ..core.pareto import front, unit_scaled
from ..storage.code_digests import changed_code, code_of
from ..storage.evidence import Values, check
from ..storage.jsonable import jsonable
from ..storage.settings import first_difference, settings_of
from ..swarm.space import Space
from .evaluation import OK, SKIPPED, Outcome
from .journal import Journal
from .rows import Row, points_in, values_in

_KINDS = {float: "real", int: "integer", bool: "binary", object: "choice"}
# How many points of the front are evaluated again, by what is seen to have changed.
_CHECKED_ANYWAY, _CHECKED_FOR_SETTINGS, _CHECKED_FOR_CODE = 1, 3, 8
_ROWS_FOR_SCALE, _MOST_NAMED = 100, 5
_TRUST = "trust_journal=True, or --trust on the command line"


def facts_of(problem: Problem, space: Space) -> dict[str, Any]:
    """Describe a problem well enough to read its evaluations without it."""
    options = getattr(space, "options", None)
    variables = [
        {
            "name": f"x{k + 1}" if options is None else str(name),
            "kind": _KINDS[kind],
            "bounds": [space.xl[k], space.xu[k]],
            **({"options": options[name]} if options and name in options else {}),
        }
        for k, (name, kind) in enumerate(zip(space.names, space.kinds, strict=True))
    ]
    return {
        "name": type(problem).__name__,
        "variables": jsonable(variables),
        "outputs": jsonable(sizes_of(problem)),
        "settings": settings_of(problem),
        "code": code_of(problem),
    }


def refuse_other_shape(journal: Journal, stored: dict[str, Any], facts: dict[str, Any]) -> None:
    """Raise if the journal's problem has other variables or outputs."""
    old, new = stored["variables"], facts["variables"]
    if len(old) != len(new):
        difference = f"it has {len(old)} variables, and this one {len(new)}"
    elif stored["outputs"] != facts["outputs"]:
        difference = f"its outputs were {stored['outputs']} and are now {facts['outputs']}"
    elif changed := [pair for pair in zip(old, new, strict=True) if pair[0] != pair[1]]:
        difference = "a variable was {} and is now {}".format(*changed[0])
    else:
        return
    raise ValueError(f"{_belongs_elsewhere(journal, stored)}: {difference}. Name another file")


def refuse_other_values(
    journal: Journal,
    stored: dict[str, Any],
    facts: dict[str, Any],
    rows: list[Row],
    problem: Problem,
    evaluate: Callable[[Floats], list[Outcome]],
) -> None:
    """Raise unless points of the front give their stored values again; warn of what may hide."""
    way_out = f"Name another file; or to take the stored values as they are, give {_TRUST}"
    if stored["name"] != facts["name"]:
        raise ValueError(
            f"{_belongs_elsewhere(journal, stored)}: this one is {facts['name']}. {way_out}"
        )
    code, setting = _changes(stored, facts)
    most = _CHECKED_FOR_CODE if code else _CHECKED_FOR_SETTINGS if setting else _CHECKED_ANYWAY
    rows = [row for row in rows if not row["brought_in"]]
    rows = [row for row in rows if row["id"] > stored.get("trusted_up_to", 0)] or rows
    chosen, n_front = _spread_over_front(rows, problem, most)

    def again(places: list[int]) -> list[Values | str]:
        outcomes = evaluate(np.array([chosen[place]["x"] for place in places], dtype=float))
        return [each.cause if each.has_failed else each.outputs for each in outcomes]

    usual = [values_in(row) for row in rows[-_ROWS_FOR_SCALE:] if row["status"] == OK]
    finding = check(list(map(values_in, chosen)), again, usual)
    if finding.failure:
        raise ValueError(
            f"the journal {journal.path} cannot be checked against the problem, because a stored "
            f"point now fails: {finding.failure}. Nothing is lost: mend that and run again; or to "
            f"skip the check, give {_TRUST}"
        )
    if finding.difference:
        hint = f" ({setting or code})" if setting or code else ""
        raise ValueError(
            f"{_belongs_elsewhere(journal, stored)}: {finding.difference}{hint}. {way_out}"
        )
    if code and chosen:
        warnings.warn(
            f"{code} since the journal {journal.path} was written. {len(chosen)} of the {n_front} "
            "points of its front were evaluated again and give their stored values, so the run "
            "goes on; if the change affects other points, name another file",
            stacklevel=4,
        )
    if finding.is_noisy:
        warnings.warn(
            f"the problem is noisy, so a small change to it would not show in the journal "
            f"{journal.path}. To skip this check and its evaluations, give {_TRUST}",
            stacklevel=4,
        )


def _belongs_elsewhere(journal: Journal, stored: dict[str, Any]) -> str:
    return f"the journal {journal.path} belongs to another problem, {stored['name']}"


def _changes(stored: dict[str, Any], facts: dict[str, Any]) -> tuple[str, str]:
    """Return in words which code and which setting are seen to differ, if any."""
    # A run may change a problem's attributes and globals, so those from its end are as good.
    states = stored["settings"], stored.get("settings_at_end", stored["settings"])

    def difference(of_code: bool) -> str:
        given = {k: v for k, v in facts["settings"].items() if k.endswith("<code>") == of_code}
        found = [first_difference(state, given) or "" for state in states]
        return found[0] if all(found) else ""

    # Version 1 has only the digests among its settings, which name no function.
    first, last = (changed_code(stored.get(k, {}), facts["code"]) for k in ("code", "code_at_end"))
    names = sorted(set(first).intersection(last))[:_MOST_NAMED]
    code = f"the code of {', '.join(names)} has changed" if names else difference(of_code=True)
    return code, difference(of_code=False)


def _spread_over_front(rows: list[Row], problem: Problem, n: int) -> tuple[list[Row], int]:
    """Return up to `n` rows of the front that lie far apart, and the size of the front.

    While nothing is feasible, the least violations stand for the front.
    """
    complete = [row for row in rows if row["status"] == OK]
    rows = complete or [row for row in rows if row["status"] == SKIPPED]
    if not rows:
        return [], 0
    points = points_in(rows, problem)
    feasible = (points.cv == 0).nonzero()[0]
    members = feasible[front(points.F[feasible])] if len(feasible) else points.cv.argsort()[:n]
    X = unit_scaled(points.X[members])
    # The first lies in the middle: at an end, an objective is often 0 whatever the problem.
    picks = [len(members) // 2]
    while len(picks) < min(n, len(members)):
        picks.append(int(cdist(X, X[picks]).min(axis=1).argmax()))
    return [rows[i] for i in members[picks]], len(members)
