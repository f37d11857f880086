"""Pruning that also weighs how far forward a point lies, which crowding distance ignores."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import is_staircase, unit_scaled
from .pruning import prune_one_at_a_time
from .scale import front_scale

_PAIRS_AT_ONCE = 250_000
_REFERENCE = 1.1  # The reference point of the hypervolume, where the nadir point is 1.
_MIN_SIDE = 0.02  # Of the box of a point that lies near the reference point, or beyond it.
_MIN_EXCLUSIVE_SHARE = np.float32(1e-12)
_PROTECTED = 1e30  # In place of the logarithm of a contribution.


def prune_by_contribution(F: Floats, size: int, random_state: Generator) -> Indices:
    """Drop, one at a time, the member that adds least hypervolume; the front's extremes stay.

    With two objectives the contributions are exact. With more, where that would cost more than all
    the rest of the run, they are estimated from pairs of points.
    """
    if size <= F.shape[1]:
        return prune_one_at_a_time(F, size, random_state)
    if is_staircase(F):
        return _by_area(F, size)
    scale = front_scale(F)
    return prune_by_estimate(scale.normalise(F), size, scale.extremes[:size])


def _by_area(F: Floats, size: int) -> Indices:
    last = len(F) - 1
    across, up = scaled = unit_scaled(F).T
    area = np.full(len(F), np.inf)
    area[1:-1] = (across[2:] - across[1:-1]) * (up[:-2] - up[1:-1])
    x, y = scaled.tolist()
    left, right = [*range(-1, last)], [*range(1, last + 2)]
    least: Any = area.data  # A memory view writes single numbers faster than an array does.
    for _ in range(len(F) - size):
        gone = int(area.argmin())
        least[gone] = np.inf
        a, b = left[gone], right[gone]
        right[a], left[b] = b, a
        if a > 0:
            least[a] = (x[b] - x[a]) * (y[left[a]] - y[a])
        if b < last:
            least[b] = (x[right[b]] - x[b]) * (y[a] - y[b])
    least[0] = least[last] = 0.0
    keep = area < np.inf
    return keep.nonzero()[0]


def prune_by_estimate(Z: Floats, size: int, protected: Indices) -> Indices:
    """Return the rows that stay when the least estimated contribution is dropped, one at a time.

    Args:
        Z: Non-dominated points, with the ideal point at 0 and the nadir point at 1.
        protected: Rows that must stay.
    """
    contributions = _Contributions(Z)
    value = contributions.of_all()
    value[protected] = _PROTECTED
    for _ in range(len(Z) - size):
        # Contributions only grow, so a value needs renewing only when it comes up as the least.
        renewed, least = None, int(value.argmin())
        while least != renewed:
            value[least] = contributions.of(least)
            renewed, least = least, int(value.argmin())
        value[least] = np.inf
        contributions.is_present[least] = 0.0
    return contributions.is_present.nonzero()[0]


class _Contributions:
    """The logarithms of estimated hypervolume contributions, in a set from which points leave.

    A point dominates a box that reaches to the reference point. Each other point leaves a share of
    that box uncovered, and is assigned to the objective in which it lies furthest behind. The
    estimate is the box's volume, times the least such share for each objective. With two
    objectives this is exact.
    """

    def __init__(self, Z: Floats) -> None:
        # Beyond the reference point a side still shrinks, so that nearer outliers are preferred.
        sides = np.maximum(1 - Z / _REFERENCE, _MIN_SIDE * _REFERENCE / np.maximum(Z, _REFERENCE))
        self._log_sides = np.ascontiguousarray(np.log(sides).T, dtype=np.float32)
        self._log_volumes = self._log_sides.sum(axis=0, dtype=float)
        self._n_points, self._n_obj = Z.shape
        self._block = max(1, _PAIRS_AT_ONCE // self._n_points)
        is_small = self._block >= self._n_points
        self._all_pairs = self._pairs(np.arange(self._n_points)) if is_small else None
        self.is_present = np.ones(self._n_points, dtype=np.float32)

    def of_all(self) -> Floats:
        """Return each point's value in the whole set."""
        least = np.zeros(self._n_points * self._n_obj, dtype=np.float32)
        for start in range(0, self._n_points, self._block):
            rows = np.arange(start, min(start + self._block, self._n_points))
            objective, log_share = self._all_pairs or self._pairs(rows)
            places = objective + self._n_obj * rows[:, None]
            np.minimum.at(least, places.ravel(), log_share.ravel())
        return self._log_volumes + least.reshape(self._n_points, -1).sum(axis=1, dtype=float)

    def of(self, row: int) -> float:
        """Return one point's value among those that are present."""
        objective, log_share = self._all_pairs or self._pairs(np.array([row]))
        at = row if self._all_pairs else 0
        least = np.zeros(self._n_obj, dtype=np.float32)
        np.minimum.at(least, objective[at], log_share[at] * self.is_present)
        return self._log_volumes[row] + sum(least.tolist())

    def _pairs(self, rows: Indices) -> tuple[Indices, Floats]:
        """Return, for each of the rows, every point's objective and the logarithm of its share."""
        shape = len(rows), self._n_points
        largest, total = np.zeros((2, *shape), dtype=np.float32)
        objective = np.zeros(shape, dtype=np.min_scalar_type(self._n_obj))
        for k, log_side in enumerate(self._log_sides):
            lead = log_side[rows, None] - log_side
            np.maximum(objective, (lead > largest) * objective.dtype.type(k), out=objective)
            np.maximum(largest, lead, out=largest)
            total += np.maximum(lead, 0, out=lead)
        log_share = np.log(_MIN_EXCLUSIVE_SHARE - np.expm1(-total))
        log_share[np.arange(len(rows)), rows] = 0.0
        return objective.astype(np.intp), log_share
