"""The default model: SciPy's cubic radial basis functions, in the form that predicts best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # It loads scipy.interpolate, which is slow to import, on first use.

from ..core.arrays import Floats
from ..core.fitting import ridge_fit
from .scales import Transform, candidate_transforms, robust_transform

_FOLDS = 4
_EXACT, _SMOOTH = 1e-10, 0.1


@dataclass(frozen=True)
class Form:
    """How variables enter a fit. Outputs of the same form share one."""

    logarithmic: bool = False
    smoothing: float = _EXACT


class Interpolant:
    """An interpolant of each column; for `curved` ones, of what a quadratic trend leaves."""

    def __init__(self, form: Form, offsets: Floats, U: Floats, Y: Floats, curved: Any) -> None:
        self._form, self._offsets = form, offsets
        Z = self._coordinates(U)
        A = _squares(Z)
        self._trend = ridge_fit(A - A.mean(axis=0), Y - Y.mean(axis=0)) * curved
        # SciPy refuses points that lie in a plane, so it gets the directions in which they vary.
        self._centre = Z.mean(axis=0)
        self._axes = _directions(Z - self._centre)
        self._rest = scipy.interpolate.RBFInterpolator(
            (Z - self._centre) @ self._axes,
            Y - A @ self._trend,
            kernel="cubic",
            smoothing=form.smoothing,
        )

    def __call__(self, U: Floats) -> Floats:
        Z = self._coordinates(U)
        rest = self._rest((Z - self._centre) @ self._axes)
        return rest + _squares(Z) @ self._trend

    def _coordinates(self, U: Floats) -> Floats:
        if not self._form.logarithmic:
            return U
        T = U / self._offsets  # Below a bound, where old results may lie, it goes on straight.
        return (np.log1p(T.clip(0.0)) + T.clip(max=0.0)) / np.log1p(1 / self._offsets)


class RadialModel:
    """Chooses a form, a trend and a scale for each output by cross-validation, as the data grow.

    Args:
        offsets: How far each variable's lower bound lies above zero, in ranges; or else huge.
        n_obj: The number of leading outputs that are objectives; the others are constraints.
    """

    forms: tuple[Form, ...] = (Form(), Form(smoothing=_SMOOTH), Form(logarithmic=True))
    trends: tuple[bool, ...] = (False, True)
    n_transforms = 3

    def __init__(self, offsets: Floats, n_obj: int) -> None:
        self._offsets, self._n_obj = offsets, n_obj
        self._choices: list[tuple[Form, int, bool]] = []  # A form, a scale and a trend an output.
        self._choose_at = 0.0

    def fit(self, U: Floats, Y: Floats, n_seen: int) -> None:
        """Fit the rows of U and Y, which come oldest first from `n_seen` evaluations."""
        scales = [
            candidate_transforms(y, k >= self._n_obj)[: self.n_transforms]
            for k, y in enumerate(Y.T)
        ]
        if n_seen >= self._choose_at:
            self._choose(U, Y, scales)
            self._choose_at = 1.25 * n_seen
        self._transforms = [each[i] for each, (_, i, _) in zip(scales, self._choices, strict=True)]
        self._fits = []
        for form in dict.fromkeys(form for form, _, _ in self._choices):
            columns = [k for k, choice in enumerate(self._choices) if choice[0] == form]
            T = np.column_stack([self._transforms[k].forward(Y[:, k]) for k in columns])
            curved = [self._choices[k][2] for k in columns]
            self._fits.append((columns, Interpolant(form, self._offsets, U, T, curved)))

    def as_data(self) -> dict[str, Any]:
        """Return what a later `fit` to the same points needs to give the same model."""
        choices = [(f.logarithmic, f.smoothing, scale, trend) for f, scale, trend in self._choices]
        return {"choices": choices, "choose_at": self._choose_at}

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self._choices = [
            (Form(*form), scale, trend) for *form, scale, trend in data.get("choices", ())
        ]
        self._choose_at = data.get("choose_at", 0.0)

    def predict(self, U: Floats) -> Floats:
        Y = np.empty((len(U), len(self._transforms)))
        for columns, fit in self._fits:
            for k, t in zip(columns, fit(U).T, strict=True):
                Y[:, k] = self._transforms[k].back(t)
        return Y

    def _choose(self, U: Floats, Y: Floats, scales: list[list[Transform]]) -> None:
        """Give each output the choice that best predicts points held out."""
        outputs = range(Y.shape[1])
        self._choices = [(Form(), 0, False)] * len(outputs)
        if len(U) < 2 * _FOLDS:
            return
        options = [(k, i, c) for k in outputs for i in range(len(scales[k])) for c in self.trends]
        T = np.column_stack([scales[k][i].forward(Y[:, k]) for k, i, _ in options])
        measures = [robust_transform(Y[:, k], k >= self._n_obj) for k in outputs]
        weights = np.arange(1.0, len(U) + 1)  # Later points lie where the search is.
        errors, fold = np.full(len(outputs), np.inf), np.arange(len(U)) % _FOLDS
        for form in self.forms:
            if form.logarithmic and self._offsets.min() > 10:  # It would be the plain form again.
                continue
            predicted = np.empty(T.shape)
            for held in (fold == number for number in range(_FOLDS)):
                fit = Interpolant(
                    form, self._offsets, U[~held], T[~held], [c for _, _, c in options]
                )
                predicted[held] = fit(U[held])
            for (k, i, curved), t in zip(options, predicted.T, strict=True):
                miss = measures[k].forward(scales[k][i].back(t)) - measures[k].forward(Y[:, k])
                if (error := np.abs(miss) @ weights) < errors[k]:
                    errors[k], self._choices[k] = error, (form, i, curved)


def _directions(Z: Floats) -> Floats:
    """Return a column for each direction in which centred points vary."""
    is_wide = Z.shape[1] > len(Z)
    spread, axes = np.linalg.eigh(Z @ Z.T if is_wide else Z.T @ Z)
    varies = spread > 1e-10 * spread[-1]
    return Z.T @ axes[:, varies] / np.sqrt(spread[varies]) if is_wide else axes[:, varies]


def _squares(Z: Floats) -> Floats:
    return np.concatenate((Z, (Z - 0.5) ** 2), axis=1)
