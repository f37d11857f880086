"""Monotone changes of an output, under which it may be easier to model."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask


class Scale(NamedTuple):
    """(y − origin) / unit, as it is or through arcsinh: a logarithm, far from the origin."""

    origin: float
    unit: float
    compressed: bool

    def forward(self, y: Floats) -> Floats:
        t = (y - self.origin) / self.unit
        return np.arcsinh(t) if self.compressed else t

    def back(self, t: Floats) -> Floats:
        return self.origin + self.unit * (np.sinh(t.clip(-80, 80)) if self.compressed else t)


def robust_scale(y: Floats, is_constraint: bool) -> Scale:
    """Return the scale that is linear where values matter: near the best, or the boundary."""
    origin = 0.0 if is_constraint else float(y.min())
    apart = np.abs(y - origin)
    return Scale(origin, float(np.median(apart[apart > 0])) if apart.any() else 1.0, True)


def scales_for(y: Floats, is_constraint: bool) -> list[Scale]:
    """Return the robust scale, the plain scale, and a logarithm that makes power laws linear."""
    near, least = robust_scale(y, is_constraint), float(y.min())
    if is_constraint and -1 < least < 0:  # The usual form is value / limit − 1.
        floor = -1.0
    else:
        floor = 0.0 if least > 0 else least - 0.1 * near.unit
    logarithm = Scale(floor, 0.01 * (least - floor) or near.unit, True)
    return [near, Scale(near.origin, near.unit, False), logarithm]


def penalised(Y: Floats) -> Mask:
    """Mark rows with a value, such as 1e30, that is a million times further out than the others."""
    marked = np.zeros(len(Y), dtype=bool)
    for y in np.abs(Y.T):
        levels = np.unique(y)
        # Measured from the lower quartile of the levels, since most values may be penalties.
        usual = levels[max(len(levels) // 4, 1) :]
        if len(jumps := (usual[1:] / 1e6 > usual[:-1]).nonzero()[0]):
            marked |= y > usual[jumps[0]]
        marked |= y > 1e250  # No arithmetic is safe here.
    return marked
