"""What the models expect of any point: its objectives, its violation, and whether it will fail."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Mask
from ..core.points import Points
from ..swarm.screening import Cheap
from .features import Features
from .gaussian_processes import GaussianProcesses
from .lag import lag_model_of, with_plain_objectives
from .radial import RadialModel
from .regressor import Regressor
from .scales import Scale, robust_scale
from .training import Columns, Training, outputs_of, pooled, training_from

NEARER = 0.7
"""A point is expected to fail unless a success lies within this share of the way to a failure."""

_CHEAP_PROBES = 10  # The points that show which outputs are cheap.
_EQUALITY_SLACK = 5e-5  # Half of pymoo's tolerance.
_ERROR_FADING, _LAG_FADING = 0.93, 0.95  # With each evaluation.
_SMALL_ERROR = 1e-4  # On a robust scale, or in extents of the front. Smaller ones count as equal.
_MOST_LAG_LEAD = 3.0  # At one point.
_MOST_COMPARED = 100  # The latest new points, on which the two kinds of model are compared.


class SurrogateModel:
    """Two models of each objective and constraint, fitted to a bounded choice of points.

    One is a Gaussian process, which knows its uncertainty. The other is a regression that follows
    trends further: radial basis functions, or the user's model. Outputs that the same points have
    are fitted together, so a point whose costly part was skipped still informs the models of its
    constraints. Cheap outputs need no model.

    Attributes:
        lag_lead: By how much a model of the lag behind the front has lately predicted that better
            than the regressions have: the mean logarithm of their errors' ratio.
    """

    cheap: Cheap | None = None
    compares_models = True
    tunes_all = False  # Whether a fit tunes every process, however many there are.

    def __init__(
        self, features: Features, n_ieq: int, n_obj: int, model: Any, is_noisy: bool = False
    ) -> None:
        self.features, self.space, self.n_ieq, self.n_obj = features, features.space, n_ieq, n_obj
        self._template, self.is_noisy = model, is_noisy
        self._training = Training({}, self.space.xl[None][:0])
        self._regressions: dict[Columns, RadialModel | Regressor] = {}
        self._gps = GaussianProcesses(n_obj, is_noisy)
        # By how much a constraint's process has predicted better.
        self._lead: dict[int, float] = {}
        self.lag_lead = 0.0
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
    def gps(self) -> GaussianProcesses:
        self._wake()
        return self._gps

    @property
    def scales(self) -> list[Scale]:
        """The robust scale of each output."""
        self._wake()
        return self._scales

    # Fitting.

    def fit(
        self, points: Points, n_seen: int, random_state: Generator, estimated: Points | None = None
    ) -> bool:
        """Fit the models to points from `n_seen` evaluations; tell whether that was possible."""
        columns = self._costly_columns(points)
        training = training_from(points, columns, self.features, random_state, estimated)
        if self.is_fitted and (n_new := min(n_seen - self._n_seen, _MOST_COMPARED)) > 0:
            new = points.take(np.arange(len(points))[-n_new:])
            self._compare_models(new)
            self._compare_lags(with_plain_objectives(new))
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
        exact = self.cheap.values(self.space.snap(points.X[-_CHEAP_PROBES:]))
        return [k for k in every if np.isnan(exact[:, k]).all()] or every

    @np.errstate(all="ignore")
    def _compare_models(self, new: Points) -> None:
        """Note which kind of model has predicted each constraint better at unseen points."""
        constraints = [k for k in self.gps.scales if k >= self.n_obj]
        if not (constraints and self.compares_models and self._template is None):
            return
        U, Y = self.features(new.X), outputs_of(new)
        regressed = self._modelled(U, by_process=())
        for k in constraints:
            forward = self._scales[k].forward
            for lead in _leads(self._gps[k].mean(U), forward(regressed[:, k]), forward(Y[:, k])):
                self._lead[k] = _ERROR_FADING * self._lead.get(k, 0.0) + float(lead)

    @np.errstate(all="ignore")
    def _compare_lags(self, new: Points) -> None:
        """Note whether the lag's own model or the regressions have predicted it better."""
        self._wake()
        if (lags := self._lags) is None or len(new) == 0:
            return
        expected, regressed = lags.expected(self.features(new.X)), lags.measured(self(new.X).F)
        leads = _leads(expected, regressed, lags.measured(new.F))
        for lead in leads.clip(-_MOST_LAG_LEAD, _MOST_LAG_LEAD):
            self.lag_lead += (1 - _LAG_FADING) * (float(lead) - self.lag_lead)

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
        self._scales = [
            self._gps.scales.get(k) or robust_scale(y, k >= self.n_obj)
            for k, y in enumerate(values)
        ]
        # An objective that has reached zero and never gone below, such as a cost, is taken not
        # to. Otherwise an error of the model there would look like the largest gain.
        self._floor = np.full(self.n_obj, -np.inf)
        for k in (k for k in measured if k < self.n_obj):
            if abs(values[k].min()) <= 1e-9 * self._scales[k].unit:
                self._floor[k] = 0.0
        self._lags = lag_model_of(self.fitted, features)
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
    def __call__(self, X: Floats, is_cautious: bool = False) -> Points:
        """Return points with their predicted values, as `outputs` gives them."""
        F, C = np.split(self.outputs(X, is_cautious), [self.n_obj], axis=1)
        units = [scale.unit for scale in self._scales[self.n_obj :]]
        cv = (np.maximum(self.as_inequalities(C), 0) / units).sum(axis=1)
        return Points.of(X, np.maximum(F, self._floor), cv + self._risk_of_failure(X))

    @np.errstate(all="ignore")
    def by_lag(self, X: Floats) -> Points:
        """Return such points, but as far behind the front as the model of that lag expects."""
        points = self(X)
        if self._lags is None:
            return points
        F = self._lags.corrected(self.features(X), points.F)
        return Points.of(X, np.maximum(F, self._floor), points.cv)

    @np.errstate(all="ignore")
    def is_hopeless(self, X: Floats) -> Mask:
        """Mark points that would be infeasible even if the inequalities' models were wrong."""
        outputs = np.arange(self.n_obj, len(self.scales))
        is_firm = (outputs >= self.n_obj + self.n_ieq) | ~np.isin(outputs, list(self.gps.scales))
        excess = self.as_inequalities(self.outputs(X)[:, outputs])
        return (excess[:, is_firm] > 0).any(axis=1) | (self._risk_of_failure(X) > 0)

    @np.errstate(all="ignore")
    def outputs(self, X: Floats, is_cautious: bool = False) -> Floats:
        """Return all predicted outputs; 0 for one without a model.

        A constraint comes from the model that has lately predicted it better. An objective comes
        from its regression; or if `is_cautious` from its process, which promises little far from
        the evaluated points.
        """
        modelled = self.gps.scales
        by_process = [k for k, lead in self._lead.items() if lead > 0 and k in modelled]
        by_process += [k for k in modelled if is_cautious and k < self.n_obj]
        Y = self._modelled(self.features(X), by_process)
        for k, exact in self.exact(X).items():
            Y[:, k] = exact
        return Y

    def exact(self, X: Floats) -> dict[int, Floats]:
        """Return the values of the cheap outputs."""
        if self.cheap is None:
            return {}
        return {k: y for k, y in enumerate(self.cheap.values(X).T) if not np.isnan(y).all()}

    def as_inequalities(self, C: Floats) -> Floats:
        """Return constraints that hold where they are at most 0."""
        G, H = np.split(C, [self.n_ieq], axis=1)
        return np.concatenate((G, np.abs(H) - _EQUALITY_SLACK), axis=1)

    def to_success_and_failure(self, X: Floats) -> tuple[Floats, Floats] | None:
        """Return each point's distance to the nearest of either, if any evaluation has failed."""
        self._wake()
        if len(self._failures) == 0:
            return None
        U = self.features(X)
        return cdist(U, self._successes).min(axis=1), cdist(U, self._failures).min(axis=1)

    def _risk_of_failure(self, X: Floats) -> Floats:
        if (distances := self.to_success_and_failure(X)) is None:
            return np.zeros(len(X))
        return np.maximum(distances[0] - NEARER * distances[1], 0)

    def _modelled(self, U: Floats, by_process: Iterable[int]) -> Floats:
        Y, left = np.zeros((len(U), len(self._scales))), set(self._gps.scales)
        for group, model in self._regressions.items():
            if regressed := set(group).difference(by_process):
                Y[:, group] = model.predict(U)
                left -= regressed
        for k in left:
            Y[:, k] = self._gps.expected(k, U)
        return Y

    # In a checkpoint.

    def as_data(self) -> dict[str, Any]:
        """Return all that it takes to fit the same models again."""
        return {
            "points": dict(self._training.points),
            "models": {group: model.as_data() for group, model in self._regressions.items()},
            "processes": self._gps.as_data(),
            "lead": dict(self._lead),
            "lag_lead": self.lag_lead,
            "failed": self._training.failed,
            "n_seen": self._n_seen,
        }

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self._training, self._n_seen = Training(data["points"], data["failed"]), data["n_seen"]
        self._gps.take_data(data["processes"])
        self._lead, self.lag_lead = dict(data["lead"]), data.get("lag_lead", 0.0)
        for group, saved in data["models"].items():
            self._regressions[group] = self._new_regression(group)
            self._regressions[group].take_data(saved)


def _leads(predicted: Floats, rival: Floats, true: Floats) -> Floats:
    """Return the logarithm of the rival's error over the prediction's, wherever both are known."""
    errors = np.log(np.abs(np.array([rival, predicted]) - true) + _SMALL_ERROR)
    return (errors[0] - errors[1])[np.isfinite(errors).all(axis=0)]
