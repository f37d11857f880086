"""A run's way to its pool: points become tasks, with their folders and retries."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from numpy.random import Generator

from ..records.evaluations import INVALID, Evaluations
from ..swarm.ledger import UNNUMBERED
from .evaluation import Task, this_process
from .folders import Folders
from .generators import entropy_of
from .loaded_code import LoadedCode
from .pools.base import Pool


class Workers:
    """Starts evaluations on a pool."""

    def __init__(
        self, pool: Pool, random_state: Generator, folders: Folders | None, retries: int
    ) -> None:
        self.pool, self._folders, self._retries = pool, folders, retries
        self._origin = entropy_of(random_state), (this_process(), id(pool.problem))
        self._code = None if pool.is_forked else LoadedCode(pool.problem)
        self._checks = itertools.count(1)

    def start(
        self,
        label: Any,
        x: Any,
        number: int = UNNUMBERED,
        attempt: int = 1,
        record: Callable[[Evaluations], Evaluations] | None = None,
    ) -> None:
        """Start an evaluation; without `record`, a check of a point that has its values.

        `record` gets the outcome at once, in the pool's thread: this one may be busy proposing.
        """
        folder = self._folders.reserve(number if record else UNNUMBERED) if self._folders else None

        def finish(outcome: Evaluations) -> Evaluations:
            if self._folders and folder:
                self._folders.finish(folder)
                outcome = outcome.all_with(folder=folder.path)
            return record(outcome) if record else outcome

        attempt = next(self._checks) if number == UNNUMBERED else attempt
        self.pool.start(label, Task(x, number, attempt, *self._origin, folder, self._code), finish)

    def is_final(self, outcome: Evaluations, attempt: int) -> bool:
        """Tell whether an outcome stands, or its point is tried again."""
        return not outcome.has_failed[0] or outcome.status[0] == INVALID or attempt > self._retries

    def check(self, points: Sequence[Any], rows: Evaluations) -> list[Evaluations]:
        """Evaluate points again under the numbers of their rows, while nothing else runs."""
        outcomes: dict[int, Evaluations] = {}
        waiting: deque[Any] = deque((place, 1) for place in range(len(points)))

        def start(place: int, attempt: int) -> None:
            self.start((place, attempt), points[place], rows.number[place], rows.attempts[place])

        for (place, attempt), ending in self.pool.as_completed(waiting, start):
            if isinstance(ending, BaseException):
                raise ending
            if self.is_final(ending, attempt):
                outcomes[place] = ending
            else:
                waiting.append((place, attempt + 1))
        return [outcomes[place] for place in range(len(points))]
