"""All that constraints add to Algorithm 1, which the paper states without them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Mask
from ..core.points import Points
from ..operators.turbulence import redraw_one_variable
from .space import Space


@dataclass
class Constraints:
    """Feasibility first, with the allowances that keep a swarm moving.

    Attributes:
        tolerance: The violation that counts as none in the search; never in the archive.
        granted: The least tolerance, for a caller that has a schedule of its own.
    """

    n_ieq: int = 0
    n_eq: int = 0
    granted: float = 0.0
    tolerance: float = 0.0
    first_violation: float = 0.0

    def begin(self, points: Points) -> None:
        """Note how far the first points are from the equalities."""
        violations = points.cv[points.cv < np.inf]
        relaxed = self.n_eq and len(violations)
        self.first_violation = float(np.median(violations)) if relaxed else 0.0

    def relax(self, spent: float) -> None:
        """Forgive less as the run goes on. Equalities leave no room to move in otherwise."""
        self.tolerance = max(self.granted, self.first_violation * max(0.0, 1.0 - spent / 0.8) ** 6)

    def align(self, r: Floats) -> Floats:
        """Give every other particle one factor for all variables: it then stays on its plane."""
        if self.n_eq:
            r[:, 1::2] = r[:, 1::2, :1]
        return r

    def overrule(self, wins: Mask, moved: Points, best: Points) -> Mask:
        """Let the lesser violation be the personal best, whatever the objectives say."""
        if not (np.count_nonzero(moved.cv) or np.count_nonzero(best.cv)):
            return wins
        new, old = (np.maximum(each.cv, self.tolerance) for each in (moved, best))
        # A best without objectives is no memory: it moves along with its particle.
        wins = (wins & ~np.isnan(moved.F[:, 0])) | np.isnan(best.F[:, 0])
        return np.where(new == old, wins, new < old)

    def scatter(self, X: Floats, particles: Points, space: Space, random_state: Generator) -> None:
        """Mutate every other particle in X while it is infeasible, however late in the run."""
        if np.count_nonzero(particles.cv):
            rows = 2 * (particles.cv[::2] > self.tolerance).nonzero()[0]
            X[rows] = redraw_one_variable(X[rows], space.low, space.high, 1.0, 1.0, random_state)
