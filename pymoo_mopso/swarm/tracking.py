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
_MAX_OVERDUE = 2  # After so many periods without a change, the problem seems to have settled.
_MAX_SHIFT = 2.0  # A prediction repeats the front's last shift, times a factor up to this.


@dataclass
class Tracker:
    """What a swarm knows of the changes of its problem.

    Attributes:
        valid_from: The number of the first evaluation after the latest change; 0 before any.
        period: The evaluations between the last two changes, or from the start to the first.
        centre: The mean position of the archive before the latest change.
        suspect: A known design that has just failed, and is to be evaluated once more.
        has_worked_since: Whether any evaluation has succeeded since then, so there is no outage.
    """

    valid_from: int = 0
    period: int = 0
    centre: Floats | None = None
    suspect: Floats | None = None
    has_worked_since: bool = False

    def spent(self, swarm: Swarm) -> float:
        """Return the share of the time until the next change that has probably passed.

        If no change is expected, that is the share of the run.
        """
        age = swarm.ledger.next_number - self.valid_from
        is_change_expected = 0 < age < _MAX_OVERDUE * self.period
        return min(1.0, age / self.period) if is_change_expected else swarm.spent

    def is_current(self, new: Points) -> Mask:
        """Mark the points that were proposed after the latest change."""
        return new.numbers >= self.valid_from

    def detect(self, new: Points, swarm: Swarm) -> bool:
        """Tell whether a point that the swarm remembers has come back with other values."""
        known = swarm.archive.join(swarm.measured_leaders)
        row_of = {key: row for row, key in enumerate(row_keys(known.X))}
        rows = np.array([row_of.get(key, -1) for key in row_keys(new.X)], dtype=int)
        is_repeat, has_failed = (rows >= 0) & self.is_current(new), new.cv == np.inf
        old = _outputs(known)
        tolerance = _ROUNDING * np.abs(old).max(axis=0, initial=0.0, where=np.isfinite(old))
        now, before = _outputs(new), old[rows]
        with np.errstate(invalid="ignore", over="ignore"):  # NumPy 1's isclose takes one tolerance.
            is_near = (np.abs(now - before) <= tolerance) | (now == before)
        is_same = (is_near | (np.isnan(now) & np.isnan(before))).all(axis=1)
        is_evidence = ~has_failed | self._fails_again(new, is_repeat)
        changed = new.numbers[is_repeat & ~is_same & is_evidence]
        if len(changed):
            self.period = max(1, int(changed.min()) - self.valid_from)
            self.valid_from = int(changed.min())
            self.suspect = None
        return len(changed) > 0

    def _fails_again(self, new: Points, is_repeat: Mask) -> Mask:
        """Mark the suspect if it has failed once more. A first failure may be a passing one."""
        has_failed = new.cv == np.inf
        is_suspect = np.zeros(len(new), dtype=bool)
        if self.suspect is not None:
            is_suspect = (self.suspect == new.X).all(axis=1)
        self.has_worked_since |= not has_failed.all()
        fails_again = is_suspect & has_failed & self.has_worked_since
        if is_suspect.any():
            self.suspect = None
        if self.suspect is None and (is_repeat & has_failed).any():
            self.suspect, self.has_worked_since = new.X[is_repeat & has_failed][0], False
        return fails_again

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

    def with_sentinels(self, trials: Trials, swarm: Swarm) -> Trials:
        """Return the trials with some known designs among them, to be evaluated again.

        They stand first, last and evenly between, so that they show where in a batch a change fell.
        """
        if len(swarm.archive) == 0:
            return trials
        known, n_trials = swarm.archive.join(swarm.measured_leaders), len(trials.X)
        n = max(2 if n_trials > 1 else 1, n_trials // _TRIALS_PER_SENTINEL)
        rows = uniform_indices(len(known), n, swarm.random_state)
        rows[0] = (
            swarm.archive.numbers.argmin()
        )  # If any result's values are out of date, these are.
        X = known.X[rows]
        if self.suspect is not None and not swarm.space.outside(self.suspect[None]).any():
            X[-1] = self.suspect
        places = np.linspace(0, n_trials, n).astype(int)
        order = np.insert(np.arange(n_trials), places, n_trials + np.arange(n))
        return trials.join(Trials.loose(X)).take(order)


def _outputs(points: Points) -> Floats:
    """Return the objectives and the constraints side by side."""
    return np.hstack((points.F, points.records()[1]))
