"""The state of a swarm's particles."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from ..core.points import Points
from .archive import best_first
from .trials import NOBODY, Trials


class Particles:
    """Each particle's `position`, `velocity` and personal `best`, one a row."""

    def __init__(self, points: Points, size: int, random_state: Generator) -> None:
        """Put the `size` best of the points at rest; all of them, if they are fewer."""
        if len(points) > size:
            points = points.take(best_first(points, random_state.random(len(points)))[:size])
        self.position = self.best = points
        self.velocity: Floats = np.zeros(points.X.shape)
        self._number()

    def __len__(self) -> int:
        return len(self.rows)

    def heading_for(self, X: Floats, V: Floats) -> Trials:
        """Return the trials of a move of all particles; further rows of X belong to nobody."""
        if len(X) == len(V):
            return Trials(X, V, self.rows, self._no_move)
        return self.heading_for(X[: len(V)], V).join(Trials.loose(X[len(V) :]))

    def arrive(self, new: Points, trials: Trials) -> tuple[Indices, Points]:
        """Put particles on their evaluated trials; return which ones moved, and where to."""
        if trials.particle is self.rows:
            self.position, self.velocity = new, trials.V
            return self.rows, new
        own = ((trials.particle != NOBODY) & (trials.particle < len(self))).nonzero()[0]
        rows, moved = trials.particle[own], new.take(own)
        self.position, self.velocity = self.position.put(rows, moved), self.velocity.copy()
        self.velocity[rows] = trials.V[own]
        return rows, moved

    def resize(self, size: int, random_state: Generator) -> None:
        """Keep the particles with the best memories, or add copies of them."""
        rows = np.resize(best_first(self.best, random_state.random(len(self))), size)
        self.position, self.best = self.position.take(rows), self.best.take(rows)
        self.velocity = self.velocity[rows]
        self._number()

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {"position": self.position, "velocity": self.velocity, "best": self.best}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Particles":
        """Undo `as_data`."""
        particles = object.__new__(Particles)
        particles.position, particles.best = data["position"], data["best"]
        particles.velocity = data["velocity"]
        particles._number()
        return particles

    def _number(self) -> None:
        self.rows: Indices = np.arange(len(self.position))
        self._no_move = np.full(len(self.rows), NOBODY)
