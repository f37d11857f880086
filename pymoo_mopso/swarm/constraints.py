"""All that constraints add to Algorithm 1, which the paper states without them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Mask
from ..core.points import Points
from ..operators.turbulence import redraw_one_variable
from .space import Space

_RELAXED_UNTIL, _RELAXATION_POWER = 0.8, 6  # The tolerance is (1 − spent / 0.8)⁶ of the first.
_PATIENCE = 10  # The generations for which the least violation may stand still.
_PATIENCE_AFTER_CUT = 5
_TIGHTENING = 0.5


@dataclass
class Constraints:
    """Feasibility first, with the allowances that keep a swarm moving.

    Attributes:
        tolerance: The violation that counts as none in the search; never in the archive.
        granted: The least tolerance, for a caller that has a schedule of its own.
        must_progress: Whether the run may be stopped once its least violation stands still.
        ceiling: The most tolerance, once the search has stalled short of feasibility.
        least_violation: The least so far.
        stalled: The generations since that fell, or since the ceiling did.
    """

    n_ieq: int = 0
    n_eq: int = 0
    granted: float = 0.0
    tolerance: float = 0.0
    first_violation: float = 0.0
    must_progress: bool = False
    ceiling: float = math.inf
    least_violation: float = math.inf
    stalled: float = 0.0

    @property
    def is_stuck(self) -> bool:
        """Whether the least violation stands still although the tolerance was cut below it."""
        return self.ceiling < self.least_violation and self.stalled >= _PATIENCE_AFTER_CUT

    def begin(self, points: Points) -> None:
        """Note how far the first points are from the equalities."""
        violations = points.cv[points.cv < np.inf]
        relaxed = self.n_eq and len(violations)
        self.first_violation = float(np.median(violations)) if relaxed else 0.0

    def relax(self, spent: float) -> None:
        """Forgive less as the run goes on. Equalities leave no room to move in otherwise."""
        share = max(0.0, 1.0 - spent / _RELAXED_UNTIL) ** _RELAXATION_POWER
        self.tolerance = max(self.granted, min(self.first_violation * share, self.ceiling))

    def watch(self, new: Points, generation_size: int) -> None:
        """Forgive less at once if nothing is feasible and the least violation stands still.

        A swarm that is content within its tolerance would look converged to pymoo's terminations.
        """
        least = float(new.cv.min(initial=math.inf))
        if least < self.least_violation or self.least_violation == 0:
            self.least_violation, self.stalled = min(least, self.least_violation), 0.0
            return
        self.stalled += len(new) / generation_size
        if self.stalled >= _PATIENCE:
            self.ceiling, self.stalled = _TIGHTENING * min(self.ceiling, self.least_violation), 0.0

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
        wins = (wins & ~moved.lacks_objectives) | best.lacks_objectives
        return np.where(new == old, wins, new < old)

    def scatter(self, X: Floats, particles: Points, space: Space, random_state: Generator) -> None:
        """Mutate every other particle in X while it is infeasible, however late in the run."""
        if np.count_nonzero(particles.cv):
            rows = 2 * (particles.cv[::2] > self.tolerance).nonzero()[0]
            X[rows] = redraw_one_variable(X[rows], space.low, space.high, 1.0, 1.0, random_state)
