"""What the models expect of any point: its objectives, its violation, and whether it will fail."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.points import Points
from ..swarm.archive import best_first
from ..swarm.space import Space
from .radial import RadialModel
from .regressor import Regressor
from .scales import penalised, robust_scale

MOST_FITTED = 250
_FEWEST_FITTED = 3
_EQUALITY_SLACK = 5e-5  # Half of pymoo's tolerance.
# A point is expected to fail unless its distance to a success is below this share of its
# distance to a failure.
_NEARER = 0.7


class Landscape:
    """Models of the objectives and constraints, fitted to a bounded choice of evaluated points."""

    def __init__(self, space: Space, n_ieq: int, n_obj: int, model: Any) -> None:
        self._space, self._n_ieq, self._n_obj = space, n_ieq, n_obj
        free = [k for k in range(len(space.xl)) if space.xu[k] > space.xl[k]]
        self._choices = [k for k in free if space.kinds[k] is object and space.xu[k] > 1]
        self._numbers = np.array([k for k in free if k not in self._choices], dtype=int)
        self._low, self._span = space.low[self._numbers], (space.high - space.low)[self._numbers]
        offsets = np.full(self.features(space.xl[None]).shape[1], 1e6)
        positive = (self._low > 0) & ~np.isin(self._numbers, space.logarithmic)
        offsets[: len(positive)][positive] = (self._low / self._span)[positive].clip(1e-3, 1e6)
        self._model: RadialModel | Regressor = (
            RadialModel(offsets, n_obj) if model is None else Regressor(model, n_obj)
        )
        self.fitted = Points.of(space.xl[None][:0], np.empty((0, n_obj)))
        self._failed: Floats = self.fitted.X
        self._n_seen = 0
        self._is_trained = False  # A checkpoint holds the models' points, but no model.

    def features(self, X: Floats) -> Floats:
        """Return points in the unit box, with a column for each option of a choice."""
        U = (self._space.warp(X)[:, self._numbers] - self._low) / self._span
        options = [X[:, [k]] == np.arange(self._space.xu[k] + 1) for k in self._choices]
        return np.concatenate((U, *options), axis=1) if options else U

    def fit(self, points: Points, n_seen: int, random_state: Generator) -> bool:
        """Fit the models to points from `n_seen` evaluations; tell whether that was possible."""
        Y = np.column_stack((points.F, points.records()[1]))
        good = (points.cv < np.inf) & np.isfinite(Y).all(axis=1)
        good[good] = ~penalised(Y[good])
        rows = best_latest_and_random(points, good.nonzero()[0], MOST_FITTED, random_state)
        U = self.features(points.X[rows])
        apart = ~np.triu(cdist(U, U, "sqeuclidean") < 1e-12, 1).any(axis=1)
        rows = rows[apart]
        if len(rows) < _FEWEST_FITTED:
            return False
        self.fitted, self._failed = points.take(rows), points.X[~good][-MOST_FITTED:]
        self._n_seen = n_seen
        if isinstance(self._model, Regressor) and self._model.needs_seeds:
            self._model.seeds = [int(random_state.integers(2**31)) for _ in Y.T]
        try:
            self._train()
        except np.linalg.LinAlgError:
            if isinstance(self._model, Regressor):
                raise
            return False
        return True

    @np.errstate(all="ignore")
    def _train(self) -> None:
        Y, m = np.column_stack((self.fitted.F, self.fitted.records()[1])), self._n_obj
        self._successes = np.ascontiguousarray(self.features(self.fitted.X))
        self._failures = self.features(self._failed)
        self._units = np.array([robust_scale(y, k >= m).unit for k, y in enumerate(Y.T)])
        # An objective that has reached zero and never gone below, such as a cost, is taken not to.
        # Otherwise an error of the model on that edge would look like the largest gain.
        at_zero = np.abs(self.fitted.F.min(axis=0)) <= 1e-9 * self._units[:m]
        self._floor = np.where(at_zero, 0.0, -np.inf)
        self._model.fit(self._successes, Y, self._n_seen)
        self._is_trained = True

    @np.errstate(all="ignore")
    def __call__(self, X: Floats) -> Points:
        """Return points with their predicted values."""
        if not self._is_trained:
            self._train()
        U, m = self.features(X), self._n_obj
        F, C = np.split(self._model.predict(U), [m], axis=1)
        C[:, self._n_ieq :] = np.abs(C[:, self._n_ieq :]) - _EQUALITY_SLACK
        cv = (np.maximum(C, 0) / self._units[m:]).sum(axis=1)
        if len(self._failures):
            good, bad = (cdist(U, each).min(axis=1) for each in (self._successes, self._failures))
            cv += np.maximum(good - _NEARER * bad, 0)
        return Points.of(X, np.maximum(F, self._floor), cv)

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds: all that it takes to fit the same models again."""
        return {
            "fitted": self.fitted,
            "failed": self._failed,
            "n_seen": self._n_seen,
            "model": self._model.as_data(),
        }

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self.fitted, self._failed, self._n_seen = data["fitted"], data["failed"], data["n_seen"]
        self._model.take_data(data["model"])


def best_latest_and_random(
    points: Points, rows: Indices, n: int, random_state: Generator
) -> Indices:
    """Return up to `n` of the rows, in order: the best, the latest, and a fifth at random."""
    if len(rows) <= n:
        return rows
    luck = random_state.random(len(rows))
    luck[best_first(points.take(rows), luck)[: n * 3 // 5]] = -1
    luck[-n // 5 :] = -1
    return rows[np.sort(luck.argpartition(n)[:n])]
