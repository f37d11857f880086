"""Which proposed point each told one answers, when X may have changed on its way."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.pareto import row_keys
from ..core.points import Points
from ..swarm.ledger import UNNUMBERED
from ..swarm.search import Search
from ..swarm.space import Space
from ..swarm.trials import NOBODY
from .populations import ASKED, from_individuals
from .start import within_bounds

# The share of a variable's range by which a told point may differ and still be recognised.
_ROUNDING = 0.01


class Answer(NamedTuple):
    """Told points, the number that each answers, and whether they end the pending generation."""

    points: Points
    numbers: Indices
    is_generation: bool


def as_population(infills: object) -> Population:
    """Return what `tell` was given as a `Population`."""
    if isinstance(infills, Individual | list | tuple):
        infills = Population(infills)
    if not isinstance(infills, Population):
        raise TypeError(
            "tell() needs the evaluated Population that ask() returned, "
            f"not {type(infills).__name__}"
        )
    return infills


def answer(problem: Problem, swarm: Search, told: Population, generation: int, last: Any) -> Answer:
    """Read told individuals. If they answer the pending generation, its other points failed."""
    space, ledger, individuals = swarm.space, swarm.ledger, list(told)
    X = space.encode([each.X for each in individuals], "tell()")
    pending = None if ledger.generation is None else ledger.generation.X
    if pending is not None and (
        not 0 < len(X) < len(pending) or (pair(space, pending, X, _ROUNDING) != NOBODY).any()
    ):
        rows = pair(space, pending, X, np.inf)
        further = rows == NOBODY
        rows[further] = len(pending) + np.arange(np.count_nonzero(further))
        evaluated = np.concatenate((pending, X[further]))
        evaluated[rows] = X
        placed = dict(zip(rows.tolist(), individuals, strict=True))
        in_order = [placed.get(row) for row in range(len(evaluated))]
        numbers = np.array([*ledger.generation_numbers, *[UNNUMBERED] * further.sum()], int)
        return Answer(from_individuals(problem, evaluated, in_order, generation), numbers, True)
    proposed = np.reshape([e.data.get(ASKED, x) for e, x in zip(told, X, strict=True)], X.shape)
    if not all(ASKED in each.data for each in told):
        rows = pair(space, ledger.X, proposed, _ROUNDING)
        proposed[rows != NOBODY] = ledger.X[rows[rows != NOBODY]]
    if (changed := (proposed != X).any(axis=1)).any():
        refuse_invalid(space, np.where(changed[:, None], X, space.xl))
    points = from_individuals(problem, X, individuals, generation)
    if not ledger and isinstance(last, Points) and set(row_keys(X)) <= set(row_keys(last.X)):
        raise RuntimeError("these points were told already: call ask() before each tell()")
    return Answer(points, ledger.numbers_of(proposed), False)


def pair(space: Space, asked: Floats, told: Floats, reach: float) -> Indices:
    """Return each told row's row in `asked`: an equal one, the nearest within reach, or NOBODY."""
    waiting: dict[bytes, list[int]] = defaultdict(list)
    for row, key in enumerate(row_keys(asked)):
        waiting[key].append(row)
    rows = np.array([waiting[k].pop(0) if waiting[k] else NOBODY for k in row_keys(told)], int)
    changed = rows == NOBODY
    if changed.any():
        from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

        refuse_invalid(space, np.where(changed[:, None], told, space.xl))
        left, strangers = np.setdiff1d(np.arange(len(asked)), rows), changed.nonzero()[0]
        span = np.where(space.high > space.low, space.high - space.low, 1.0)
        apart = cdist(*(space.warp(X) / span for X in (told[changed], asked[left])), "chebyshev")
        ours, theirs = linear_sum_assignment(np.sqrt(apart))  # The root favours close pairs.
        near = apart[ours, theirs] <= reach
        rows[strangers[ours[near]]] = left[theirs[near]]
    return rows


def refuse_invalid(space: Space, X: Floats) -> None:
    """Raise on a told point that the problem could not have been asked for."""
    within_bounds(X, space, "tell()")
    for row, k in np.argwhere(X[:, space.discrete] % 1 != 0)[:1]:
        name = space.names[space.discrete[k]]
        raise ValueError(f"tell() gives a fraction for the whole variable {name!r} in row {row}")
