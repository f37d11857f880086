"""Which evaluated points the models are fitted to."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.pareto import best_first_despite_gaps, row_keys
from ..core.points import Points
from ..swarm.archive import best_first
from ..swarm.space import Space
from .features import Features
from .scales import penalised

MAX_FITTED = 250
SAME_POINT = 1e-6
"""In the unit box. Two points that are nearer count as one."""

MIN_FITTED = 3
# Of points that can be no results: how many are kept, and how far beyond a bound they may lie, in
# spans of the variable. They rank as violations that are worse than any true one.
_MOST_TRAINING_ONLY, FARTHEST, _LAST_RANK = 1000, 2.0, 1e100

Columns = tuple[int, ...]
"""Some outputs, numbered through the objectives and then the constraints."""


class Training(NamedTuple):
    """The points for each group of outputs, and where evaluations have failed."""

    points: dict[Columns, Points]
    failed: Floats


def first_design_size(n_var: int) -> int:
    """Return how many points the models start from: one more than a linear fit needs."""
    return n_var + 2


def outputs_of(points: Points) -> Floats:
    """Return the objectives and the constraints side by side."""
    return np.column_stack((points.F, points.records()[1]))


def training_from(
    points: Points,
    columns: list[int],
    features: Features,
    random_state: Generator,
    estimated: Points | None = None,
) -> Training:
    """Choose points for the columns. Those that the same points have form a group.

    If the values are noisy, `estimated` has a row of better ones for each point. The choice then
    goes by those, since it would otherwise favour luck, and keeps all replicates.
    """
    Y, is_bad = outputs_of(points), points.cv == np.inf
    has = np.isfinite(Y) & ~is_bad[:, None]
    groups: dict[bytes, list[int]] = {}
    for k in columns:
        groups.setdefault(has[:, k].tobytes(), []).append(k)
    chosen = {}
    for group in groups.values():
        rows = has[:, group[0]].nonzero()[0]
        is_penalised = penalised(Y[rows][:, group])
        is_bad[rows[is_penalised]] = True
        rows = rows[~is_penalised]
        among = rows if estimated is None else last_of_each(points.X, rows)
        kept = best_latest_and_random(estimated or points, among, MAX_FITTED, random_state)
        U = features(points.X[kept])
        kept = kept[~np.triu(cdist(U, U) < SAME_POINT, 1).any(axis=1)]
        if len(kept) >= MIN_FITTED:
            kept = kept if estimated is None else replicates_of(points.X[kept], points.X, rows)
            chosen[tuple(group)] = points.take(kept)
    return Training(chosen, points.X[is_bad][-MAX_FITTED:])


def nearest_and_best(X: Floats, F: Floats, C: Floats, space: Space) -> Points:
    """Choose among points that lie outside the bounds or lack values, and rank them last.

    Unlike other points, they may have some objectives and lack others.
    """
    distance = distance_beyond(X, space, spans_for(X, space))
    rows = ((distance <= FARTHEST) & np.isfinite(np.hstack((F, C))).any(axis=1)).nonzero()[0]
    rows = rows[best_first_despite_gaps(F[rows])]
    rows = rows[distance[rows].argsort(kind="stable")][:_MOST_TRAINING_ONLY]
    violation = _LAST_RANK * (1 + np.arange(len(rows)))
    table = np.column_stack((X[rows], F[rows], violation, np.zeros(len(rows)), C[rows]))
    return Points(table, X.shape[1], F.shape[1])


def spans_for(X: Floats, space: Space) -> Floats:
    """Return each variable's range; or a longer span, if several points lie far beyond it.

    So old results still count where today's bounds have fixed a variable, or nearly.
    """
    spans = space.high - space.low
    for k, beyond in enumerate(_beyond(X, space).T):
        if len(far := beyond[(beyond > FARTHEST * spans[k]) & (beyond < np.inf)]) >= MIN_FITTED:
            spans[k] = 2 * np.median(far)
    return spans


@np.errstate(all="ignore")
def distance_beyond(X: Floats, space: Space, spans: Floats) -> Floats:
    """Return how many spans each point lies outside the bounds; NaN if it has no place."""
    beyond = _beyond(X, space)
    return np.where(beyond <= 0, 0.0, beyond / spans).max(axis=1)


@np.errstate(all="ignore")
def _beyond(X: Floats, space: Space) -> Floats:
    U = space.warp(X)
    return np.maximum(space.low - U, U - space.high)


def best_latest_and_random(
    points: Points, rows: Indices, n: int, random_state: Generator
) -> Indices:
    """Return up to `n` of the rows, in order: the best, the latest, and a fifth at random."""
    if len(rows) <= n:
        return rows
    luck = random_state.random(len(rows))
    luck[best_first(points.take(rows), luck)[: n * 3 // 5]] = -1
    luck[-n // 5 :] = -1
    return rows[np.sort(luck.argpartition(n)[:n])]


def last_of_each(X: Floats, rows: Indices) -> Indices:
    """Return those of the rows that no later one repeats."""
    last = dict(zip(row_keys(X[rows]), rows.tolist(), strict=True))
    return np.array(sorted(last.values()), dtype=int)


def replicates_of(wanted: Floats, X: Floats, rows: Indices) -> Indices:
    """Return those of the rows of X that equal a wanted point."""
    keys = set(row_keys(wanted))
    return rows[np.array([key in keys for key in row_keys(X[rows])], dtype=bool)]


def pooled(X: Floats, Y: Floats) -> tuple[Indices, Floats, Indices]:
    """Return the last row of each distinct X, the mean of its rows in Y, and their number."""
    keys, last = row_keys(X), last_of_each(X, np.arange(len(X)))
    place = {keys[row]: i for i, row in enumerate(last)}
    group = np.array([place[key] for key in keys], dtype=int)
    counts, sums = np.bincount(group, minlength=len(last)), np.zeros((len(last), Y.shape[1]))
    np.add.at(sums, group, Y)
    return last, sums / counts[:, None], counts
