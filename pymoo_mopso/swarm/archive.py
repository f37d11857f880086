"""The external archive (section 4.4), with feasibility first."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import front, ranks
from ..core.points import Points
from ..operators.pruning import Pruning, prune_one_at_a_time, prune_staircase, prune_with_crowding


def archive_of(
    points: Points, size: int, pruning: Pruning, random_state: Generator, tolerance: float = 0.0
) -> Points:
    """Return up to `size` non-dominated points among those that violate at most `tolerance`.

    If there is none, return the one least violation; if all have failed, nothing.
    """
    F = np.ascontiguousarray(points.F)
    if np.count_nonzero(points.cv):
        allowed = points.within(tolerance).nonzero()[0]
        if len(allowed) == 0:
            return least_violating(points, 1)
        rows: Indices = allowed.take(front(F.take(allowed, axis=0)))
    else:
        rows = front(F)
    if pruning is prune_one_at_a_time and min(size, len(rows)) >= 2:
        # The default needs no checks, and leaves the next generation's crowding as it goes.
        prune = prune_staircase if F.shape[1] == 2 else prune_with_crowding
        kept, crowding = prune(F.take(rows, axis=0), size)
        return points.take(rows.take(kept), crowding)
    if len(rows) > size:
        kept = np.asarray(pruning(F.take(rows, axis=0), size, random_state))
        if kept.dtype.kind not in "iu" or kept.ndim != 1 or not 0 < len(kept) <= size:
            raise ValueError(f"pruning must return from 1 to {size} row numbers, not {kept!r}")
        stays = np.zeros(len(rows), dtype=bool)
        stays[kept] = True
        rows = rows[stays]
    return points.take(rows, layers=np.zeros(len(rows)))


def least_violating(points: Points, n: int) -> Points:
    """Return the `n` least violations, leaving out failed evaluations."""
    rows = points.cv.argsort(kind="stable")[:n]
    return points.take(rows[points.cv[rows] < np.inf])


def best_first(points: Points, tie_break: Floats, tolerance: float = 0.0) -> Indices:
    """Order points by violation beyond `tolerance`, by layer of dominance, then by `tie_break`."""
    if not np.count_nonzero(points.cv):
        return np.lexsort((tie_break, points.layers))
    allowed = points.within(tolerance)
    layer = np.full(len(points), np.inf)
    layer[allowed] = ranks(points.F[allowed])
    return np.lexsort((tie_break, layer, np.maximum(points.cv, tolerance)))
