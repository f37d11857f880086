"""Reference directions and reference points, which say what part of a front the user wants.

Each divides the archive into niches, and has a loss by which the best design of a niche is kept.
"""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.pareto import front
from ..core.points import Points
from ..operators.contribution import prune_by_estimate
from ..operators.pruning import Pruning
from ..operators.scale import Scale, front_scale

_OFF_LINE_PENALTY = 5.0  # θ of the penalty-based boundary intersection, as in MOEA/D.
# μ of the smooth maximum at the start of a run and at its end.
_INITIAL_SMOOTHING = 0.05
_FINAL_SMOOTHING = 0.001
_INITIAL_IMBALANCE_PENALTY = 2.0
_IMBALANCE_PENALTY_UNTIL = 0.7  # A share of the run.


class Preference(ABC):
    """The designs that a user wants most.

    Attributes:
        unit_vectors: The direction of each niche from the ideal point, if niches have one.
    """

    unit_vectors: Floats = np.empty((0, 0))

    @abstractmethod
    def losses(self, F: Floats, scale: Scale, spent: float) -> Floats:
        """Return a row for each niche, with a value for each point. Lower is better."""

    @abstractmethod
    def prune(
        self, F: Floats, size: int, random_state: Generator, scale: Scale, spent: float
    ) -> Indices:
        """Return the rows of the `size` non-dominated points that stay in the archive."""

    def pruning(self, known: Points, tolerance: float, spent: float) -> Pruning | None:
        """Return `prune` on the scale of the whole known front; None if no point is feasible."""
        scale = learnt_scale(known, tolerance)
        return None if scale is None else partial(self.prune, scale=scale, spent=spent)


class Directions(Preference):
    """Lines from the ideal point. The loss is the penalty-based boundary intersection."""

    def __init__(self, directions: Floats) -> None:
        relative = directions / directions.max(axis=1, keepdims=True)  # No square can overflow.
        self.unit_vectors = relative / np.linalg.norm(relative, axis=1, keepdims=True)

    def losses(self, F: Floats, scale: Scale, spent: float) -> Floats:
        Z = scale.normalise(F)
        along = self.unit_vectors @ Z.T
        squared_distance = np.einsum("ij,ij->i", Z, Z) - along * along
        return along + _OFF_LINE_PENALTY * np.sqrt(np.maximum(squared_distance, 0.0))

    def prune(
        self, F: Floats, size: int, random_state: Generator, scale: Scale, spent: float
    ) -> Indices:
        """Where several directions share their best design, hypervolume fills the spare places."""
        best = np.unique(self.losses(F, scale, spent).argmin(axis=1))
        return best if len(best) == size else prune_by_estimate(scale.normalise(F), size, best)


@dataclass(frozen=True, eq=False)
class Targets(Preference):
    """Targets, and a lattice of further ones around each. The loss is the achievement value.

    That is the largest amount by which a point misses a target in any normalised objective. A point
    that misses it equally in two objectives gains nothing from a step in one, and the search
    stalls. So the further targets take a smooth maximum, and a penalty for missing them unequally.
    Both fade as the run is spent.

    Attributes:
        targets: One a row, in the units and signs of F.
        spacing: The distance between neighbours in the lattice.
        n_niches: The number of targets and further targets together.
    """

    targets: Floats
    spacing: float
    n_niches: int

    def losses(self, F: Floats, scale: Scale, spent: float) -> Floats:
        n_targets, n_obj = self.targets.shape
        Z, targets = scale.normalise(F), scale.normalise_along_rays(self.targets)
        offsets = self.spacing * lattice(n_obj, -(-self.n_niches // n_targets))
        further = (offsets[:, None] + targets).reshape(-1, n_obj)[n_targets : self.n_niches]
        smoothing = _INITIAL_SMOOTHING + (_FINAL_SMOOTHING - _INITIAL_SMOOTHING) * spent
        penalty = _INITIAL_IMBALANCE_PENALTY * max(0.0, 1 - spent / _IMBALANCE_PENALTY_UNTIL)
        eased = _achievement(Z, further, smoothing) + penalty * cdist(
            _centred(further), _centred(Z)
        )
        return np.concatenate((_achievement(Z, targets), eased))

    def prune(
        self, F: Floats, size: int, random_state: Generator, scale: Scale, spent: float
    ) -> Indices:
        """Where niches share their best design, the targets' next best fill the spare places."""
        losses = self.losses(F, scale, spent)
        ranks = losses[: len(self.targets)].argsort(axis=1, kind="stable").argsort(axis=1)
        is_spare = np.ones(len(F), dtype=bool)
        is_spare[losses.argmin(axis=1)] = False
        return np.lexsort((ranks.min(axis=0), is_spare))[:size]


def _achievement(Z: Floats, targets: Floats, smoothing: float = 0.0) -> Floats:
    """Return, for each target and point, the maximum or the smooth maximum of the differences."""
    differences = Z.T[:, None, :] - targets.T[:, :, None]
    largest = differences.max(axis=0)
    if smoothing == 0:
        return largest
    return largest + smoothing * np.log(np.exp((differences - largest) / smoothing).sum(axis=0))


def _centred(Z: Floats) -> Floats:
    return Z - Z.mean(axis=1, keepdims=True)


@cache
def lattice(n_obj: int, n_points: int) -> Floats:
    """Return the origin and points around it, whose coordinates add up to 0.

    Neighbours are 1 apart. A step to a neighbour adds to one coordinate, and takes from another.
    """
    unit = np.eye(n_obj, dtype=int)
    # In this order, even the first few steps treat all objectives alike.
    pairs = ((k, (k + shift) % n_obj) for shift in range(1, n_obj) for k in range(n_obj))
    steps = [unit[i] - unit[j] for i, j in itertools.islice(pairs, n_points)]
    points = [(0,) * n_obj]
    seen = set(points)
    for point in points:  # A breadth-first search: the list grows as it is read.
        if len(points) >= n_points:
            break
        neighbours = [tuple((point + step).tolist()) for step in steps]
        points += [each for each in neighbours if each not in seen]
        seen.update(neighbours)
    return np.array(points[:n_points]) / np.sqrt(2)


def learnt_scale(points: Points, tolerance: float) -> Scale | None:
    """Return the scale of the points that violate at most `tolerance`, if there are any."""
    F = points.F[points.within(tolerance)]
    return front_scale(F[front(F)]) if len(F) else None
