"""What the models expect of any point: its objectives, its violation, and whether it will fail."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.points import Points
from ..swarm.archive import best_first
from ..swarm.screening import Cheap
from ..swarm.space import Space
from .radial import RadialModel
from .regressor import Regressor
from .scales import penalised, robust_scale

MOST_FITTED = 250
_FEWEST_FITTED = 3
_CHEAP_PROBES = 10  # The points that show which outputs are cheap.
_EQUALITY_SLACK = 5e-5  # Half of pymoo's tolerance.
# A point is expected to fail unless its distance to a success is below this share of its
# distance to a failure.
_NEARER = 0.7

Columns = tuple[int, ...]
"""Some outputs, numbered through the objectives and then the constraints."""


class Landscape:
    """Models of the objectives and constraints, fitted to a bounded choice of evaluated points.

    Outputs that the same points have share a model. So a point whose costly part was skipped
    still informs the model of its constraints. Cheap outputs need no model.
    """

    cheap: Cheap | None = None

    def __init__(self, space: Space, n_ieq: int, n_obj: int, model: Any) -> None:
        self._space, self._n_ieq, self._n_obj, self._template = space, n_ieq, n_obj, model
        free = [k for k in range(len(space.xl)) if space.xu[k] > space.xl[k]]
        self._choices = [k for k in free if space.kinds[k] is object and space.xu[k] > 1]
        self._numbers = np.array([k for k in free if k not in self._choices], dtype=int)
        self._low, self._span = space.low[self._numbers], (space.high - space.low)[self._numbers]
        self._offsets = np.full(self.features(space.xl[None]).shape[1], 1e6)
        positive = (self._low > 0) & ~np.isin(self._numbers, space.logarithmic)
        above_zero = (self._low / self._span)[positive]
        self._offsets[: len(positive)][positive] = above_zero.clip(1e-3, 1e6)
        self._models: dict[Columns, RadialModel | Regressor] = {}
        self._points: dict[Columns, Points] = {}  # What each model is fitted to.
        self._failed: Floats = space.xl[None][:0]
        self._n_seen = 0
        self._is_trained = False  # A checkpoint holds the models' points, but no model.

    @property
    def fitted(self) -> Points:
        """The points of the model that has most."""
        return max(self._points.values(), key=len)

    def features(self, X: Floats) -> Floats:
        """Return points in the unit box, with a column for each option of a choice."""
        U = (self._space.warp(X)[:, self._numbers] - self._low) / self._span
        options = [X[:, [k]] == np.arange(self._space.xu[k] + 1) for k in self._choices]
        return np.concatenate((U, *options), axis=1) if options else U

    def fit(self, points: Points, n_seen: int, random_state: Generator) -> bool:
        """Fit the models to points from `n_seen` evaluations; tell whether that was possible."""
        Y, is_bad = _outputs_of(points), points.cv == np.inf
        has = np.isfinite(Y) & ~is_bad[:, None]
        groups: dict[bytes, list[int]] = {}
        for k in self._costly_columns(points):
            groups.setdefault(has[:, k].tobytes(), []).append(k)
        chosen = {}
        for columns in groups.values():
            rows = has[:, columns[0]].nonzero()[0]
            is_penalised = penalised(Y[rows][:, columns])
            is_bad[rows[is_penalised]] = True
            rows = best_latest_and_random(points, rows[~is_penalised], MOST_FITTED, random_state)
            U = self.features(points.X[rows])
            rows = rows[~np.triu(cdist(U, U, "sqeuclidean") < 1e-12, 1).any(axis=1)]
            if len(rows) >= _FEWEST_FITTED:
                chosen[tuple(columns)] = points.take(rows)
        if not chosen:
            return False
        self._points, self._failed, self._n_seen = chosen, points.X[is_bad][-MOST_FITTED:], n_seen
        self._models = {each: self._models.get(each) or self._new_model(each) for each in chosen}
        for each, model in self._models.items():
            if isinstance(model, Regressor) and model.needs_seeds:
                model.seeds = [int(random_state.integers(2**31)) for _ in each]
        try:
            self._train()
        except np.linalg.LinAlgError:
            if self._template is not None:
                raise
            return False
        return True

    @np.errstate(all="ignore")
    def __call__(self, X: Floats) -> Points:
        """Return points with their predicted values. An output without a model is 0."""
        if not self._is_trained:
            self._train()
        U, m = self.features(X), self._n_obj
        Y = np.zeros((len(X), len(self._units)))
        for columns, model in self._models.items():
            Y[:, columns] = model.predict(U)
        if self.cheap is not None:
            exact = self.cheap.values(X)
            is_cheap = ~np.isnan(exact).all(axis=0)
            Y[:, is_cheap] = exact[:, is_cheap]
        F, C = np.split(Y, [m], axis=1)
        C[:, self._n_ieq :] = np.abs(C[:, self._n_ieq :]) - _EQUALITY_SLACK
        cv = (np.maximum(C, 0) / self._units[m:]).sum(axis=1)
        if len(self._failures):
            good, bad = (cdist(U, each).min(axis=1) for each in (self._successes, self._failures))
            cv += np.maximum(good - _NEARER * bad, 0)
        return Points.of(X, np.maximum(F, self._floor), cv)

    def _costly_columns(self, points: Points) -> list[int]:
        """Return the outputs that need a model; all, if every one is cheap."""
        every = list(range(_outputs_of(points).shape[1]))
        if self.cheap is None:
            return every
        exact = self.cheap.values(self._space.snap(points.X[-_CHEAP_PROBES:]))
        return [k for k in every if np.isnan(exact[:, k]).all()] or every

    def _new_model(self, columns: Columns) -> RadialModel | Regressor:
        n_obj = sum(k < self._n_obj for k in columns)
        if self._template is None:
            return RadialModel(self._offsets, n_obj)
        return Regressor(self._template, n_obj)

    @np.errstate(all="ignore")
    def _train(self) -> None:
        self._successes, self._failures = self.features(self.fitted.X), self.features(self._failed)
        self._units = np.ones(_outputs_of(self.fitted).shape[1])
        self._floor = np.full(self._n_obj, -np.inf)
        for columns, points in self._points.items():
            Y = np.ascontiguousarray(_outputs_of(points)[:, columns])
            for k, y in zip(columns, Y.T, strict=True):
                self._units[k] = robust_scale(y, k >= self._n_obj).unit
                # An objective that has reached zero and never gone below, such as a cost, is taken
                # not to. Otherwise an error of the model there would look like the largest gain.
                if k < self._n_obj and abs(y.min()) <= 1e-9 * self._units[k]:
                    self._floor[k] = 0.0
            U = np.ascontiguousarray(self.features(points.X))
            self._models[columns].fit(U, Y, self._n_seen)
        self._is_trained = True

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds: all that it takes to fit the same models again."""
        models = {columns: model.as_data() for columns, model in self._models.items()}
        return {
            "points": dict(self._points),
            "models": models,
            "failed": self._failed,
            "n_seen": self._n_seen,
        }

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self._points, self._failed, self._n_seen = data["points"], data["failed"], data["n_seen"]
        for columns, saved in data["models"].items():
            self._models[columns] = self._new_model(columns)
            self._models[columns].take_data(saved)


def _outputs_of(points: Points) -> Floats:
    return np.column_stack((points.F, points.records()[1]))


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
