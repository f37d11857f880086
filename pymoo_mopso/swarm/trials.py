"""Points that are proposed and not yet absorbed."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.pareto import row_keys

NOBODY = -1


class Trials(NamedTuple):
    """Points to evaluate, one a row, and what the search needs again once they are evaluated."""

    X: Floats
    V: Floats  # The velocity that the particle will then have.
    particle: Indices  # Whose new position it is, or NOBODY.
    move: Indices  # Which of a search's several moves made it, or NOBODY.

    @staticmethod
    def loose(X: Floats) -> "Trials":
        """Return trials that belong to no particle."""
        nobody = np.full(len(X), NOBODY)
        return Trials(X, np.zeros(X.shape), nobody, nobody)

    def take(self, rows: Any) -> "Trials":
        return Trials(self.X[rows], self.V[rows], self.particle[rows], self.move[rows])

    def join(self, *others: "Trials") -> "Trials":
        return Trials._make(map(np.concatenate, zip(self, *others, strict=True)))


class Ledger:
    """The trials that are out. A batch that comes back whole and in order costs no lookup."""

    def __init__(self) -> None:
        self._latest: Trials | None = None
        self._earlier: dict[bytes, list[Trials]] = {}

    def __bool__(self) -> bool:
        return self._latest is not None or bool(self._earlier)

    @property
    def X(self) -> list[Floats]:
        """The points that are out, in blocks of rows."""
        blocks = [each.X for same in self._earlier.values() for each in same]
        return blocks if self._latest is None else [*blocks, self._latest.X]

    def add(self, trials: Trials) -> None:
        if self._latest is not None:
            self._file_latest()
        self._latest = trials if len(trials.X) else None

    def claim(self, X: Floats) -> Trials:
        """Remove and return the trial for each row of X; a loose one if it was never proposed."""
        latest = self._latest
        if latest is not None and (X is latest.X or np.array_equal(X, latest.X)):
            self._latest = None
            return latest
        self._file_latest()
        loose, found = Trials.loose(X), []
        for row, key in enumerate(row_keys(X)):
            same = self._earlier.get(key)
            found.append(same.pop(0) if same else loose.take(slice(row, row + 1)))
            if not same:
                self._earlier.pop(key, None)
        return found[0] if len(found) == 1 else loose.take(slice(0)).join(*found)

    def _file_latest(self) -> None:
        if (latest := self._latest) is not None:
            for row, key in enumerate(row_keys(latest.X)):
                self._earlier.setdefault(key, []).append(latest.take(slice(row, row + 1)))
            self._latest = None
