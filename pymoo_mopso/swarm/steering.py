"""How a preference draws the particles of one generation towards its niches."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..operators.draws import uniform_indices
from ..operators.scale import Scale
from .loop import Swarm
from .preferences import Preference

# Both shares grow from 0 until half time, so that the swarm finds the whole front's scale first.
_FOLLOWING_SHARE = 0.8  # Of the particles, whose leader is the best of a niche.
_AIMING_SHARE = 0.2  # Of the particles, that step onto a reference direction.
_N_STARTS = 3  # Such a step starts from one of so many best leaders for the direction.
_NEIGHBOURS_PER_OBJECTIVE = 2
_DISTANCE_NOISE = 0.5  # So that a step that has failed is not made again.
_RIDGE = 1e-4


class Steering:
    """A preference, applied to a swarm's leaders.

    Attributes:
        directions: The unit vectors at which particles can `aim`; none around targets.
    """

    def __init__(self, preference: Preference, swarm: Swarm, scale: Scale) -> None:
        leaders = swarm.leaders
        self._Z = scale.normalise(leaders.F)
        self._losses = preference.losses(leaders.F, scale, swarm.spent)
        self._losses[:, ~leaders.within(swarm.constraints.tolerance)] = np.inf
        self.directions = preference.unit_vectors
        self._strength = min(1.0, 2 * swarm.spent)

    def follow(self, rows: Indices, random_state: Generator) -> None:
        """Replace some of the particles' leaders, which are `rows`, by the best of a niche."""
        at, niches = self._draw(len(rows), _FOLLOWING_SHARE, random_state)
        rows[at] = self._losses[niches].argmin(axis=1)

    def _draw(self, n: int, share: float, random_state: Generator) -> tuple[Indices, Indices]:
        """Return some of `n` particles, and a niche for each."""
        at = (random_state.random(n) < share * self._strength).nonzero()[0]
        return at, uniform_indices(len(self._losses), len(at), random_state)

    def aim(
        self, n_particles: int, X: Floats, random_state: Generator
    ) -> tuple[Indices, Indices, Floats]:
        """Return the particles that aim at a direction, their leaders, and their steps from those.

        X has the leaders' positions. A step is a weighted sum of the differences to the leader's
        neighbours. The same sum of differences in the objectives leads onto the direction.
        """
        Z, (n_leaders, n_obj) = self._Z, self._Z.shape
        at, niches = self._draw(n_particles, _AIMING_SHARE, random_state)
        place = uniform_indices(min(_N_STARTS, n_leaders), len(at), random_state)
        rows = self._losses[niches].argsort(axis=1, kind="stable")[np.arange(len(at)), place]

        distance = cdist(Z[rows], Z)
        distance *= 1 + _DISTANCE_NOISE * random_state.random(distance.shape)
        near = distance.argsort(axis=1)[:, : 1 + _NEIGHBOURS_PER_OBJECTIVE * n_obj]

        direction = self.directions[niches, None]
        changes = _across(Z[near] - Z[rows, None], direction)
        gap = _across(-Z[rows, None], direction)
        normal = changes.transpose(0, 2, 1) @ changes
        ridge = _RIDGE * np.trace(normal, axis1=1, axis2=2) + np.finfo(float).eps
        normal += ridge[:, None, None] * np.eye(n_obj)
        weights = changes @ np.linalg.solve(normal, gap.transpose(0, 2, 1))
        return at, rows, (weights * (X[near] - X[rows, None])).sum(axis=1)


def _across(vectors: Floats, direction: Floats) -> Floats:
    """Return the part of each vector that is perpendicular to a unit vector."""
    return vectors - (vectors * direction).sum(axis=-1, keepdims=True) * direction
