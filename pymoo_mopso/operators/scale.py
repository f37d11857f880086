"""Estimates of a front's ideal and nadir point, which make objectives comparable."""

from typing import NamedTuple

import moocore
import numpy as np

from ..core.arrays import Floats, Indices

_TRADE_OFF_BOUND = 0.02
"""A point is an outlier if it gains less than this in some objectives for each unit that it loses
in total. This is the alpha-dominance of Ikeda, Kita and Kobayashi (2001)."""
_MAX_SCALED = 1e6  # A penalty value is just far away.


class Scale(NamedTuple):
    """The box around a front.

    Attributes:
        ideal: The least value of each objective.
        span: The distance from there to the nadir point; always above 0.
        extremes: The rows of the points that hold the box open. A set that loses them shrinks
            from one generation to the next, until an objective has no range left.
    """

    ideal: Floats
    span: Floats
    extremes: Indices

    @np.errstate(over="ignore")
    def normalise(self, F: Floats) -> Floats:
        """Return F with the ideal point at 0 and the nadir point at 1."""
        return ((F - self.ideal) / self.span).clip(-_MAX_SCALED, _MAX_SCALED)

    @np.errstate(over="ignore")
    def normalise_along_rays(self, F: Floats) -> Floats:
        """Do as `normalise`, but draw a very far point nearer without changing its direction."""
        Z = np.nan_to_num((F - self.ideal) / self.span)
        return Z / np.maximum(1.0, np.abs(Z).max(axis=1, keepdims=True) / _MAX_SCALED)


def front_scale(F: Floats) -> Scale:
    """Return the box around non-dominated points, without those that are barely non-dominated.

    The extremes are the best point in each objective, even if it is such an outlier, followed by
    the worst. Among equally good points, the best is the one with the least sum.
    """
    ideal = F.min(axis=0)
    whole = Scale(ideal, _positive(F.max(axis=0) - ideal, 1.0), np.arange(0))
    Z = whole.normalise(F)
    tilted = Z + _TRADE_OFF_BOUND * Z.sum(axis=1, keepdims=True)
    inliers = moocore.is_nondominated(tilted).nonzero()[0]
    worst = inliers[F[inliers].argmax(axis=0)]
    span = _positive(F[worst].max(axis=0) - ideal, whole.span)
    best = np.where(ideal == F, Z.sum(axis=1, keepdims=True), np.inf).argmin(axis=0)
    return Scale(ideal, span, np.concatenate((best, worst)))


def _positive(span: Floats, otherwise: Floats | float) -> Floats:
    return np.where(span > 0, span, otherwise)
