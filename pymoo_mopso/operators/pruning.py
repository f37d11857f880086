"""Rules that cut an overfull archive down by crowding distance (section 4.4)."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import crowding_distance, is_staircase, staircase_crowding

Pruning: TypeAlias = Callable[[Floats, int, Generator], Indices]
"""`(F, size, random_state)` to the row numbers of the `size` members that stay."""


def prune_at_once(F: Floats, size: int, random_state: Generator) -> Indices:
    """Measure crowding once and drop the whole excess, which can tear gaps in the front."""
    return _loneliest(F, crowding_distance(F), size)


def prune_one_at_a_time(F: Floats, size: int, random_state: Generator) -> Indices:
    """Drop the most crowded member, measure its neighbours again, and repeat."""
    if size >= 2 and is_staircase(F):
        return prune_staircase(F, size)[0]
    return prune_with_crowding(F, size)[0]


def prune_with_crowding(F: Floats, size: int) -> tuple[Indices, Floats | None]:
    """Prune any front one at a time; return who stays and, if it comes free, their crowding."""
    columns = np.ascontiguousarray(F.T)
    order, span = _sorted_places(columns)
    if np.count_nonzero(span) < len(span):  # An objective with no range is left out.
        columns = columns[span > 0]
        order, span = _sorted_places(columns)
    # The objectives lie end to end in `f`, and a point has a place in each.
    f, n = columns.ravel(), len(F)
    below, above = np.zeros((2, len(f)), dtype=np.intp)
    below[order[:, 1:]], above[order[:, :-1]] = order[:, :-1], order[:, 1:]
    extremes = order[:, :: max(1, n - 1)] % n

    def measured() -> Floats:
        gaps = (f.take(above) - f.take(below)).reshape(columns.shape) / span[:, None]
        total = np.add.reduce(gaps)
        total[extremes] = np.inf
        return total

    distance = measured()
    if size >= n:
        return np.arange(n), distance
    if size <= np.count_nonzero(distance == np.inf):
        return _loneliest(F, distance, size), None
    # Memory views read and write single numbers faster than arrays do.
    room, value, down, up = (cast(Any, each.data) for each in (distance, f, below, above))
    chains, keep = list(zip(range(0, len(f), n), span.tolist(), strict=True)), np.ones(n, bool)
    while n > size:
        # Room only grows, so a value needs renewing only when it comes up as the least.
        i, total = int(distance.argmin()), 0.0
        for start, width in chains:
            total += (value[up[start + i]] - value[down[start + i]]) / width
        if total > room[i]:
            room[i] = total
            continue
        keep[i], room[i], n = False, np.inf, n - 1
        for start, _ in chains:
            low, high = down[start + i], up[start + i]
            up[low], down[high] = high, low
    kept = keep.nonzero()[0]
    return kept, measured().take(kept)


def prune_staircase(F: Floats, size: int) -> tuple[Indices, Floats]:
    """Prune a sorted two-objective front one at a time; return who stays, and their crowding."""
    last = len(F) - 1
    distance = staircase_crowding(F)
    if len(F) <= size:
        return np.arange(len(F)), distance
    # Lists and memory views read and write single numbers faster than arrays do.
    room: Any = distance.data
    x, y = F.T.tolist()
    left, right = [*range(-1, last)], [*range(1, last + 2)]
    width, height = x[last] - x[0], y[0] - y[last]
    most_crowded, inf = distance.argmin, np.inf
    for _ in range(len(F) - size):
        gone = int(most_crowded())
        room[gone] = inf
        a, b = left[gone], right[gone]
        right[a], left[b] = b, a
        if a > 0:
            far = left[a]
            room[a] = (x[b] - x[far]) / width + (y[far] - y[b]) / height
        if b < last:
            far = right[b]
            room[b] = (x[far] - x[a]) / width + (y[a] - y[far]) / height
    room[0] = room[last] = 0.0
    kept = (distance < inf).nonzero()[0]
    room[0] = room[last] = inf
    return kept, distance.take(kept)


def _sorted_places(columns: Floats) -> tuple[Indices, Floats]:
    """Return each row's stable order, as places in the flattened array, and its range."""
    starts = np.arange(0, columns.size, columns.shape[1])[:, None]
    order = columns.argsort() + starts  # Several times quicker than a stable sort, which ties need.
    ordered = columns.take(order)
    is_new = ordered[:, 1:] != ordered[:, :-1]
    if np.count_nonzero(is_new) < is_new.size:  # Sort the places within each run of equal values.
        order[:, 1:] += np.add.accumulate(is_new, axis=1, dtype=np.intp) * columns.size
        order.sort(kind="stable")  # It is nearly sorted.
        order %= columns.size
    return order, ordered[:, -1] - ordered[:, 0]


def _loneliest(F: Floats, distance: Floats, size: int) -> Indices:
    """Keep the largest distances; among infinite ones, the best of each objective first."""
    best = np.zeros(len(F), dtype=bool)
    best[F.argmin(axis=0)] = True
    return np.sort(np.lexsort((best, distance))[len(F) - size :])


PRUNINGS: dict[str, Pruning] = {"one_at_a_time": prune_one_at_a_time, "at_once": prune_at_once}
