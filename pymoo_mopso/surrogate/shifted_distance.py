"""A cheap pruning for the searches on the models, which run many generations for each point."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import is_staircase, unit_scaled
from ..operators.contribution import prune_by_contribution


def prune_by_shifted_distance(F: Floats, size: int, random_state: Generator) -> Indices:
    """Drop, one at a time, the member with the least shifted distance (Li, Yang and Liu, 2014).

    That is the distance to the nearest other point, in only those objectives where the member is
    better. With two objectives, exact hypervolume contributions are as cheap, and are used instead.
    """
    if size <= F.shape[1] or is_staircase(F):
        return prune_by_contribution(F, size, random_state)
    distance = _shifted_distances(F)
    neighbor, room = distance.argmin(axis=1), distance.min(axis=1)
    room[F.argmin(axis=0)] = np.finfo(np.float32).max
    absent = np.zeros(len(F), dtype=np.float32)
    for _ in range(len(F) - size):
        # Room only grows, so a stale value needs renewing only when it comes up as the least.
        while absent[neighbor[gone := room.argmin()]]:
            row = absent + distance[gone]
            neighbor[gone] = nearest = row.argmin()
            room[gone] = max(room[gone], row[nearest])
        absent[gone] = room[gone] = np.inf
    return (absent == 0).nonzero()[0]


def _shifted_distances(F: Floats) -> Floats:
    """Return the squared distances, with nine in ten members scaled to lie between 0 and 1."""
    scaled = unit_scaled(F)
    most = np.sort(scaled, axis=0)[len(F) * 9 // 10]
    scaled = scaled / np.where(most > 1e-15, most, 1.0)
    distance = np.zeros((len(F), len(F)), dtype=np.float32)
    for f in np.ascontiguousarray(scaled.T, dtype=np.float32):
        lead = f - f[:, None]
        np.maximum(lead, 0, out=lead)
        lead *= lead
        distance += lead
    np.fill_diagonal(distance, np.inf)
    return distance
