"""Pruning that also weighs how far forward a point lies, which crowding distance ignores."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import is_staircase, unit_scaled
from .pruning import prune_one_at_a_time

_PAIRS_AT_ONCE = 250_000


def prune_by_contribution(F: Floats, size: int, random_state: Generator) -> Indices:
    """Drop, one at a time, the member that adds least; the best of each objective stay.

    With two objectives that is the least hypervolume contribution. With more, where exact
    contributions would cost more than all the rest of the run, it is the least shifted distance.
    """
    if size <= F.shape[1]:
        return prune_one_at_a_time(F, size, random_state)
    return _by_area(F, size) if is_staircase(F) else _by_shifted_distance(F, size)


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


def _by_shifted_distance(F: Floats, size: int) -> Indices:
    """Measure from a point to each other one only in the objectives where the point is better.

    A point that is non-dominated by a hair is then close to another, however far off it lies.
    """
    n = len(F)
    columns = np.ascontiguousarray(_scaled_without_outliers(F).T, dtype=np.float32)
    everyone, block = np.arange(n), max(1, _PAIRS_AT_ONCE // n)
    neighbor, room = np.empty(n, dtype=np.intp), np.empty(n, dtype=np.float32)
    for start in range(0, n, block):
        rows = everyone[start : start + block]
        distance = _distances(columns, rows)
        neighbor[rows], room[rows] = distance.argmin(axis=1), distance.min(axis=1)
    room[F.argmin(axis=0)] = np.finfo(np.float32).max
    absent = np.zeros(n, dtype=np.float32)
    for _ in range(n - size):
        # Room only grows, so a stale value needs renewing only when it comes up as the least.
        while absent[neighbor[gone := room.argmin()]]:
            row = absent + (
                distance[gone] if block >= n else _distances(columns, everyone[[gone]])[0]
            )
            neighbor[gone] = nearest = row.argmin()
            room[gone] = max(room[gone], row[nearest])
        absent[gone] = room[gone] = np.inf
    return (absent == 0).nonzero()[0]


def _distances(columns: Floats, rows: Indices) -> Floats:
    distance = np.zeros((len(rows), columns.shape[1]), dtype=np.float32)
    for f in columns:
        lead = f - f[rows, None]
        np.maximum(lead, 0, out=lead)
        lead *= lead
        distance += lead
    distance[np.arange(len(rows)), rows] = np.inf
    return distance


def _scaled_without_outliers(F: Floats) -> Floats:
    """Scale each objective so that nine in ten members lie between 0 and 1."""
    scaled = unit_scaled(F)
    most = np.sort(scaled, axis=0)[len(F) * 9 // 10]
    return scaled / np.where(most > 1e-15, most, 1.0)
