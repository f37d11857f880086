"""Whether a journal's evaluations belong to a problem, and the way from its rows to points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..bridge.elementwise import sizes_of
from ..bridge.populations import points_of
from ..core.points import Points
from ..storage.jsonable import jsonable
from ..storage.settings import first_difference, settings_of
from ..swarm.space import Space
from .evaluation import OK, Outcome
from .journal import Journal

_KINDS = {float: "real", int: "integer", bool: "binary", object: "choice"}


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
    }


def refuse_other(
    journal: Journal,
    facts: dict[str, Any],
    rows: list[dict[str, Any]],
    evaluate: Callable[[list[float]], Outcome] | None,
) -> None:
    """Raise if the journal is another problem's. Without `evaluate`, only its shape must fit."""
    stored = journal.facts()
    if not stored:
        return
    difference = _other_shape(stored, facts)
    if evaluate and not difference and stored["name"] != facts["name"]:
        difference = f"this one is {facts['name']}"
    if evaluate and not difference:
        # A run may change a problem's attributes, so those from its end are as good.
        states = (stored["settings"], stored.get("settings_at_end", stored["settings"]))
        changes = [first_difference(each, facts["settings"]) for each in states]
        done = [row for row in rows if row["status"] == OK]
        if all(changes) and done and not _gives(done[-1], evaluate(done[-1]["x"])):
            difference = f"{changes[0]}, and a stored point no longer gives its stored values"
    if difference:
        raise ValueError(
            f"the journal {journal.path} belongs to another problem, {stored['name']}: "
            f"{difference}. Name another file"
        )


def points_in(rows: list[dict[str, Any]], problem: Problem) -> Points:
    """Return a journal's rows as points."""
    values = np.full((len(rows), problem.n_obj + problem.n_constr), np.nan)
    for i, row in enumerate(rows):
        if row["status"] == OK:
            values[i] = [*row["f"], *(row["g"] or ()), *(row["h"] or ())]
    extras = [row["extras"] for row in rows]
    F, C = np.split(values, [problem.n_obj], axis=1)
    X = np.array([row["x"] for row in rows], dtype=float)
    return points_of(problem, X, F, C if problem.n_constr else None, 1, extras, None)


def _other_shape(stored: dict[str, Any], facts: dict[str, Any]) -> str | None:
    if len(stored["variables"]) != len(facts["variables"]):
        return (
            f"it has {len(stored['variables'])} variables, and this one {len(facts['variables'])}"
        )
    if stored["outputs"] != facts["outputs"]:
        return f"its outputs were {stored['outputs']} and are now {facts['outputs']}"
    pairs = zip(stored["variables"], facts["variables"], strict=True)
    return next(
        (f"a variable was {old} and is now {new}" for old, new in pairs if old != new), None
    )


def _gives(row: dict[str, Any], outcome: Outcome) -> bool:
    return outcome.status == OK and all(
        np.allclose(jsonable(outcome.outputs[key.upper()]), row[key], rtol=1e-9, atol=0)
        for key in "fgh"
        if row[key]
    )
