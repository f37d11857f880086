"""What the models expect of any point: its objectives, its violation, and whether it will fail."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.points import Points
from ..swarm.screening import Cheap
from .distance import distance_model_of
from .features import Features
from .gaussian_processes import GaussianProcesses
from .radial import RadialModel
from .regressor import Regressor
from .scales import Transform, robust_transform, with_plain_objectives
from .training import MAX_FITTED, Columns, Training, outputs_of, pooled, training_from

Beliefs = dict[int, tuple[Floats, Floats]]
"""For each output that has a model, its mean and standard deviation after its transform."""

SUCCESS_RATIO = 0.7
"""A point should fail unless a success lies within this fraction of a failure's distance."""

_N_CHEAP_PROBES = 10  # The points that show which outputs are cheap.
_EQUALITY_SLACK = 5e-5  # Half of pymoo's tolerance.
# A model without an uncertainty of its own gets these, after the outputs' transforms.
_OBJECTIVE_STD = 0.01
_CONSTRAINT_STD = 0.003
_SKILL_DECAY = 0.95  # With each evaluation.
_MAX_SKILL = 3.0  # At one point.
_MEDIAN_FACTOR = 0.7  # Even on pure noise, the median has this fraction of the neighbour's error.


class SurrogateModel:
    """Three models of the outputs, fitted to a bounded choice of points.

    A regression follows trends far: radial basis functions, or the user's model. A Gaussian process
    knows its uncertainty. The third predicts the distance to the front. Outputs that the same
    points have are fitted together, so a point whose costly part was skipped still informs the
    models of its constraints. Cheap outputs need no model.
    """

    cheap: Cheap | None = None
    tunes_all = False  # Whether a fit tunes every process, however many there are.

    def __init__(
        self, features: Features, n_ieq: int, n_obj: int, model: Any, is_noisy: bool = False
    ) -> None:
        self.features, self.space, self.n_ieq, self.n_obj = features, features.space, n_ieq, n_obj
        self._template, self.is_noisy = model, is_noisy
        self._training = Training({}, self.space.xl[None][:0])
        self._regressions: dict[Columns, RadialModel | Regressor] = {}
        self._gps = GaussianProcesses(n_obj, is_noisy)
        # The recent log errors of the nearest point, the median, and the three models.
        self._log_errors = np.zeros(5)
        self._n_seen = 0
        self._is_trained = False  # A checkpoint holds the models' points, but no model.

    @property
    def is_fitted(self) -> bool:
        return bool(self._training.points)

    @property
    def fitted(self) -> Points:
        """The points of the model that has most."""
        return max(self._training.points.values(), key=len)

    @property
    def skill(self) -> Floats:
        """How well each of the three models has lately predicted the distance to the front.

        It is the mean of log(error of a guess / error of the model) at new points. The guess is the
        nearest evaluated point, or the median of all points if that has done better.
        """
        return self._log_errors[:2].min() - self._log_errors[2:]

    @property
    def gps(self) -> GaussianProcesses:
        self._wake()
        return self._gps

    @property
    def transforms(self) -> list[Transform]:
        """The robust transform of each output."""
        self._wake()
        return self._transforms

    # Fitting.

    def fit(
        self, points: Points, n_seen: int, random_state: Generator, estimated: Points | None = None
    ) -> bool:
        """Fit the models to points from `n_seen` evaluations; tell whether that was possible."""
        columns = self._costly_columns(points)
        training = training_from(points, columns, self.features, random_state, estimated)
        if self.is_fitted and (n_new := min(n_seen - self._n_seen, MAX_FITTED)) > 0:
            self._update_skill(with_plain_objectives(points.take(np.arange(len(points))[-n_new:])))
        self._training, self._n_seen = training, n_seen
        self._regressions = {
            group: self._regressions.get(group) or self._new_regression(group)
            for group in training.points
        }
        for group, model in self._regressions.items():
            if isinstance(model, Regressor) and model.needs_seeds:
                model.seeds = [int(random_state.integers(2**31)) for _ in group]
        if self.is_fitted:
            self._train(may_tune=True)
        return self.is_fitted

    def _new_regression(self, columns: Columns) -> RadialModel | Regressor:
        n_obj = sum(k < self.n_obj for k in columns)
        if self._template is None:
            return RadialModel(self.features.offsets, n_obj)
        return Regressor(self._template, n_obj)

    def _costly_columns(self, points: Points) -> list[int]:
        """Return the outputs that need a model; all, if every one is cheap."""
        every = list(range(outputs_of(points).shape[1]))
        if self.cheap is None:
            return every
        exact = self.cheap.values(self.space.snap(points.X[-_N_CHEAP_PROBES:]))
        return [k for k in every if np.isnan(exact[:, k]).all()] or every

    @np.errstate(all="ignore")
    def _update_skill(self, new: Points) -> None:
        """Compare the models' predictions at points that they have not seen."""
        self._wake()
        if (distance := self._distance_model) is None or len(new) == 0:
            return
        U, known = self.features(new.X), with_plain_objectives(self.fitted)
        by_regression = self(new.X).F
        by_process = by_regression.copy()
        for k in (k for k in self._gps.transforms if k < self.n_obj):
            by_process[:, k] = self._gps.expected(k, U)
        of_known = distance.measured(known.F)
        predicted = (
            of_known[cdist(U, self.features(known.X)).argmin(axis=1)],
            np.full(len(new), np.median(of_known)),
            distance.measured(by_regression),
            distance.measured(by_process),
            distance.expected(U),
        )
        errors = np.abs(np.column_stack(predicted) - distance.measured(new.F)[:, None]) + 1e-4
        errors[:, 1] *= _MEDIAN_FACTOR  # A model that only matches the median has no skill.
        for row in np.log(errors / errors[:, :1]).clip(-_MAX_SKILL, _MAX_SKILL):
            if np.isfinite(row).all():
                self._log_errors = _SKILL_DECAY * self._log_errors + (1 - _SKILL_DECAY) * row

    def _wake(self) -> None:
        if not self._is_trained:
            self._train(may_tune=False)

    @np.errstate(all="ignore")
    def _train(self, may_tune: bool) -> None:
        features, every = self.features, outputs_of(self.fitted)
        self._successes, self._failures = features(self.fitted.X), features(self._training.failed)
        values, measured = [y[np.isfinite(y)] for y in every.T], {}
        for group, points in self._training.points.items():
            U, Y = features(points.X), np.ascontiguousarray(outputs_of(points)[:, group])
            for k, y in zip(group, Y.T, strict=True):
                values[k], measured[k] = y, (U, y)
            if group in self._regressions:
                self._train_regression(group, U, Y)
        self._gps.fit(measured, self._n_seen if may_tune else None, self.tunes_all)
        self._transforms = [
            self._gps.transforms.get(k) or robust_transform(y, k >= self.n_obj)
            for k, y in enumerate(values)
        ]
        # An objective that has reached zero and never gone below, such as a cost, is taken not
        # to. Otherwise an error of the model there would look like the largest gain.
        self._floor = np.full(self.n_obj, -np.inf)
        for k in (k for k in measured if k < self.n_obj):
            if abs(values[k].min()) <= 1e-9 * self._transforms[k].unit:
                self._floor[k] = 0.0
        self._distance_model = distance_model_of(self.fitted, features)
        self._is_trained = True

    def _train_regression(self, group: Columns, U: Floats, Y: Floats) -> None:
        if self.is_noisy:
            rows, Y, _ = pooled(U, Y)
            U = U[rows]
        try:
            self._regressions[group].fit(U, Y, self._n_seen)
        except np.linalg.LinAlgError:
            if self._template is not None:
                raise
            del self._regressions[group]  # The processes stand in.

    # Predicting.

    @np.errstate(all="ignore")
    def __call__(self, X: Floats) -> Points:
        """Return points with the values that the regressions predict."""
        F, G, H = np.split(self.outputs(X), [self.n_obj, self.n_obj + self.n_ieq], axis=1)
        units = [transform.unit for transform in self._transforms[self.n_obj :]]
        cv = (np.hstack((G, np.abs(H) - _EQUALITY_SLACK)).clip(0) / units).sum(axis=1)
        return Points.of(X, np.maximum(F, self._floor), cv + self.failure_risk(X))

    def by_regression(self, X: Floats) -> Beliefs:
        """Predict every output by its regression."""
        Y, exact = self._regressed(X, {}), self._as_beliefs(self.exact(X), are_exact=True)
        return self._as_beliefs({k: Y[:, k] for k in self._gps.transforms}) | exact

    def by_gaussian_process(self, X: Floats) -> Beliefs:
        """Predict every output by its Gaussian process."""
        U, gps = self.features(X), self.gps
        beliefs = {k: gps[k].predict(U) for k in gps.transforms}
        return beliefs | self._as_beliefs(self.exact(X), are_exact=True)

    @np.errstate(all="ignore")
    def by_distance(self, X: Floats) -> Beliefs:
        """Predict the position by the regressions, and the distance to the front by its model."""
        U, gps, exact = self.features(X), self.gps, self.exact(X)
        F = self._regressed(X, exact)[:, : self.n_obj]
        if self._distance_model is not None:
            F = self._distance_model.corrected(U, np.maximum(F, self._floor))
        objectives = self._as_beliefs({k: F[:, k] for k in gps.transforms if k < self.n_obj})
        constraints = {k: gps[k].predict(U) for k in gps.transforms if k >= self.n_obj}
        return objectives | constraints | self._as_beliefs(exact, are_exact=True)

    @np.errstate(all="ignore")
    def _as_beliefs(self, values: dict[int, Floats], are_exact: bool = False) -> Beliefs:
        beliefs = {}
        for k, y in values.items():
            std = _OBJECTIVE_STD if k < self.n_obj else _CONSTRAINT_STD
            y = np.maximum(y, self._floor[k]) if k < self.n_obj else y
            beliefs[k] = self._transforms[k].forward(y), np.full(len(y), 1e-6 if are_exact else std)
        return beliefs

    def outputs(self, X: Floats) -> Floats:
        """Return all outputs as the regressions predict them; 0 for one without a model."""
        return self._regressed(X, self.exact(X))

    @np.errstate(all="ignore")
    def _regressed(self, X: Floats, exact: dict[int, Floats]) -> Floats:
        U, Y = self.features(X), np.zeros((len(X), len(self.transforms)))
        for group in self._training.points:
            if group in self._regressions:
                Y[:, group] = self._regressions[group].predict(U)
            else:
                Y[:, group] = np.column_stack([self._gps.expected(k, U) for k in group])
        for k, values in exact.items():
            Y[:, k] = values
        return Y

    def exact(self, X: Floats) -> dict[int, Floats]:
        """Return the values of the cheap outputs."""
        if self.cheap is None:
            return {}
        return {k: y for k, y in enumerate(self.cheap.values(X).T) if not np.isnan(y).all()}

    def noise_stds(self) -> Floats:
        """Return the standard deviation of each objective's noise; 0 unless it is declared."""
        stds, gps = np.zeros(self.n_obj), self.gps
        for k in (k for k in gps.transforms if self.is_noisy and k < self.n_obj):
            stds[k] = gps[k].noise * gps.transforms[k].unit
        return stds

    def distances_to_success_and_failure(self, X: Floats) -> tuple[Floats, Floats] | None:
        """Return each point's distance to the nearest of either, if any evaluation has failed."""
        self._wake()
        if len(self._failures) == 0:
            return None
        U = self.features(X)
        return cdist(U, self._successes).min(axis=1), cdist(U, self._failures).min(axis=1)

    def failure_risk(self, X: Floats) -> Floats:
        """Return a value above 0 for each point that is expected to fail."""
        if (distances := self.distances_to_success_and_failure(X)) is None:
            return np.zeros(len(X))
        return np.maximum(distances[0] - SUCCESS_RATIO * distances[1], 0)

    # In a checkpoint.

    def as_data(self) -> dict[str, Any]:
        """Return all that it takes to fit the same models again."""
        return {
            "points": dict(self._training.points),
            "models": {group: model.as_data() for group, model in self._regressions.items()},
            "processes": self._gps.as_data(),
            "log_errors": self._log_errors,
            "failed": self._training.failed,
            "n_seen": self._n_seen,
        }

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self._training, self._n_seen = Training(data["points"], data["failed"]), data["n_seen"]
        self._gps.take_data(data["processes"])
        self._log_errors = data["log_errors"]
        for group, saved in data["models"].items():
            self._regressions[group] = self._new_regression(group)
            self._regressions[group].take_data(saved)
