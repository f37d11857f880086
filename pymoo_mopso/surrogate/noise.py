"""Noise: the evidence of it, and a front that is chosen by estimates."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Indices
from ..core.points import COUNT, DEVIATION, MEASURED, Points
from ..swarm.repeats import repeats
from ..swarm.space import Space
from .features import Features
from .model import SurrogateModel
from .scales import penalised, robust_transform
from .training import SAME_POINT, outputs_of, pooled, replicates_of

# On a process's scale: the fitted noise that is worth a test, the fitted noise below which
# measurements count as exact, and the gap between two measurements that is evidence of noise.
_SUSPECT, _NEGLIGIBLE, _EVIDENT = 0.03, 3e-3, 1e-3
_STEEPEST = 200  # The slope that is no noise, in an output's ranges for each of a variable's.
_FEWEST_TO_SUSPECT = 30  # Points.
_EQUALITY_TOLERANCE = 1e-4  # pymoo's.


Evidence = tuple[int, float, float]
"""An output, and two measurements of it at the same point."""


@dataclass
class NoiseWatch:
    """Looks for noise in a problem that is not said to have any.

    A process also puts a rugged output down to noise. So only two values at one point are
    evidence, and a suspicion is worth one evaluation in a run.
    """

    is_tested: bool = False
    evidence: Evidence | None = None
    is_reported: bool = False

    def test(
        self, surrogate: SurrogateModel, evaluated: Points, front: Points, random_state: Generator
    ) -> Floats | None:
        """Return a point to evaluate, if there is a suspicion to settle."""
        if self.is_tested or self.evidence or len(surrogate.fitted) < _FEWEST_TO_SUSPECT:
            return None
        if all(surrogate.gps[k].noise < _SUSPECT for k in surrogate.gps.transforms):
            return None
        twin = _twin_of(evaluated, front, surrogate.space, random_state)
        self.is_tested = twin is not None
        return twin

    def look(self, evaluated: Points, n_new: int, features: Features) -> None:
        """Compare the last `n_new` evaluations with earlier ones at the same points."""
        if self.evidence is None and len(evaluated):
            self.evidence = _evidence_in(evaluated, min(n_new, len(evaluated)), features)

    def take_evidence(self) -> Evidence | None:
        """Return the evidence, once."""
        if self.is_reported:
            return None
        self.is_reported = self.evidence is not None
        return self.evidence


def _twin_of(
    evaluated: Points, front: Points, space: Space, random_state: Generator
) -> Floats | None:
    """Return a point a hair from an evaluated one: only noise would change its values.

    It lies off the front, which would otherwise show the same design twice.
    """
    real = np.setdiff1d(np.flatnonzero(space.high > space.low), space.discrete)
    if len(real) == 0:
        return None
    whole = evaluated.take((~evaluated.lacks_objectives).nonzero()[0])
    X = whole.X[~penalised(outputs_of(whole)) & ~space.outside(whole.X).any(axis=1)]
    X = X[~repeats(X, front.X)]
    if len(X) == 0:
        return None
    twin, k = space.warp(X[-1:]), random_state.choice(real)
    middle, span = (space.low[k] + space.high[k]) / 2, space.high[k] - space.low[k]
    twin[0, k] += np.copysign(SAME_POINT / 2 * span, middle - twin[0, k])
    return space.unwarp(twin)[0]


def _evidence_in(evaluated: Points, n_new: int, features: Features) -> Evidence | None:
    U, first_new = features(evaluated.X), len(evaluated) - n_new
    distances = cdist(U[first_new:], U)
    later, earlier = np.tril(distances < SAME_POINT, first_new - 1).nonzero()
    apart, later = distances[later, earlier], later + first_new
    for k, y in enumerate(outputs_of(evaluated).T if len(later) else ()):
        y = np.where(np.isfinite(y) & ~penalised(y[:, None]), y, np.nan)
        if len(usable := y[np.isfinite(y)]) == 0:
            continue
        least = _EVIDENT * robust_transform(usable, k >= evaluated.F.shape[1]).unit
        least += _STEEPEST * np.ptp(usable) * apart
        for pair in (np.abs(y[later] - y[earlier]) > least).nonzero()[0][:1]:
            return k, float(y[earlier[pair]]), float(y[later[pair]])
    return None


def estimated(points: Points, surrogate: SurrogateModel | None) -> Points:
    """Return the points with estimates in place of their objectives, for a ranking."""
    F = points.F.copy()
    if surrogate is None or not surrogate.is_fitted:  # Any order is better than that of luck.
        F[np.isfinite(F)] = 0.0
    else:
        U, is_measured = surrogate.features(points.X), np.isfinite(F) & ~penalised(F)[:, None]
        for k in (k for k in _noisy_outputs(surrogate) if k < surrogate.n_obj):
            F[:, k] = np.where(is_measured[:, k], surrogate.gps.expected(k, U), F[:, k])
    table = np.column_stack((points.X, F, points.cv, points.generations))
    return Points(table, points.X.shape[1], F.shape[1])


def estimates_of(evaluated: Points, surrogate: SurrogateModel) -> Points:
    """Return each distinct point that the models rest on, with their estimates as its values.

    Its other outputs gain the means of its measurements, their number, and the deviations of the
    estimates. It is feasible only if both the estimates and the means say so. It has the number of
    its last measurement.
    """
    m, n_ieq = surrogate.n_obj, surrogate.n_ieq
    is_usable = ~evaluated.lacks_objectives & ~surrogate.space.outside(evaluated.X).any(axis=1)
    rows: Indices = is_usable.nonzero()[0]
    rows = rows[~penalised(outputs_of(evaluated)[rows])]
    if surrogate.is_fitted:
        rows = replicates_of(surrogate.fitted.X, evaluated.X, rows)
    last, means, counts = pooled(evaluated.X[rows], outputs_of(evaluated)[rows])
    points = evaluated.take(rows[last])
    Y, deviations = means.copy(), np.full(means.shape, 0.0 if surrogate.is_fitted else np.nan)
    U = surrogate.features(points.X)
    for k in _noisy_outputs(surrogate) if surrogate.is_fitted else ():
        Y[:, k], deviations[:, k] = surrogate.gps.expected_with_deviation(k, U)

    G, H = np.split(means[:, m:], [n_ieq], axis=1)
    of_means = G.clip(0).sum(axis=1) + (np.abs(H) - _EQUALITY_TOLERANCE).clip(0).sum(axis=1)
    cv = np.where(counts == 1, points.cv, of_means)
    of_estimates = np.where(deviations > 0, Y, 0.0)[:, m:].clip(0).sum(axis=1)
    cv = np.where(cv > 0, cv, of_estimates)
    places = {"F": slice(m), "G": slice(m, m + n_ieq)}
    extras = [
        (own or {})
        | {MEASURED[key]: mean[place] for key, place in places.items()}
        | {DEVIATION[key]: deviation[place] for key, place in places.items()}
        | {COUNT: int(n)}
        for own, mean, deviation, n in zip(
            points.records()[2], means, deviations, counts, strict=True
        )
    ]
    table = np.column_stack((points.X, Y[:, :m], cv, points.generations, Y[:, m:]))
    return Points(table, points.X.shape[1], m, np.array(extras)).numbered(points.numbers)


def _noisy_outputs(surrogate: SurrogateModel) -> list[int]:
    """Return the objectives and inequalities whose estimates are better than their measurements."""
    gps, n = surrogate.gps, surrogate.n_obj + surrogate.n_ieq
    return [k for k in gps.transforms if k < n and gps[k].noise > _NEGLIGIBLE]
