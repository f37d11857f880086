"""The share of a run that is spent, under any pymoo termination."""

import math
import time
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from ..core.terminations import criteria_of

DEFAULT_EVALUATIONS = 40_000
"""The budget of a run without a termination, and the horizon of one without a budget."""


class Schedule:
    """A share from 0 to 1 that never falls while the termination stays the same object.

    `termination.perc` will not do: under a tolerance it jumps to nearly 1 and back.
    """

    def __init__(self) -> None:
        self.spent = 0.0
        self._termination: Termination | None = None

    def update(self, algorithm: Algorithm) -> float:
        """Bring the share up to date and return it."""
        if algorithm.termination is not self._termination:
            self._termination, self.spent = algorithm.termination, 0.0
        share = _share(algorithm.termination, algorithm)
        if share is None:
            share = algorithm.evaluator.n_eval / DEFAULT_EVALUATIONS
        self.spent = min(1.0, max(self.spent, share))
        return self.spent

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {"spent": self.spent, "termination": self._termination}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Schedule":
        """Undo `as_data`."""
        schedule = Schedule()
        schedule.spent, schedule._termination = data["spent"], data["termination"]
        return schedule


def evaluation_limit(termination: Termination) -> float:
    """Return the number of evaluations at which the run is sure to stop, or infinity."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return termination.n_max_evals or math.inf
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(evaluation_limit, criteria_of(termination)), default=math.inf)


def is_used_up(algorithm: Algorithm) -> bool:
    """Tell whether the run's evaluations or time are spent, or it was told to stop."""
    termination = algorithm.termination
    return termination.force_termination or (_share(termination, algorithm) or 0.0) >= 1.0


def stops_on_stagnation(termination: Termination) -> bool:
    """Tell whether one of pymoo's tolerances may end the run."""
    is_tolerance = isinstance(termination, DeltaToleranceTermination)
    return is_tolerance or any(map(stops_on_stagnation, criteria_of(termination)))


def _share(termination: Termination, algorithm: Algorithm) -> float | None:
    """Return how much of its budget a criterion has used, or None if it has no budget."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return _ratio(algorithm.evaluator.n_eval, termination.n_max_evals)
    if isinstance(termination, MaximumGenerationTermination):
        return _ratio(algorithm.n_iter - 1, termination.n_max_gen)
    if isinstance(termination, TimeBasedTermination):
        return _ratio(time.time() - algorithm.start_time, termination.max_time)
    if criteria := criteria_of(termination):
        shares = [share for each in criteria if (share := _share(each, algorithm)) is not None]
        return (min if isinstance(termination, TerminateIfAll) else max)(shares, default=None)
    # A criterion that the user wrote is believed, once it reports any progress.
    if not type(termination)._update.__module__.startswith("pymoo.") and termination.perc > 0:
        return termination.perc
    return None


def _ratio(used: float, limit: float | None) -> float | None:
    return used / limit if limit and limit < math.inf else None
