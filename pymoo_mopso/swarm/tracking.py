"""Detection of changes in a dynamic problem, and the points from which a swarm starts again."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.pareto import row_keys
from ..core.points import Points
from ..operators.draws import uniform_indices
from .loop import Swarm
from .trials import Trials

_TRIALS_PER_SENTINEL = 25
_ROUNDING = 1e-9  # As a share of an output's largest value. A smaller difference is no change.
# Of the first points after a change, the shares that are predicted and that are random.
_PREDICTED_SHARE = 0.6
_RANDOM_SHARE = 0.1
_MAX_SHIFT = 2.0  # A prediction repeats the front's last shift, times a factor up to this.


@dataclass
class Tracker:
    """What a swarm knows of the changes of its problem.

    Attributes:
        valid_from: The number of the first evaluation after the latest change; 0 before any.
        period: The evaluations between the last two changes, or from the start to the first.
        centre: The mean position of the archive before the latest change.
    """

    valid_from: int = 0
    period: int = 0
    centre: Floats | None = None

    def spent(self, swarm: Swarm) -> float:
        """Return the share of the time until the next change that has probably passed."""
        if self.period == 0:
            return swarm.spent
        return min(1.0, (swarm.ledger.next_number - self.valid_from) / self.period)

    def is_current(self, new: Points) -> Mask:
        """Mark the points that were proposed after the latest change."""
        return new.numbers >= self.valid_from

    def detect(self, new: Points, swarm: Swarm) -> bool:
        """Tell whether a point that the swarm remembers has come back with other values."""
        known = swarm.archive.join(swarm.measured_leaders)
        row_of = {key: row for row, key in enumerate(row_keys(known.X))}
        rows = np.array([row_of.get(key, -1) for key in row_keys(new.X)], dtype=int)
        # A failure may be a passing one, and is no evidence.
        is_repeat = (rows >= 0) & self.is_current(new) & (new.cv < np.inf)
        old, now = _outputs(known), _outputs(new)[is_repeat]
        tolerance = _ROUNDING * np.abs(old).max(axis=0, initial=0.0, where=np.isfinite(old))
        is_same = np.isclose(now, old[rows[is_repeat]], 0.0, tolerance, equal_nan=True)
        changed = new.numbers[is_repeat][~is_same.all(axis=1)]
        if len(changed):
            self.period = max(1, int(changed.min()) - self.valid_from)
            self.valid_from = int(changed.min())
        return len(changed) > 0

    def restart_points(self, swarm: Swarm, may_shift: bool) -> Floats:
        """Return points to evaluate after a change: the old front, shifted or not, and random ones.

        Args:
            may_shift: Whether a shifted point is valid, as a permutation would not be.
        """
        space, random_state, n = swarm.space, swarm.random_state, swarm.pop_size
        old_front = space.warp(swarm.archive.X)
        last_centre, self.centre = self.centre, old_front.mean(axis=0)
        n_predicted, n_random = int(_PREDICTED_SHARE * n), int(_RANDOM_SHARE * n)
        X = old_front[np.resize(random_state.permutation(len(old_front)), n - n_random)]
        if may_shift and last_centre is not None:
            shift = self.centre - last_centre
            shift[space.unordered] = 0.0
            X[:n_predicted] += shift * random_state.uniform(0, _MAX_SHIFT, (n_predicted, 1))
        return np.concatenate((space.unwarp(X), swarm.sample(n_random)))


def with_sentinels(trials: Trials, swarm: Swarm) -> Trials:
    """Return the trials with some known designs among them, to be evaluated again.

    They stand first, last and evenly between, so that they show where in a batch a change fell.
    """
    if len(swarm.archive) == 0:
        return trials
    known, n_trials = swarm.archive.join(swarm.measured_leaders), len(trials.X)
    n = max(2 if n_trials > 1 else 1, n_trials // _TRIALS_PER_SENTINEL)
    rows = uniform_indices(len(known), n, swarm.random_state)
    rows[0] = swarm.archive.numbers.argmin()  # If any result's values are out of date, these are.
    places = np.linspace(0, n_trials, n).astype(int)
    order = np.insert(np.arange(n_trials), places, n_trials + np.arange(n))
    return trials.join(Trials.loose(known.X[rows])).take(order)


def _outputs(points: Points) -> Floats:
    """Return the objectives and the constraints side by side."""
    return np.hstack((points.F, points.records()[1]))
