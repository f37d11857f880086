"""The one record of which points are pending, and of how many evaluations are spent."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import equal_rows
from .trials import NOBODY, Trials, trials_as_data, trials_from_data

UNNUMBERED = 0
"""In place of the number of a point that was never proposed. Numbers start at 1."""
UNCOUNTED = -1
"""In place of the number of a point that may have been counted already."""

# A point is overdue once so many others have been settled since it was proposed: this many
# generations, and this many times the longest recent wait of a point that did come back.
_PATIENCE_IN_GENERATIONS, _PATIENCE_IN_WAITS = 2, 4
_WAIT_FADING = 0.99  # With each settled point.
_MOST_OVERDUE = 1000


class Pending(NamedTuple):
    """One row of `Trials` that waits for its values."""

    x: Floats
    v: Floats
    particle: int
    move: int
    since: int = 0  # The evaluations that were spent when it was proposed.


def free_numbers(wanted: Indices, is_free: Mask, first_new: int) -> Indices:
    """Return the wanted numbers that are free, each once, and new ones in place of the others."""
    is_kept = np.zeros(len(wanted), dtype=bool)
    is_kept[np.unique(wanted, return_index=True)[1]] = True
    is_kept &= is_free
    start = wanted[is_kept].max(initial=first_new - 1)
    return np.where(is_kept, wanted, start + np.cumsum(~is_kept))


class Ledger:
    """Gives each proposed point its number, and holds the point until it is settled.

    Attributes:
        generation: The latest trials, while they are awaited as a whole. Such a generation comes
            back without any work for each of its points.
        next_number: The number that the next proposed point will get.
        n_unproposed: How many numbers have gone to points from elsewhere, which take no turn.
        n_spent: The evaluations that count against the budget.
        n_in_generation: The points settled since the last generation ended.
        n_failed: The settled points that failed.
        is_patient: Whether the caller will settle every point, so that none is ever overdue.
    """

    def __init__(self, n_var: int) -> None:
        self.generation: Trials | None = None
        self.next_number = self._first_in_generation = 1
        self.n_unproposed = self.n_spent = self.n_in_generation = self.n_failed = 0
        self.is_patient = False
        self._n_var = n_var
        self._single: dict[int, Pending] = {}  # The points that are awaited one by one.
        self._overdue: dict[int, None] = {}  # The numbers of points that are no longer pending.
        self._longest_wait = 0.0

    def __len__(self) -> int:
        """Return how many points are pending."""
        return len(self._single) + (0 if self.generation is None else len(self.generation.X))

    @property
    def numbers(self) -> Indices:
        """The numbers of the pending points, oldest first."""
        return np.array([*self._single, *self.generation_numbers], dtype=int)

    @property
    def X(self) -> Floats:
        """The pending points, in the order of `numbers`."""
        X = np.array([each.x for each in self._single.values()]).reshape(-1, self._n_var)
        return X if self.generation is None else np.concatenate((X, self.generation.X))

    @property
    def generation_numbers(self) -> range:
        """The numbers of `generation`."""
        n = 0 if self.generation is None else len(self.generation.X)
        return range(self._first_in_generation, self._first_in_generation + n)

    def latest(self, n: int) -> range:
        """Return the last `n` numbers that were given out."""
        return range(self.next_number - n, self.next_number)

    def is_pending(self, number: Any, x: Floats) -> bool:
        """Tell whether x is awaited under that number, apart from a generation."""
        return number in self._single and self._single[number].x.tolist() == x.tolist()

    def awaits(self, number: int, x: Floats) -> bool:
        """Tell whether x was proposed under that number, and is not yet settled."""
        if number in self._single:
            return self.is_pending(number, x)
        if self.generation is not None and number in self.generation_numbers:
            return bool((self.generation.X[number - self.generation_numbers.start] == x).all())
        return number in self._overdue

    def busy_particles(self) -> list[int]:
        """Return the particles that have a pending point."""
        return [each.particle for each in self._single.values()]

    def numbers_of(self, X: Floats) -> Indices:
        """Return the number of the oldest pending point that equals each row, or UNNUMBERED."""
        rows = equal_rows(self.X, X)
        numbers = np.full(len(X), UNNUMBERED)
        numbers[rows >= 0] = self.numbers[rows[rows >= 0]]
        return numbers

    def reserve(self, wanted: Indices) -> Indices:
        """Number points that were not proposed here. Each keeps a wanted number that is free."""
        numbers = free_numbers(wanted, wanted >= self.next_number, self.next_number)
        n_used = int(numbers.max(initial=self.next_number - 1)) + 1 - self.next_number
        self.next_number += n_used
        self.n_unproposed += n_used
        return numbers

    def expect(self, numbers: Indices, X: Floats) -> None:
        """Await points that an earlier run has proposed, under the numbers that it gave them."""
        self.split_generation()
        self._await(numbers.tolist(), Trials.loose(X))
        self.next_number = int(numbers.max(initial=self.next_number - 1)) + 1

    def withdraw(self, number: int) -> None:
        """Stop awaiting a point, at no cost."""
        self.split_generation()
        self._single.pop(number, None)

    def give_up_overdue(self, generation_size: int) -> None:
        """Stop waiting for points that seem lost. One that comes back all the same still counts."""
        if self.is_patient or not self._single:
            return
        patience = max(
            _PATIENCE_IN_GENERATIONS * generation_size, _PATIENCE_IN_WAITS * self._longest_wait
        )
        for number in [n for n, p in self._single.items() if self.n_spent - p.since > patience]:
            del self._single[number]
            self._overdue[number] = None
        for number in list(self._overdue)[:-_MOST_OVERDUE]:
            del self._overdue[number]

    def issue(self, trials: Trials, as_generation: bool) -> None:
        """Number new trials, and await them as a whole or one by one."""
        self.split_generation()
        self.generation, self._first_in_generation = trials, self.next_number
        self.next_number += len(trials.X)
        if not as_generation:
            self.split_generation()

    def split_generation(self) -> None:
        """Await the points of `generation` one by one from now on."""
        if self.generation is not None:
            self._await(self.generation_numbers, self.generation)
            self.generation = None

    def settle_generation(self) -> Trials:
        """Count the whole of `generation` as evaluated, and return it."""
        trials, self.generation = self.generation, None
        assert trials is not None
        self._count(len(trials.X))
        return trials

    def settle(self, numbers: Indices, X: Floats) -> Trials:
        """Count the rows of X as evaluated, and return the trial that each number stood for."""
        listed, awaited = numbers.tolist(), self.generation_numbers
        if self.generation is not None and listed == list(awaited):
            return self.settle_generation()
        if listed.count(UNCOUNTED) == len(listed):
            return Trials.loose(X)
        if any(number in awaited for number in listed):
            self.split_generation()
        self._count(len(listed) - listed.count(UNCOUNTED))
        at_rest, rows = np.zeros(self._n_var), []
        for number, x in zip(listed, X, strict=True):
            self._overdue.pop(number, None)
            row = self._single.pop(number) if number in self._single else None
            wait = 0 if row is None else self.n_spent - row.since
            self._longest_wait = max(wait, _WAIT_FADING * self._longest_wait)
            rows.append(row or Pending(x, at_rest, NOBODY, NOBODY))
        return self._as_trials(rows)

    def _count(self, n: int) -> None:
        self.n_spent += n
        self.n_in_generation += n

    def _await(self, numbers: Iterable[int], trials: Trials, since: Any = None) -> None:
        since = repeat(self.n_spent) if since is None else since
        particles, moves = trials.particle.tolist(), trials.move.tolist()
        rows = map(Pending, trials.X, trials.V, particles, moves, since)
        self._single.update(zip(numbers, rows, strict=True))

    def _as_trials(self, rows: Iterable[Pending]) -> Trials:
        listed = list(rows)
        shape = len(listed), self._n_var
        return Trials(
            np.array([each.x for each in listed]).reshape(shape),
            np.array([each.v for each in listed]).reshape(shape),
            np.array([each.particle for each in listed], dtype=int),
            np.array([each.move for each in listed], dtype=int),
        )

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {
            "generation": trials_as_data(self.generation),
            "pending": trials_as_data(self._as_trials(self._single.values())),
            "numbers": list(self._single),
            "since": [each.since for each in self._single.values()],
            "overdue": list(self._overdue),
            "longest_wait": self._longest_wait,
            "n_failed": self.n_failed,
            "next_number": self.next_number,
            "first_in_generation": self._first_in_generation,
            "n_unproposed": self.n_unproposed,
            "n_spent": self.n_spent,
            "n_in_generation": self.n_in_generation,
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Ledger":
        """Undo `as_data`."""
        pending = Trials(**data["pending"])
        ledger = Ledger(pending.X.shape[1])
        ledger._await(data["numbers"], pending, data["since"])
        ledger._overdue, ledger._longest_wait = dict.fromkeys(data["overdue"]), data["longest_wait"]
        ledger.generation, ledger.n_failed = trials_from_data(data["generation"]), data["n_failed"]
        ledger.next_number, ledger.n_unproposed = data["next_number"], data["n_unproposed"]
        ledger._first_in_generation = data["first_in_generation"]
        ledger.n_spent, ledger.n_in_generation = data["n_spent"], data["n_in_generation"]
        return ledger
