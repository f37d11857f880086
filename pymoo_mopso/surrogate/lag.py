"""A model of how far a point lags behind the front, wherever along the front it lies.

A point's place along the front usually sways its objectives far more than its lag does. So where
the place is hard to predict, the errors of a model of each objective hide the lag, and a search on
such models does not converge. But the places of the evaluated points are known. Once their effect
is taken out, the lag that is left may follow a simple rule.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.points import Points
from .features import Features
from .normalisation import Normalisation
from .scales import penalised
from .training import FEWEST_FITTED, MOST_FITTED

_FARTHEST = 2.0  # In extents of the front. Points beyond are left out, unless most lie there.
_ROUGHNESS = 0.2  # The weight of a variable's broken line, beside that of its parabola.
_NOISE_LEVELS = np.logspace(-2, 2, 9)  # For what no single variable explains.
_NEGLIGIBLE = 1e-8  # A singular value, as a share of the largest.


class LagModel:
    """Fits each point's height as a surface over its place, plus a curve in each variable.

    The height is the mean of the normalised objectives, and the place is what they differ from it.
    The surface is quadratic, and stands for the front's shape. The sum of the curves is the lag:
    a Gaussian process, whose noise is the likeliest of a few levels.

    Args:
        U: The evaluated points in the unit box.
        F: Their objectives, all finite.
    """

    def __init__(self, U: Floats, F: Floats) -> None:
        self._normalisation = Normalisation.around(F, F)
        scaled = self._normalisation.scaled(F)
        height, place = _height_and_place(scaled)
        is_near = height <= max(_FARTHEST, float(np.median(height)))
        self._U, height, place = U[is_near], height[is_near], place[is_near]
        self._least, self._place_bounds = scaled.min(axis=0), (place.min(axis=0), place.max(axis=0))

        terms, covariance = _quadratic_terms(place), self._covariance(self._U)
        self._weights = _weights_beside(terms, covariance, height)
        lags = covariance @ self._weights
        self._shape = np.linalg.lstsq(terms, height - lags, rcond=_NEGLIGIBLE)[0]
        self._least_lag = lags.min()

    @property
    def is_informed(self) -> bool:
        """Whether there were more points than the surface alone could pass through."""
        return bool(self._weights.any())

    def expected(self, U: Floats) -> Floats:
        """Return the lag of points, from their variables."""
        return self._covariance(U) @ self._weights

    def measured(self, F: Floats) -> Floats:
        """Return the lag of points, from their objectives."""
        height, place = _height_and_place(self._normalisation.scaled(F))
        return height - self._surface(place)

    def corrected(self, U: Floats, F: Floats) -> Floats:
        """Return objectives with the places of the predicted F, but with the expected lags.

        A place beyond the front's edge is most often an error, and would look like a large gain.
        So no objective beats the best known value by more than the lag beats the least known one.
        """
        _, place = _height_and_place(np.maximum(self._normalisation.scaled(F), self._least))
        lag = self.expected(U)[:, None]
        scaled = place + self._surface(place)[:, None] + lag
        scaled = np.maximum(scaled, self._least + np.minimum(lag - self._least_lag, 0))
        return self._normalisation.ideal + self._normalisation.span * scaled

    def _surface(self, place: Floats) -> Floats:
        return _quadratic_terms(place.clip(*self._place_bounds)) @ self._shape

    def _covariance(self, U: Floats) -> Floats:
        """Minus a distance is, but for a constant, the covariance of a random walk."""
        parabolas = _parabola_terms(U) @ _parabola_terms(self._U).T
        return parabolas - _ROUGHNESS * cdist(U, self._U, "cityblock")


def lag_model_of(points: Points, features: Features) -> LagModel | None:
    """Return the model, if there are enough points for one."""
    points, n_obj = with_plain_objectives(points), points.F.shape[1]
    n_surface_terms = n_obj * (n_obj + 1) // 2
    if len(points) < FEWEST_FITTED or n_surface_terms >= MOST_FITTED:
        return None
    try:
        lags = LagModel(features(points.X), points.F)
    except (np.linalg.LinAlgError, ValueError):  # Its numbers have overflowed.
        return None
    return lags if lags.is_informed else None


def with_plain_objectives(points: Points) -> Points:
    """Return those that have all objectives, as an old result may not, and no penalty."""
    points = points.take(np.flatnonzero(np.isfinite(points.F).all(axis=1)))
    return points.take(np.flatnonzero(~penalised(points.F)))


def _height_and_place(scaled: Floats) -> tuple[Floats, Floats]:
    height = scaled.mean(axis=1)
    return height, scaled - height[:, None]


def _parabola_terms(U: Floats) -> Floats:
    return np.hstack((U - 0.5, 2 * (U - 0.5) ** 2))


def _quadratic_terms(place: Floats) -> Floats:
    first, second = np.triu_indices(place.shape[1])
    return np.column_stack((np.ones(len(place)), place, place[:, first] * place[:, second]))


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
