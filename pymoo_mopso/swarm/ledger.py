"""The one record of which points are pending, and of how many evaluations are spent."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.pareto import row_keys
from .trials import NOBODY, Trials, trials_as_data, trials_from_data

UNNUMBERED = 0
"""In place of the number of a point that was never proposed. Numbers start at 1."""


class Pending(NamedTuple):
    """One row of `Trials` that waits for its values."""

    x: Floats
    v: Floats
    particle: int
    move: int


class Ledger:
    """Gives each proposed point its number, and holds the point until it is settled.

    Attributes:
        generation: The latest trials, while they are awaited as a whole. Such a generation comes
            back without any work for each of its points.
        next_number: The number that the next proposed point will get.
        n_spent: The evaluations that count against the budget.
        n_in_generation: The points settled since the last generation ended.
    """

    def __init__(self, n_var: int) -> None:
        self.generation: Trials | None = None
        self.next_number = 1
        self.n_spent = self.n_in_generation = 0
        self._n_var = n_var
        self._single: dict[int, Pending] = {}  # The points that are awaited one by one.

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
        return self.latest(0 if self.generation is None else len(self.generation.X))

    def latest(self, n: int) -> range:
        """Return the last `n` numbers that were given out."""
        return range(self.next_number - n, self.next_number)

    def point(self, number: int) -> Floats | None:
        """Return the pending point of that number, if there is one."""
        if number in self._single:
            return self._single[number].x
        if self.generation is not None and number in self.generation_numbers:
            return self.generation.X[number - self.generation_numbers.start]
        return None

    def numbers_of(self, X: Floats) -> Indices:
        """Return the number of the oldest pending point that equals each row, or UNNUMBERED."""
        waiting: dict[bytes, list[int]] = defaultdict(list)
        for number, key in zip(self.numbers.tolist(), row_keys(self.X), strict=True):
            waiting[key].append(number)
        found = [waiting[key].pop(0) if waiting[key] else UNNUMBERED for key in row_keys(X)]
        return np.array(found, dtype=int)

    def start_after(self, n_spent: int) -> None:
        """Begin as if so many points had been proposed and evaluated."""
        self.n_spent, self.next_number = n_spent, n_spent + 1

    def issue(self, trials: Trials, as_generation: bool) -> None:
        """Number new trials, and await them as a whole or one by one."""
        if self.generation is not None:
            self.split_generation()
        self.generation = trials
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
        if any(number in awaited for number in listed):
            self.split_generation()
        self._count(len(listed))
        at_rest = np.zeros(self._n_var)
        return self._as_trials(
            self._single.pop(number, Pending(x, at_rest, NOBODY, NOBODY))
            for number, x in zip(listed, X, strict=True)
        )

    def _count(self, n: int) -> None:
        self.n_spent += n
        self.n_in_generation += n

    def _await(self, numbers: Iterable[int], trials: Trials) -> None:
        rows = map(Pending, trials.X, trials.V, trials.particle.tolist(), trials.move.tolist())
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
            "next_number": self.next_number,
            "n_spent": self.n_spent,
            "n_in_generation": self.n_in_generation,
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Ledger":
        """Undo `as_data`."""
        pending = Trials(**data["pending"])
        ledger = Ledger(pending.X.shape[1])
        ledger._await(data["numbers"], pending)
        ledger.generation = trials_from_data(data["generation"])
        ledger.next_number = data["next_number"]
        ledger.n_spent, ledger.n_in_generation = data["n_spent"], data["n_in_generation"]
        return ledger
