"""A small Gaussian process for one output.

scikit-learn's holds an n by n matrix for each variable while it fits, and has no prior on its
length scales, without which a few dozen points in 20 variables give nonsense. The formulas are
those of Rasmussen and Williams, Gaussian Processes for Machine Learning, chapters 2, 4 and 5.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..core.arrays import Floats

# Each parameter is a logarithm with a normal prior: its mean, its deviation and its bounds.
# Length scales are in the unit box, and the two variances are shares of the output's own.
_LENGTH_PRIOR = (-1.5, 1.0, -4.0, 5.0)
_SIGNAL_PRIOR = (0.0, 2.0, -3.0, 8.0)
_NOISE_PRIOR = (-8.0, 3.0, -16.0, 2.0)
_EXPECTED_NOISE = -3.0  # The prior's mean instead, for an output that is said to be noisy.
_JITTER = 1e-10  # Of the signal, so that the covariance can always be factored.
_UNUSABLE = 1e10


class Sample(NamedTuple):
    """Measurements, with those of one point pooled."""

    U: Floats  # The distinct points.
    y: Floats  # The mean at each.
    counts: Floats
    scatter: float  # The sum of the squared distances from those means.

    @staticmethod
    def pooled(U: Floats, y: Floats) -> "Sample":
        """Pool the rows that have the same U."""
        distinct, group, counts = np.unique(U, axis=0, return_inverse=True, return_counts=True)
        means = np.bincount(group.ravel(), y) / counts
        return Sample(distinct, means, counts * 1.0, float(((y - means[group.ravel()]) ** 2).sum()))

    @staticmethod
    def distinct(U: Floats, y: Floats) -> "Sample":
        """Take rows that are known to differ."""
        return Sample(U, y, np.ones(len(y)), 0.0)

    @property
    def deviation(self) -> float:
        """The standard deviation of the means, or 1 if they are all equal."""
        return float(self.y.std()) or 1.0


class GaussianProcess:
    """Matérn 5/2 with a length scale for each variable, a constant mean, and noise.

    Attributes:
        parameters: The logarithms of the length scales, of the signal's variance and the noise's.
    """

    def __init__(self, n_var: int, is_noisy: bool = False) -> None:
        priors = np.array([*[_LENGTH_PRIOR] * n_var, _SIGNAL_PRIOR, _NOISE_PRIOR])
        priors[:n_var, 0] += np.log(n_var) / 2  # As distances in the box grow.
        if is_noisy:
            priors[-1, 0] = _EXPECTED_NOISE
        self._prior_mean, self._prior_deviation = priors[:, 0], priors[:, 1]
        self._bounds = priors[:, 2:]
        self.parameters: Floats = self._prior_mean.copy()

    @property
    def log_lengths(self) -> Floats:
        return self.parameters[:-2]

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement."""
        return self._unit * float(np.exp(self.parameters[-1] / 2))

    def tune(self, sample: Sample, n_steps: int) -> None:
        """Move the parameters towards the most probable ones."""
        from scipy.optimize import minimize  # Slow to import.

        unit = sample.deviation
        standard = sample._replace(
            y=(sample.y - sample.y.mean()) / unit, scatter=sample.scatter / unit**2
        )
        self.parameters = minimize(
            self.loss,
            self.parameters,
            (standard,),
            "L-BFGS-B",
            jac=True,
            bounds=self._bounds,
            options={"maxiter": n_steps, "ftol": 1e-4},
        ).x

    def loss(self, parameters: Floats, sample: Sample) -> tuple[float, Floats]:
        """Return the negative log posterior, but for a constant, and its gradient."""
        Z = (sample.U - 0.5) * np.exp(-parameters[:-2])
        signal, noise = np.exp(parameters[-2:])
        r = _ScaledDistance(sample.U, parameters[:-2]).distances(sample.U)
        decay = signal * np.exp(-r)
        K = (1 + r + r * r / 3) * decay  # Equation 4.17.
        L, has_failed = _factor(K.copy(), signal, noise / sample.counts)
        if has_failed:
            return _UNUSABLE, np.zeros(len(parameters))
        lower = lapack.dpotri(L, lower=1)[0]
        inverse = lower + lower.T
        np.fill_diagonal(inverse, lower.diagonal())
        weights = inverse.sum(axis=0)
        residual = sample.y - weights @ sample.y / weights.sum()
        alpha = inverse @ residual
        n_repeats = sample.counts.sum() - len(Z)
        # A copy, since NumPy 1.26 rounds a view's logarithm by where in memory the result lies.
        fit = residual @ alpha / 2 + np.log(L.diagonal().copy()).sum()  # Equation 5.8.
        fit += (sample.scatter / noise + n_repeats * parameters[-1]) / 2

        W = np.outer(alpha, alpha) - inverse  # Equation 5.9.
        M = W * ((1 + r) * decay) * (5 / 3)
        by_lengths = M.sum(axis=0) @ (Z * Z) - (Z * (M @ Z)).sum(axis=0)
        by_noise = noise * (W.diagonal() / sample.counts).sum() + sample.scatter / noise - n_repeats
        ascent = np.array([*by_lengths, (W * K).sum() / 2, by_noise / 2])
        z = (parameters - self._prior_mean) / self._prior_deviation
        return fit + z @ z / 2, z / self._prior_deviation - ascent

    def condition(self, sample: Sample) -> None:
        """Take in the measurements that predictions will rest on."""
        self._unit, self._distance = sample.deviation, _ScaledDistance(sample.U, self.log_lengths)
        self._signal, noise = np.exp(self.parameters[-2:])
        L, has_failed = _factor(self._covariance(sample.U), self._signal, noise / sample.counts)
        while has_failed:
            noise *= 100
            L, has_failed = _factor(self._covariance(sample.U), self._signal, noise / sample.counts)
        self._whitening = lapack.dtrtri(L, lower=1, overwrite_c=1)[0]
        ones, y = self._whitening.sum(axis=1), self._whitening @ sample.y
        self.level = ones @ y / (ones @ ones)  # The constant mean, by generalised least squares.
        self._alpha = self._whitening.T @ (y - self.level * ones)

    def mean(self, U: Floats) -> Floats:
        """Return the expected values."""
        return self.level + self._covariance(U) @ self._alpha  # Equation 2.25.

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """Return the expected values and their standard deviations, without the noise."""
        k = self._covariance(U)
        mean = self.level + k @ self._alpha
        v = blas.dtrmm(1.0, self._whitening, k.T, lower=1, overwrite_b=1)
        variance = self._signal - np.einsum("ij,ij->j", v, v)  # Equation 2.26.
        return mean, self._unit * np.sqrt(np.maximum(variance, 1e-12))

    def _covariance(self, U: Floats) -> Floats:
        r = self._distance.distances(U)
        k = r * (self._signal / 3)  # In place: most of a search's time is spent here.
        k += self._signal
        k *= r
        k += self._signal
        k *= np.exp(np.negative(r, out=r), out=r)
        return k


class _ScaledDistance:
    """Measures √5 times the distance to given points, in length scales, by one matrix product."""

    def __init__(self, U: Floats, log_lengths: Floats) -> None:
        self._weights, centred = 5 * np.exp(-2 * log_lengths), U - 0.5
        own = centred**2 @ self._weights
        self._factors = np.vstack(((-2 * self._weights * centred).T, np.ones(len(U)), own))

    def distances(self, U: Floats) -> Floats:
        terms = np.ones((len(U), U.shape[1] + 2))
        terms[:, :-2] = centred = U - 0.5
        terms[:, -2] = centred**2 @ self._weights
        squares = terms @ self._factors
        return np.sqrt(np.abs(squares, out=squares), out=squares)  # Rounding may give -1e-16.


def _factor(K: Floats, signal: float, noise: Floats) -> tuple[Floats, int]:
    """Add the noise to K, and return its Cholesky factor and whether there is none."""
    np.fill_diagonal(K, K.diagonal() + noise + _JITTER * signal)
    return lapack.dpotrf(K.T, lower=1, overwrite_a=1)
