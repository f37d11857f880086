"""The paper's hypervolume, which is measured from the origin."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.user_code import tell_user
from ..core.volume import dominated_volume
from .base import FrontIndicator


class OriginHypervolume(FrontIndicator):
    """The volume of the union of the boxes from the origin to each point (equation 6).

    Lower is better, but a front that has collapsed scores low too: read it beside pymoo's `HV`.
    No point at all scores infinity.

    Args:
        origin: The corner that the boxes share, in the objectives' own units. By default it is
            zero, which under `zero_to_one` is the ideal point. A point below it has no box,
            and gives a warning unless you have set the origin.
        zero_to_one: Whether to map `ideal` to 0 and `nadir` to 1 before measuring.
        ideal, nadir: The best and the worst value of each objective.
        pf: A front from which `ideal` and `nadir` are taken where they are not given.

    >>> OriginHypervolume()([[1, 3], [2, 1]])
    4.0
    """

    _if_empty = math.inf

    def __init__(
        self,
        origin: ArrayLike | None = None,
        *,
        pf: ArrayLike | None = None,
        zero_to_one: bool = False,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
    ) -> None:
        super().__init__(pf, zero_to_one=zero_to_one, ideal=ideal, nadir=nadir)
        self.origin = None
        if origin is not None:
            self.origin = self.normalization.forward(self._read_point("origin", origin))

    def _do(self, F: Floats) -> float:
        if self.origin is None and (F < 0).any():
            tell_user(
                "OriginHypervolume leaves out points that lie below the origin in an objective, "
                "which lowers the score; give origin= a point that is below them all"
            )
        origin = np.zeros(F.shape[1]) if self.origin is None else self.origin
        return dominated_volume(-F, -origin)  # Mirrored, the origin is the reference point.
