"""The scales of the outputs: monotone transforms, the extent of a front, and penalty values."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.pareto import front
from ..core.points import Points
from ..operators.scale import Scale, front_scale

_ROUNDING = 1e-9  # Of an output's usual size.
_PENALTY_GAP = 1e6  # A penalty is so many times the largest of the other values.
_NEVER_ROUNDING, _LEAST_PENALTY, _NEVER_MEASURED = 1e-3, 1e3, 1e15
_OVERFLOWS = 1e250  # No arithmetic is safe beyond this.


class Transform(NamedTuple):
    """(y − origin) / unit, as it is or through arcsinh: a logarithm, far from the origin."""

    origin: float
    unit: float
    compressed: bool

    def forward(self, y: Floats) -> Floats:
        t = (y - self.origin) / self.unit
        return np.arcsinh(t) if self.compressed else t

    def back(self, t: Floats) -> Floats:
        return self.origin + self.unit * (np.sinh(t.clip(-80, 80)) if self.compressed else t)


def robust_transform(y: Floats, is_constraint: bool) -> Transform:
    """Return the scale that is linear where values matter: near the best, or the boundary."""
    origin = 0.0 if is_constraint or len(y) == 0 else float(y.min())
    apart = np.sort(np.abs(y - origin))
    apart = apart[apart > 0]
    if len(apart) == 0:
        return Transform(origin, 1.0, True)
    # On a bound, an output may be zero but for rounding, and in most of the points.
    apart = apart[apart > _ROUNDING * apart[len(apart) * 9 // 10]]
    median = apart[(len(apart) - 1) // 2] / 2 + apart[len(apart) // 2] / 2
    return Transform(origin, float(median), True)


def candidate_transforms(y: Floats, is_constraint: bool) -> list[Transform]:
    """Return the robust scale, the plain scale, and a logarithm that makes power laws linear."""
    near, least = robust_transform(y, is_constraint), float(y.min())
    if is_constraint and -1 < least < 0:  # The usual form is value / limit − 1.
        floor = -1.0
    else:
        floor = 0.0 if least > 0 else least - 0.1 * near.unit
    logarithm = Transform(floor, 0.01 * (least - floor) or near.unit, True)
    return [near, Transform(near.origin, near.unit, False), logarithm]


def objective_scale(F: Floats, others: Floats) -> Scale:
    """Return the box around the front of F. Where that has no extent, the others give it one."""
    F = F[front(F)]
    scale = front_scale(F)
    spread = np.maximum(np.median(others, axis=0) - scale.ideal, 1e-3 * np.ptp(others, axis=0))
    is_flat = (np.ptp(F, axis=0) == 0) & (spread > 0)
    return scale._replace(span=np.where(is_flat, spread, scale.span))


def with_plain_objectives(points: Points) -> Points:
    """Return those that have all objectives, as an old result may not, and no penalty."""
    points = points.take(np.flatnonzero(np.isfinite(points.F).all(axis=1)))
    return points.take(np.flatnonzero(~penalised(points.F)))


def penalised(Y: Floats) -> Mask:
    """Mark rows with a value, such as 1e30, that is a million times further out than the others."""
    marked = np.zeros(len(Y), dtype=bool)
    for y in np.abs(Y.T):
        levels = np.unique(y[~np.isnan(y)])
        # Measured from the lower quartile of the levels, since most values may be penalties.
        usual = levels[max(len(levels) // 4, 1) :]
        for k in (usual[1:] / _PENALTY_GAP > usual[:-1]).nonzero()[0]:
            if _are_penalties(usual[k + 1 :], usual[k]):
                marked |= y > usual[k]
        marked |= y > _OVERFLOWS
    return marked


def _are_penalties(above: Floats, below: float) -> bool:
    """Tell penalties above a gap from ordinary values above ones that are zero but for rounding."""
    is_constant = len(above) == 1 and above[0] >= _LEAST_PENALTY
    return bool(below >= _NEVER_ROUNDING or above[0] >= _NEVER_MEASURED or is_constant)
