"""The input checks and normalisation that the indicators share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.indicator import Indicator
from pymoo.indicators.distance_indicator import derive_ideal_and_nadir_from_pf

from ..core.arrays import Floats


class FrontIndicator(Indicator):
    """An indicator that takes lists too and refuses what it cannot measure.

    Args:
        pf: A front from which `ideal` and `nadir` are taken where they are not given.
        zero_to_one: Whether to map `ideal` to 0 and `nadir` to 1 before measuring.
        ideal, nadir: The best and the worst value of each objective.
    """

    _if_empty: float

    def __init__(
        self,
        pf: ArrayLike | None = None,
        *,
        zero_to_one: bool = False,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
    ) -> None:
        self._widths: dict[str, int] = {}
        front = None if pf is None else self._read("pf", pf)
        low, high = derive_ideal_and_nadir_from_pf(
            front if front is not None and len(front) else None,
            None if ideal is None else self._read_point("ideal", ideal),
            None if nadir is None else self._read_point("nadir", nadir),
        )
        if zero_to_one and (low is None or high is None):
            raise ValueError("zero_to_one needs either pf, or both ideal and nadir")
        if zero_to_one and (low > high).any():
            raise ValueError(f"ideal {low} must not exceed nadir {high} in any objective")
        super().__init__(zero_to_one=zero_to_one, ideal=low, nadir=high)
        self.default_if_empty = self._if_empty

    def do(self, F: ArrayLike | None, *args: Any, **kwargs: Any) -> float:
        """Measure the points F, one a row. None, as in the `res.F` of a failed run, is no point."""
        return float(super().do(self._checked("F", [] if F is None else F), *args, **kwargs))

    def _checked(self, name: str, values: ArrayLike) -> Floats:
        try:
            points = np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must be rows of numbers of one length: {error}") from error
        if points.ndim not in (1, 2):
            raise ValueError(f"{name} must have shape (points, objectives), not {points.shape}")
        if points.size == 0:
            return np.empty((0, 0))
        points = np.atleast_2d(points)
        if not np.isfinite(points).all():
            row, k = np.argwhere(~np.isfinite(points))[0]
            cause = "NaN" if np.isnan(points[row, k]) else "an infinite value"
            raise ValueError(f"{name} has {cause} in row {row}, objective {k}")
        for other, width in self._widths.items():
            if points.shape[1] != width:
                raise ValueError(
                    f"shapes do not match: {name} has {points.shape[1]} objectives "
                    f"and {other} has {width}"
                )
        return points

    def _read(self, name: str, values: ArrayLike) -> Floats:
        """Check and copy a setting; all later input must have as many objectives."""
        points = self._checked(name, values).copy()
        if len(points):
            self._widths[name] = points.shape[1]
        return points

    def _read_point(self, name: str, values: ArrayLike) -> Floats:
        points = self._read(name, values)
        if len(points) != 1:
            raise ValueError(f"{name} must be one point, not {len(points)}")
        return points[0]
