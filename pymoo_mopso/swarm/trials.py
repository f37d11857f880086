"""Points that are proposed and not yet evaluated."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices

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


def trials_as_data(trials: Trials | None) -> dict[str, Any] | None:
    """Return trials as a checkpoint holds them."""
    return None if trials is None else trials._asdict()


def trials_from_data(data: dict[str, Any] | None) -> Trials | None:
    """Undo `trials_as_data`."""
    return None if data is None else Trials(**data)
