"""The hypervolume improvement of a point: the expected one, and the one that it did bring."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.pareto import front
from ..core.points import Points
from ..core.volume import Estimate, dominated_volume
from .model import NEARER, SurrogateModel
from .normalisation import Normalisation

REFERENCE = 1.1
"""The reference point in every objective, where the front reaches from 0 to 1."""

_PROBIT = 1.702  # The logistic function of this times z is within 0.01 of the normal distribution.
_RAYS_FOR_TWO, _RAYS_FOR_MORE = 64, 128  # Objectives.
_N_STEPS, _FIRST_STEP = 6, 0.002  # Beyond the front on each ray, growing evenly in ratio up to 1.
_CERTAIN = 1e-6  # The deviation of a cheap output, on its robust scale.
_FAILURE_SHARPNESS = 10.0
_WORTH_OF_FEASIBILITY = 0.1  # As a gain, of removing all of the least violation.
_ESTIMATE = Estimate(most_exact_objectives=6, n_directions=2000)  # Exact would take seconds.


def random_rays(n_obj: int, n: int, random_state: Generator) -> Floats:
    """Return a column for each of `n` directions from the reference point to better values."""
    rays = np.abs(random_state.standard_normal((n_obj, n))) + 1e-9
    return rays / np.linalg.norm(rays, axis=0)


def reach(scaled: Floats, rays: Floats) -> Floats:
    """Return how far each point dominates each ray."""
    length = np.full((len(scaled), rays.shape[1]), np.inf, dtype=np.float32)
    for f, ray in zip(scaled.T.astype(np.float32), (1 / rays).astype(np.float32), strict=True):
        np.minimum(length, (REFERENCE - f)[:, None] * ray, out=length)
    return np.maximum(length, 0, out=length)


class ExpectedHypervolumeImprovement:
    """The hypervolume that a point is expected to add, times its chance of being feasible.

    The volume beyond the front is cut into cells along random rays, and each cell counts with the
    chance that the point dominates it. That costs about the same for any number of objectives.
    """

    def __init__(
        self, surrogate: SurrogateModel, doubt: float = 1.0, cells: "Cells | None" = None
    ) -> None:
        """`doubt` multiplies the objectives' deviations. Without cells, only constraints count."""
        self._surrogate, self._doubt, self._cells = surrogate, doubt, cells

    @np.errstate(all="ignore")
    def __call__(self, X: Floats) -> Floats:
        """Return the logarithm of each point's expected gain."""
        surrogate, m = self._surrogate, self._surrogate.n_obj
        U, gps = surrogate.features(X), surrogate.gps
        wanted = [k for k in gps.scales if k >= m or self._cells]
        beliefs = {k: gps[k].predict(U) for k in wanted}
        for k, y in surrogate.exact(X).items():
            beliefs[k] = surrogate.scales[k].forward(y), np.full(len(X), _CERTAIN)
        score = np.zeros(len(X))
        if self._cells:
            score += self._log_volume(self._cells, {k: v for k, v in beliefs.items() if k < m})
        for k, (mean, deviation) in beliefs.items():
            if k >= m:  # A constraint's scale keeps its zero.
                excess = mean if k < m + surrogate.n_ieq else np.abs(mean)
                score += _log_logistic(-_PROBIT * excess / deviation)
        if (distances := surrogate.to_success_and_failure(X)) is not None:
            good, bad = distances
            score += _log_logistic(
                _FAILURE_SHARPNESS * (NEARER * bad - good) / (good + bad + 1e-12)
            )
        return np.where(np.isnan(score), -np.inf, score)

    def _log_volume(self, cells: "Cells", beliefs: dict[int, tuple[Floats, Floats]]) -> Floats:
        """Work in single precision, and in place: this is a matrix of points by cells."""
        odds, most = None, 80 / max(len(beliefs), 1)  # So that their product cannot overflow.
        for k, (mean, deviation) in beliefs.items():
            corners = self._surrogate.scales[k].forward(cells.corners[k]).astype(np.float32)
            z = mean.astype(np.float32)[:, None] - corners
            z *= (_PROBIT / (self._doubt * deviation)).astype(np.float32)[:, None]
            np.exp(z.clip(-30, most, out=z), out=z)
            z += 1
            odds = z if odds is None else np.multiply(odds, z, out=odds)
        return np.zeros(1) if odds is None else np.log((1 / odds) @ cells.volumes + 1e-37)


class Cells:
    """A random sample of the volume that lies beyond a front.

    Attributes:
        corners: A row for each objective, with each cell's place in it.
        volumes: What each cell stands for, but for a common factor.
    """

    def __init__(self, held: Floats, normalisation: Normalisation, random_state: Generator) -> None:
        m = held.shape[1]
        n_rays = {1: 1, 2: _RAYS_FOR_TWO}.get(m, _RAYS_FOR_MORE)
        self._normalisation, self._rays = normalisation, random_rays(m, n_rays, random_state)
        steps = np.arange(_N_STEPS)[:, None] + random_state.random(n_rays)
        beyond = _FIRST_STEP ** (1 - steps / _N_STEPS)
        length = reach(normalisation.scaled(held), self._rays).max(axis=0) + beyond
        self.volumes = ((length / length.max()) ** (m - 1) * beyond).ravel().astype(np.float32)
        scaled = REFERENCE - (length * self._rays[:, None, :]).reshape(m, -1)
        self.corners = normalisation.ideal[:, None] + normalisation.span[:, None] * scaled

    def leading(self, F: Floats, n: int, random_state: Generator) -> Indices:
        """Return, for each of `n` of the rays, the row of F that reaches furthest along it."""
        rays = self._rays[:, random_state.integers(self._rays.shape[1], size=n)]
        return reach(self._normalisation.scaled(F), rays).argmax(axis=0)


@np.errstate(all="ignore")
def improvements(new: Points, before: Points, others: Floats) -> Floats:
    """Return what each new point adds to a front; or by how much it lessens the least violation."""
    if len(before) == 0:
        return np.zeros(len(new))
    if (least := before.cv[0]) > 0:
        return _WORTH_OF_FEASIBILITY * np.maximum(1 - new.cv / least, 0)
    added = np.zeros(len(new))
    for row in (new.cv == 0).nonzero()[0]:
        if not (new.F[row] >= before.F).all(axis=1).any():
            normalisation = Normalisation.around(np.vstack((before.F, new.F[row])), others)
            added[row] = _added_volume(
                normalisation.scaled(new.F[row]), normalisation.scaled(before.F)
            )
    return np.nan_to_num(added).clip(0, 1)


def _added_volume(point: Floats, held: Floats) -> float:
    corner = np.full(len(point), REFERENCE)
    shared = np.maximum(held, point)
    shared = shared[(shared < corner).all(axis=1)]
    whole = float(np.prod(np.maximum(corner - point, 0)))
    return whole - dominated_volume(shared[front(shared)], corner, _ESTIMATE)


def _log_logistic(x: Floats) -> Floats:
    return -np.logaddexp(0, -x)
