"""The two-set coverage."""

from typing import Any

from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.pareto import covered
from .base import FrontIndicator


class Coverage(FrontIndicator):
    """`Coverage(B)(A)` is C(A, B), the share of B that A weakly dominates (equation 9).

    An empty A covers nothing, and scores 0. An empty B has no share to take, and is refused.

    Args:
        B: The points to be covered.
        **kwargs: `zero_to_one`, `ideal` and `nadir`, which cannot change a dominance.

    >>> Coverage([[1, 1], [0, 3]])([[1, 1]])
    0.5
    """

    _if_empty = 0.0

    def __init__(self, B: ArrayLike, **kwargs: Any) -> None:
        self._widths = {}
        points = self._checked("B", [] if B is None else B)
        if len(points) == 0:
            raise ValueError("B is empty, so no share of it can be covered")
        super().__init__(**{"pf": points, **kwargs})
        self._widths = {"B": points.shape[1]}
        self.B = self.normalization.forward(points.copy())

    def _do(self, F: Floats) -> float:
        return float(covered(F, self.B).mean())
