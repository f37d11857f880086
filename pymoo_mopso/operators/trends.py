"""Fits that are cheap enough to be made anew in every generation."""

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.fitting import ridge_fit


class Trends:
    """A parabola in each variable, fitted to each column of Y by least squares.

    A column is measured in units of its median size. It is fitted as it is, or squashed by arsinh
    if that explains more. Both keep its order and its zero.

    Attributes:
        values: Y, so measured.
        explained: The share of each column's variance that the fit explains: its adjusted R².
    """

    def __init__(self, X: Floats, Y: Floats) -> None:
        spread = X.std(axis=0)
        self._centre, self.unit = X.mean(axis=0), np.where(spread > 0, spread, 1.0)
        plain = Y / _typical_size(Y)
        # A penalty such as 1e300 would overflow in the squares.
        both = np.concatenate((plain.clip(-1e100, 1e100), np.arcsinh(plain)), axis=1)
        A = self._terms(X)
        weights = ridge_fit(A, both)
        missed = both - A @ weights
        left = (missed * missed).sum(axis=0) / (len(A) - A.shape[1])
        variance = both.var(axis=0, ddof=1)
        explained = (variance - left).clip(0) / np.where(variance > 0, variance, 1.0)
        k = explained.reshape(2, -1).argmax(axis=0) * Y.shape[1] + np.arange(Y.shape[1])
        self.values, self.explained, self._weights = both[:, k], explained[k], weights[:, k]

    @staticmethod
    def fewest_points(n_var: int) -> int:
        """Return how many points a fit needs: with fewer, it would explain anything."""
        return 3 * (n_var + 1) + 10

    def __call__(self, X: Floats) -> Floats:
        return self._terms(X) @ self._weights

    def slopes(self, X: Floats, columns: Indices) -> Floats:
        """Return the gradient of one column at each row of X, for steps of one `unit`."""
        weights, n_var = self._weights.T.take(columns, axis=0), X.shape[1]
        return weights[:, 1 : n_var + 1] + 2 * weights[:, n_var + 1 :] * self._scaled(X)

    def _scaled(self, X: Floats) -> Floats:
        return (X - self._centre) / self.unit

    def _terms(self, X: Floats) -> Floats:
        Z = self._scaled(X)
        return np.concatenate((np.ones((len(Z), 1)), Z, Z * Z), axis=1)


def _typical_size(Y: Floats) -> Floats:
    sizes = np.sort(np.abs(Y), axis=0)
    median, most = sizes[len(Y) // 2], sizes[-1]
    return np.where(median > 0, median, np.where(most > 0, most, 1.0))
