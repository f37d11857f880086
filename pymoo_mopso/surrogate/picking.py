"""The choice, among candidates with predicted values, of those worth a true evaluation."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats
from ..core.pareto import front
from ..core.points import Points
from .acquisition import random_rays, reach
from .normalisation import Normalisation, without_extremes

NEAREST = 1e-3
"""In the unit box. No pick lies nearer than this to a known point."""

_RAYS = 400
_HIGHEST_POWER = 10  # Higher ones would overflow.


class Picker:
    """Picks the candidate that would add the most hypervolume, if the predictions were true.

    The volume is measured along random rays from a reference point, which costs the same for any
    number of objectives.

    Attributes:
        normalisation: The box of the front, with the candidates in it, and wider by `margin`.
    """

    def __init__(
        self,
        candidates: Points,
        held: Floats,
        random_state: Generator,
        margin: Floats | float = 0.0,
    ) -> None:
        """Take the candidates with their predicted values, and the F to improve on."""
        self._cv = candidates.cv
        F = np.nan_to_num(candidates.F)
        feasible = np.concatenate((held, F[self._cv == 0]))
        core = F
        if len(feasible):
            core = without_extremes(np.concatenate((held, feasible[front(feasible)])))
        span = np.ptp(core, axis=0)
        span = np.where(span > 0, span, np.maximum(np.ptp(F, axis=0), 1e-300))
        self.normalisation = Normalisation(core.min(axis=0), span).widened(margin)
        self._rays = random_rays(F.shape[1], _RAYS, random_state)
        self._volumes = self._along_rays(F)
        self._covered = self._along_rays(held).max(axis=0, initial=0.0)

    def pick(self, distances: Floats) -> int | None:
        """Return the best of the candidates that lie at a distance from known points, if any."""
        rows = ((distances > NEAREST) & (self._cv < np.inf)).nonzero()[0]
        if len(rows) == 0:
            return None
        rows = rows[self._cv[rows] == self._cv[rows].min()]
        gain = np.maximum(self._volumes[rows] - self._covered, 0).sum(axis=1)
        if gain.max() <= 0:  # Nothing promises a gain: go far from known points, near the front.
            nearness = (self._volumes[rows] / (self._covered + 1e-30)).max(axis=1)
            gain = distances[rows] * nearness
        return int(rows[gain.argmax()])

    def expect(self, points: Points) -> None:
        """Count points with predicted values as part of the front."""
        volumes = self._along_rays(points.F[points.cv == 0])
        self._covered = np.maximum(self._covered, volumes.max(axis=0, initial=0.0))

    def _along_rays(self, F: Floats) -> Floats:
        with np.errstate(all="ignore"):
            length = reach(self.normalisation.scaled(F).clip(-10, 10), self._rays)
        volume = length.copy()
        for _ in range(min(F.shape[1], _HIGHEST_POWER) - 1):
            volume *= length
        return volume
