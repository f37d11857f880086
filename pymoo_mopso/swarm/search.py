"""The bookkeeping that lets a search propose any number of points, and absorb them in any order."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Mask
from ..core.pareto import row_keys
from ..core.points import Points
from . import discrete
from .space import Space
from .trials import Ledger, Trials

_NUDGES = 5


@dataclass(eq=False, repr=False)
class Search:
    """Hands out a subclass's generations of trials, valid and repaired, in portions of any size.

    Attributes:
        repair: A function from valid points to valid points, applied before they are proposed.
        eliminate_duplicates: Whether to move points that repeat known ones, or a function
            `(X, known)` that marks them. None means yes, if there are discrete variables.
        spent: The share of the run that is over, from 0 to 1. The caller keeps it up to date.
        room: The number of evaluations that the run has left. So too.
    """

    space: Space
    random_state: Generator
    repair: Callable[[Floats], Floats] | None = None
    eliminate_duplicates: Callable[[Floats, Floats], Mask] | bool | None = None

    def __post_init__(self) -> None:
        self.spent = 0.0
        self.room = math.inf
        self.out = Ledger()
        self._waiting: Trials | None = None  # The rest of a generation that went out in part.
        self._suggested: Floats | None = None

    def propose(self, n: int | None = None) -> Floats:
        """Return `n` points to evaluate, or else one generation. Do not write into them."""
        trials, self._waiting = self._waiting, None
        if trials is None:
            trials = self.made_valid(self._next_trials(n), [], n is not None)
        if n is not None:
            while len(trials.X) < n:
                more = self.made_valid(self._next_trials(n - len(trials.X)), [trials.X], True)
                if len(more.X) == 0:  # No new point is left.
                    break
                trials = trials.join(more)
            if len(trials.X) > n:
                trials, self._waiting = trials.take(slice(n)), trials.take(slice(n, None))
        self.out.add(trials)
        return trials.X

    def absorb(self, points: Points, proposed: Floats | None = None) -> None:
        """Learn from evaluated points, whether or not they were proposed.

        If they were changed on their way, `proposed` has each row as it went out.
        """
        self.learn(points, self.out.claim(points.X if proposed is None else proposed))

    def suggest(self, X: Floats) -> None:
        """Make the caller's own points the next generation."""
        self._suggested = X if self._suggested is None else np.concatenate((self._suggested, X))

    def withdraw(self, done: Floats, n_replaced: int) -> None:
        """Drop suggestions that are done already, and `n_replaced` in all if those are fewer."""
        if (X := self._suggested) is not None:
            X = X[~repeats(X, done)][: max(0, len(X) - n_replaced)]
            self._suggested = X if len(X) else None

    def rebound(self, space: Space) -> None:
        """Go on within other bounds."""
        self.space, self._waiting = space, None

    # What a subclass provides.

    def generation(self, wanted: int | None) -> Trials:
        """Return some new trials. `wanted` is how many are missing, if the caller asked for `n`."""
        raise NotImplementedError

    def learn(self, new: Points, trials: Trials) -> None:
        """Take in evaluated points, each with the trial that it answers."""
        raise NotImplementedError

    def remembered(self) -> list[Points]:
        """Return every set of evaluated points that the search holds."""
        raise NotImplementedError

    # Between a move and its evaluation.

    def repaired(self, X: Floats) -> Floats:
        """Return the nearest valid points, repaired."""
        X = self.space.snap(X)
        return X if self.repair is None or len(X) == 0 else self.repair(X)

    def nudge(self, X: Floats) -> Floats:
        """Return points near X, in place of repeats."""
        return discrete.nudge(X, self.space, self.random_state)

    def _next_trials(self, wanted: int | None) -> Trials:
        X, self._suggested = self._suggested, None
        return self.generation(wanted) if X is None or (wanted and not len(X)) else Trials.loose(X)

    def wants_new_points(self) -> bool:
        """Tell whether repeats are moved when `eliminate_duplicates` does not say."""
        return len(self.space.discrete) > 0

    def known(self, waiting: list[Floats]) -> Floats:
        """Return the points that are remembered, out, or `waiting` to go out."""
        held = (each.X for each in self.remembered())
        return np.concatenate((self.space.xl[None][:0], *held, *self.out.X, *waiting))

    def made_valid(self, trials: Trials, waiting: list[Floats], must_be_new: bool) -> Trials:
        """Return trials that are within bounds, repaired, and new if that is wanted."""
        X, rule = self.repaired(trials.X), self.eliminate_duplicates
        if len(X) and (rule or (rule is None and (must_be_new or self.wants_new_points()))):
            self.renew(X, waiting, _NUDGES)
        return Trials(X, trials.V, trials.particle, trials.move)

    def renew(self, X: Floats, waiting: list[Floats], attempts: int) -> None:
        """Move the repeats in X, and again those that are repeats still."""
        rule, known = self.eliminate_duplicates, self.known(waiting)
        for _ in range(attempts):
            marked = rule(X, known) if callable(rule) else repeats(X, known)
            if not marked.any():
                break
            X[marked] = self.repaired(self.nudge(X[marked]))


def repeats(X: Floats, known: Floats) -> Mask:
    """Mark the rows of X that repeat a known point or an earlier row."""
    marked = np.zeros(len(X), dtype=bool)
    seen = set(row_keys(known))
    for i, key in enumerate(row_keys(X)):
        marked[i] = key in seen
        seen.add(key)
    return marked
