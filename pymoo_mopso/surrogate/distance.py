"""A model of a point's distance to the front, whatever its position along the front.

The position usually affects the objectives far more than the distance does. So where the position
is hard to predict, the errors of a model of each objective hide the distance, and a search on such
models does not converge. But the positions of the evaluated points are known. Once their effect is
removed, the distance that is left may follow a simple rule.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.points import Points
from .features import Features
from .scales import objective_scale, with_plain_objectives
from .training import MAX_FITTED, MIN_FITTED

_FARTHEST = 2.0  # In extents of the front. Points beyond are left out, unless most lie there.
_ROUGHNESS = 0.2  # The weight of a variable's broken line, beside that of its parabola.
_NOISE_LEVELS = np.logspace(-2, 2, 9)  # For what no single variable explains.
_NEGLIGIBLE = 1e-8  # A singular value, as a share of the largest.


class DistanceModel:
    """Fits each point's height as a surface over its position, plus a curve in each variable.

    The height is the mean of the normalised objectives, and the position is their deviation from
    it. The surface is quadratic, and stands for the front's shape. The sum of the curves is the
    distance: an additive Gaussian process, whose noise is the likeliest of a few levels.

    Args:
        U: The evaluated points in the unit box.
        F: Their objectives, all finite.
    """

    def __init__(self, U: Floats, F: Floats) -> None:
        self._scale = objective_scale(F, F)
        scaled = self._scale.normalise(F)
        height, position = _height_and_position(scaled)
        is_near = height <= max(_FARTHEST, float(np.median(height)))
        self._U, height, position = U[is_near], height[is_near], position[is_near]
        self._min_scaled, self._position_bounds = (
            scaled.min(axis=0),
            (position.min(axis=0), position.max(axis=0)),
        )

        terms, covariance = _quadratic_terms(position), self._covariance(self._U)
        self._weights = _weights_beside(terms, covariance, height)
        distances = covariance @ self._weights
        self._shape = np.linalg.lstsq(terms, height - distances, rcond=_NEGLIGIBLE)[0]
        self._min_distance = distances.min()

    @property
    def is_informed(self) -> bool:
        """Whether there were more points than the surface alone could pass through."""
        return bool(self._weights.any())

    def expected(self, U: Floats) -> Floats:
        """Return the distance of points, from their variables."""
        return self._covariance(U) @ self._weights

    def measured(self, F: Floats) -> Floats:
        """Return the distance of points, from their objectives."""
        height, position = _height_and_position(self._scale.normalise(F))
        return height - self._surface(position)

    def corrected(self, U: Floats, F: Floats) -> Floats:
        """Return objectives with the positions of the predicted F, but the expected distances.

        A position beyond the front's edge is most often an error, and would look like a large gain.
        So no objective beats its best known value by more than the distance beats the least one.
        """
        _, position = _height_and_position(np.maximum(self._scale.normalise(F), self._min_scaled))
        distance = self.expected(U)[:, None]
        scaled = position + self._surface(position)[:, None] + distance
        scaled = np.maximum(scaled, self._min_scaled + np.minimum(distance - self._min_distance, 0))
        return self._scale.ideal + self._scale.span * scaled

    def _surface(self, position: Floats) -> Floats:
        return _quadratic_terms(position.clip(*self._position_bounds)) @ self._shape

    def _covariance(self, U: Floats) -> Floats:
        """Minus a distance is, but for a constant, the covariance of a random walk."""
        parabolas = _parabola_terms(U) @ _parabola_terms(self._U).T
        return parabolas - _ROUGHNESS * cdist(U, self._U, "cityblock")


def distance_model_of(points: Points, features: Features) -> DistanceModel | None:
    """Return the model, if there are enough points for one."""
    points, n_obj = with_plain_objectives(points), points.F.shape[1]
    n_surface_terms = n_obj * (n_obj + 1) // 2
    if len(points) < MIN_FITTED or n_surface_terms >= MAX_FITTED:
        return None
    try:
        model = DistanceModel(features(points.X), points.F)
    except (np.linalg.LinAlgError, ValueError):  # Its numbers have overflowed.
        return None
    return model if model.is_informed else None


def _height_and_position(scaled: Floats) -> tuple[Floats, Floats]:
    height = scaled.mean(axis=1)
    return height, scaled - height[:, None]


def _parabola_terms(U: Floats) -> Floats:
    return np.hstack((U - 0.5, 2 * (U - 0.5) ** 2))


def _quadratic_terms(position: Floats) -> Floats:
    first, second = np.triu_indices(position.shape[1])
    return np.column_stack(
        (np.ones(len(position)), position, position[:, first] * position[:, second])
    )


def _weights_beside(terms: Floats, covariance: Floats, y: Floats) -> Floats:
    """Return a process's weights for the part of y that no sum of the terms can explain.

    The noise level is that of the highest restricted likelihood.
    """
    contrasts = null_space(terms.T, _NEGLIGIBLE)
    variances, axes = np.linalg.eigh(contrasts.T @ covariance @ contrasts)
    axes = contrasts @ axes
    parts = axes.T @ y
    if not parts.any():
        return np.zeros(len(y))
    totals = np.maximum(variances, 0) + _NOISE_LEVELS[:, None]
    losses = len(parts) * np.log((parts**2 / totals).sum(axis=1)) + np.log(totals).sum(axis=1)
    return axes @ (parts / totals[losses.argmin()])
