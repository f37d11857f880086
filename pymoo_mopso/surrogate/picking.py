"""The choice, among candidates with predicted values, of those worth a true evaluation."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Mask
from ..core.pareto import front, unit_scaled
from ..core.points import Points

_RAYS = 400
_REFERENCE = 1.1
_NEAREST = 1e-3  # In the unit box.


class Picker:
    """Picks one candidate at a time by the hypervolume that it would add.

    The volume is measured along random rays from a reference point, which costs the same for any
    number of objectives. A picked candidate counts as part of the front from then on.
    """

    def __init__(
        self, candidates: Points, U: Floats, known: Floats, held: Floats, random_state: Generator
    ) -> None:
        """Take the features U of the candidates and of `known` points, and the F to improve on."""
        self._U, self._cv = U, candidates.cv
        self._distance = cdist(U, known).min(axis=1)
        F = np.nan_to_num(candidates.F)
        feasible = np.concatenate((held, F[self._cv == 0]))
        frame = _frame(np.concatenate((held, feasible[front(feasible)]))) if len(feasible) else F
        ideal, span = frame.min(axis=0), np.ptp(frame, axis=0)
        span = np.where(span > 0, span, np.maximum(np.ptp(F, axis=0), 1e-300))
        self._rays = np.abs(random_state.standard_normal((F.shape[1], _RAYS))) + 1e-9
        self._rays /= np.linalg.norm(self._rays, axis=0)
        with np.errstate(all="ignore"):
            self._F, self._held = (((each - ideal) / span).clip(-10, 10) for each in (F, held))
        self._volumes = self._along_rays(self._F)
        self._covered = self._along_rays(self._held).max(axis=0, initial=0.0)

    def pick(self, among: Mask) -> int | None:
        """Return the best candidate that lies apart from all known and picked points, if any."""
        rows = (among & (self._distance > _NEAREST) & (self._cv < np.inf)).nonzero()[0]
        if len(rows) == 0:
            return None
        rows = rows[self._cv[rows] == self._cv[rows].min()]
        gain = np.maximum(self._volumes[rows] - self._covered, 0).sum(axis=1)
        if gain.max() <= 0:  # Nothing promises a gain: go far from known points, near the front.
            gain = self._distance[rows] * (self._volumes[rows] / (self._covered + 1e-30)).max(
                axis=1
            )
        row = int(rows[gain.argmax()])
        if self._cv[row] == 0:
            self._covered = np.maximum(self._covered, self._volumes[row])
        self._distance = np.minimum(self._distance, cdist(self._U, self._U[[row]])[:, 0])
        return row

    def _along_rays(self, F: Floats) -> Floats:
        length = np.full((len(F), _RAYS), np.inf, dtype=np.float32)
        for f, ray in zip(F.T.astype(np.float32), (1 / self._rays).astype(np.float32), strict=True):
            np.minimum(length, (_REFERENCE - f)[:, None] * ray, out=length)
        np.maximum(length, 0, out=length)
        volume = length.copy()
        for _ in range(min(F.shape[1], 10) - 1):  # Higher powers would overflow.
            volume *= length
        return volume


def _frame(F: Floats) -> Floats:
    """Return the front without the points that lead by a hair, which would stretch its scale."""
    scaled = unit_scaled(F)
    kept = front(scaled + 0.05 * scaled.mean(axis=1, keepdims=True))
    return F[kept] if len(kept) > 1 else F
