"""A local optimiser on the models, which finds the corners where constraints meet."""

import warnings

import numpy as np

from ..core.arrays import Floats, Indices
from .model import SurrogateModel

_MOST_STEPS = 15
_MOST_MOVED = 150  # Variables. A step of SLSQP costs their number cubed.
_MARGIN = 3e-3  # Inside each constraint, in its robust units: a model is never quite right.
_DIFFERENCE = 1e-6  # In the unit box.
_TIE_BREAK = 0.05  # The weight of each objective, beside the worst.
_ADVANCE_BOUNDS = (-1.0, 2.0)


class _Program:
    """Maximises t, the improvement common to all objectives, within the constraints.

    z holds the scaled variables, and then t.
    """

    def __init__(self, surrogate: SurrogateModel, x: Floats, span: Floats, real: Indices) -> None:
        space, m = surrogate.space, surrogate.n_obj
        self._surrogate, self._x = surrogate, space.warp(x[None])
        self.real = real
        self._low, self._width = space.low[self.real], (space.high - space.low)[self.real]
        self.start = np.append(((self._x[0, self.real] - self._low) / self._width).clip(0, 1), 0.0)
        self._units = np.array([*span, *(scale.unit for scale in surrogate.transforms[m:])])
        self._is_objective = np.arange(len(self._units)) < m
        self._origin = np.where(self._is_objective, surrogate.outputs(x[None])[0], 0.0)
        self._latest: tuple[bytes, Floats, Floats] | None = None

    def points(self, U: Floats) -> Floats:
        W = np.repeat(self._x, len(U), axis=0)
        W[:, self.real] = self._low + U * self._width
        return self._surrogate.space.unwarp(W)

    def outputs(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the scaled outputs, and their derivatives by the variables."""
        if self._latest is None or self._latest[0] != z.tobytes():
            u = z[:-1].clip(0, 1)
            steps = np.where(u > 0.5, -_DIFFERENCE, _DIFFERENCE)
            Y = self._surrogate.outputs(self.points(np.vstack((u, u + np.diag(steps)))))
            Y = (Y - self._origin) / self._units
            self._latest = z.tobytes(), Y[0], ((Y[1:] - Y[0]) / steps[:, None]).T
        return self._latest[1:]

    def loss(self, z: Floats) -> tuple[float, Floats]:
        y, slopes = (each[self._is_objective] for each in self.outputs(z))
        return _TIE_BREAK * y.sum() - z[-1], np.append(_TIE_BREAK * slopes.sum(axis=0), -1.0)

    def slack(self, z: Floats) -> Floats:
        return -self.outputs(z)[0] - np.where(self._is_objective, z[-1], _MARGIN)

    def slack_slopes(self, z: Floats) -> Floats:
        return np.column_stack((-self.outputs(z)[1], -1.0 * self._is_objective))


def _moved(surrogate: SurrogateModel) -> Indices:
    """Return the real variables; of too many, those over which some output varies fastest."""
    space, gps, numbers = surrogate.space, surrogate.gps, surrogate.features.numbers
    real = np.setdiff1d(np.flatnonzero(space.high > space.low), space.discrete)
    if len(real) <= _MOST_MOVED:
        return real
    lengths = np.min(
        [gps[k].log_lengths[numbers.searchsorted(real)] for k in gps.transforms], axis=0
    )
    return np.sort(real[lengths.argsort()[:_MOST_MOVED]])


@np.errstate(all="ignore")
def polished(surrogate: SurrogateModel, x: Floats, span: Floats) -> Floats:
    """Return a point that is predicted to be feasible and better than x; or else x.

    `span` is the front's extent in each objective. Only real variables move.
    """
    from scipy.optimize import minimize  # Slow to import.

    program, n_inequal = (
        _Program(surrogate, x, span, _moved(surrogate)),
        surrogate.n_obj + surrogate.n_ieq,
    )
    # SLSQP cannot meet more equalities than it has variables, and then overruns its memory.
    if len(program.real) < max(1, len(surrogate.transforms) - n_inequal):
        return x
    inequalities = {
        "type": "ineq",
        "fun": lambda z: program.slack(z)[:n_inequal],
        "jac": lambda z: program.slack_slopes(z)[:n_inequal],
    }
    equalities = {
        "type": "eq",
        "fun": lambda z: program.outputs(z)[0][n_inequal:],
        "jac": lambda z: -program.slack_slopes(z)[n_inequal:],
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # SciPy clips them.
        z = minimize(
            program.loss,
            program.start,
            method="SLSQP",
            jac=True,
            bounds=[*[(0.0, 1.0)] * len(program.real), _ADVANCE_BOUNDS],
            constraints=[inequalities, equalities],
            options={"maxiter": _MOST_STEPS, "ftol": 1e-5},
        ).x
    if not np.isfinite(z).all():
        return x
    better = program.points(z[None, :-1].clip(0, 1))
    return better[0] if surrogate(better).cv[0] == 0 else x
