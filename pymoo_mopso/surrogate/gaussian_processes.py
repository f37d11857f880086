"""A Gaussian process for each output, and when each is tuned."""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from .gaussian import GaussianProcess, Sample
from .scales import Transform, robust_transform

MANY_OUTPUTS = 12
"""From this number on, each output gets less of the time."""

_TUNING_GROWTH = 1.08  # A process is tuned again once the evaluations have grown by this factor.
_MOST_TUNED, _MOST_TUNED_OF_MANY = 6, 3  # In one fit.
_FIRST_STEPS, _LATER_STEPS = 40, 15  # Later tunings start from the last.
# A process takes the noise to be of one size on its scale, so that must be linear further out.
_NOISY_WIDENING = 3


class GaussianProcesses:
    """Models each output on its robust scale. Outputs are numbered as the surrogate's are.

    Attributes:
        scales: The scale of each output that has a process.
    """

    def __init__(self, n_obj: int, is_noisy: bool) -> None:
        self._n_obj, self._is_noisy = n_obj, is_noisy
        self.transforms: dict[int, Transform] = {}
        self._gps: dict[int, GaussianProcess] = {}
        self._tuned: dict[int, tuple[int, Floats]] = {}  # When, and to which parameters.

    def __getitem__(self, output: int) -> GaussianProcess:
        return self._gps[output]

    def fit(
        self, measured: dict[int, tuple[Floats, Floats]], n_seen: int | None, tunes_all: bool
    ) -> None:
        """Fit each output's U and y; with `n_seen`, the number of evaluations, tune those due."""
        self.transforms = {k: self._scale_of(k, y) for k, (_, y) in measured.items()}
        sample_of = Sample.pooled if self._is_noisy else Sample.distinct
        due = [] if n_seen is None else list(measured) if tunes_all else self._due(n_seen)
        self._gps = {}
        for k, (U, y) in measured.items():
            sample = sample_of(U, self.transforms[k].forward(y))
            self._gps[k] = process = GaussianProcess(U.shape[1], self._is_noisy)
            if k in self._tuned:
                process.parameters = self._tuned[k][1]
            if n_seen is not None and k in due:
                process.tune(sample, _LATER_STEPS if k in self._tuned else _FIRST_STEPS)
                self._tuned[k] = n_seen, process.parameters
            process.condition(sample)

    def expected(self, output: int, U: Floats) -> Floats:
        """Return the expected values of an output, in its own units."""
        return self.transforms[output].back(self[output].mean(U))

    def expected_with_deviation(self, output: int, U: Floats) -> tuple[Floats, Floats]:
        """Also return half the width of the range of one standard deviation to either side."""
        back, (mean, deviation) = self.transforms[output].back, self[output].predict(U)
        if not self._is_noisy:  # What the process takes for noise is then part of the true value.
            deviation = np.hypot(deviation, self[output].noise)
        return back(mean), (back(mean + deviation) - back(mean - deviation)) / 2

    def _scale_of(self, output: int, y: Floats) -> Transform:
        scale = robust_transform(y, output >= self._n_obj)
        return scale._replace(unit=_NOISY_WIDENING * scale.unit) if self._is_noisy else scale

    def _due(self, n_seen: int) -> list[int]:
        """Return the outputs to tune: objectives first, and those that have waited longest."""
        last = {k: self._tuned[k][0] if k in self._tuned else 0 for k in self.transforms}
        due = [k for k in last if n_seen >= _TUNING_GROWTH * last[k]]
        due.sort(key=lambda k: (k >= self._n_obj, last[k]))
        return due[: _MOST_TUNED if len(last) < MANY_OUTPUTS else _MOST_TUNED_OF_MANY]

    def as_data(self) -> dict[int, Any]:
        """Return what a `fit` to the same points needs to give the same processes."""
        return dict(self._tuned)

    def take_data(self, data: dict[int, Any]) -> None:
        """Undo `as_data`."""
        self._tuned = {k: (n_seen, np.array(each)) for k, (n_seen, each) in data.items()}
