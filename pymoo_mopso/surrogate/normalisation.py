"""The scale on which the objectives are compared: the extent of the front."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.pareto import front, unit_scaled

_LEAST_TRADE_OFF = 0.05  # For each other objective. A point that gains less is an extreme.


class Normalisation(NamedTuple):
    """The box in which the front reaches from 0 to 1."""

    ideal: Floats
    span: Floats

    @staticmethod
    def around(F: Floats, others: Floats) -> "Normalisation":
        """Fit the box to the front of F. Where that has no extent, the others lend theirs."""
        core = without_extremes(F[front(F)])
        ideal, span = core.min(axis=0), np.ptp(core, axis=0)
        others = np.concatenate((others[np.isfinite(others).all(axis=1)], core))
        lent = np.maximum(np.median(others, axis=0) - ideal, 1e-3 * np.ptp(others, axis=0))
        return Normalisation(ideal, np.where(span > 0, span, np.where(lent > 0, lent, 1.0)))

    def widened(self, margin: Floats | float) -> "Normalisation":
        return Normalisation(self.ideal, self.span + margin)

    def scaled(self, F: Floats) -> Floats:
        return (F - self.ideal) / self.span


def without_extremes(F: Floats) -> Floats:
    """Return a front without the points that lead by a hair, which would stretch its scale."""
    scaled = unit_scaled(F)
    kept = front(scaled + _LEAST_TRADE_OFF * (F.shape[1] - 1) * scaled.mean(axis=1, keepdims=True))
    return F[kept] if len(kept) > 1 else F
