"""What the models expect of any point: its objectives, its violation, and whether it will fail."""

import copy
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.points import Points
from ..swarm.archive import best_first
from ..swarm.space import Space
from .radial import RadialModel
from .scales import penalised, yardstick

MOST_FITTED = 250


class Regressor:
    """One copy of the user's regressor for each output, which it sees on a robust scale."""

    def __init__(self, template: Any, n_obj: int, random_state: Generator) -> None:
        self._template, self._n_obj, self._random_state = template, n_obj, random_state

    def fit(self, U: Floats, Y: Floats, n_seen: int) -> None:
        self._scales = [yardstick(y, k >= self._n_obj) for k, y in enumerate(Y.T)]
        self._copies = [copy.deepcopy(self._template) for _ in self._scales]
        for each, scale, y in zip(self._copies, self._scales, Y.T, strict=True):
            if getattr(each, "random_state", 0) is None:
                each.random_state = int(self._random_state.integers(2**31))
            each.fit(U, scale.forward(y))

    def predict(self, U: Floats) -> Floats:
        pairs = zip(self._copies, self._scales, strict=True)
        return np.column_stack([scale.back(np.ravel(each.predict(U))) for each, scale in pairs])


class Landscape:
    """Models of the objectives and constraints, fitted to a bounded choice of evaluated points."""

    def __init__(
        self, space: Space, n_ieq: int, n_obj: int, model: Any, random_state: Generator
    ) -> None:
        self._space, self._n_ieq, self._n_obj = space, n_ieq, n_obj
        free = [k for k in range(len(space.xl)) if space.xu[k] > space.xl[k]]
        self._choices = [k for k in free if space.kinds[k] is object and space.xu[k] > 1]
        self._numbers = np.array([k for k in free if k not in self._choices], dtype=int)
        self._low, self._span = space.low[self._numbers], (space.high - space.low)[self._numbers]
        offsets = np.full(self.features(space.xl[None]).shape[1], 1e6)
        positive = (self._low > 0) & ~np.isin(self._numbers, space.logarithmic)
        offsets[: len(positive)][positive] = (self._low / self._span)[positive].clip(1e-3, 1e6)
        self._model: RadialModel | Regressor = (
            RadialModel(offsets, n_obj) if model is None else Regressor(model, n_obj, random_state)
        )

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
        rows = most_telling(points, good.nonzero()[0], MOST_FITTED, random_state)
        U = self.features(points.X[rows])
        apart = ~np.triu(cdist(U, U, "sqeuclidean") < 1e-12, 1).any(axis=1)
        rows, U = rows[apart], U[apart]
        if len(rows) < 3:
            return False
        self._successes, self._failures = U, self.features(points.X[~good][-MOST_FITTED:])
        self.fitted, m = points.take(rows), self._n_obj
        self._units = np.array([yardstick(y, k >= m).unit for k, y in enumerate(Y[rows].T)])
        # An objective that has reached zero and never gone below, such as a cost, is taken not to.
        # Otherwise an error of the model on that edge would look like the largest gain.
        at_zero = np.abs(self.fitted.F.min(axis=0)) <= 1e-9 * self._units[:m]
        self._floor = np.where(at_zero, 0.0, -np.inf)
        try:
            with np.errstate(all="ignore"):
                self._model.fit(U, Y[rows], n_seen)
        except np.linalg.LinAlgError:
            if isinstance(self._model, Regressor):
                raise
            return False
        return True

    @np.errstate(all="ignore")
    def __call__(self, X: Floats) -> Points:
        """Return points with their predicted values."""
        U, m = self.features(X), self._n_obj
        F, C = np.split(self._model.predict(U), [m], axis=1)
        C[:, self._n_ieq :] = np.abs(C[:, self._n_ieq :]) - 5e-5  # Half of pymoo's tolerance.
        cv = (np.maximum(C, 0) / self._units[m:]).sum(axis=1)
        if len(self._failures):  # A point must lie well nearer to a success than to a failure.
            good, bad = (cdist(U, each).min(axis=1) for each in (self._successes, self._failures))
            cv += np.maximum(good - 0.7 * bad, 0)
        return Points.of(X, np.maximum(F, self._floor), cv)


def most_telling(points: Points, rows: Indices, n: int, random_state: Generator) -> Indices:
    """Return up to `n` of the rows, in order: the best, the latest, and a fifth at random."""
    if len(rows) <= n:
        return rows
    luck = random_state.random(len(rows))
    luck[best_first(points.take(rows), luck)[: n * 3 // 5]] = -1
    luck[-n // 5 :] = -1
    return rows[np.sort(luck.argpartition(n)[:n])]
