"""A small evolutionary search for a high score, in boxes around given points."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..swarm.search import Search

_N_CANDIDATES = 120  # In a round; twice as many in the first.
_N_ELITE = 12
_STEP_DECAY = 0.8  # From one round to the next.
_STEP_SIZES = (1.0, 1.0, 0.3)
_SWITCH_PROBABILITY = 0.3  # Of a choice, if there is only one.
_COMBINE_PROBABILITY = 0.6


class RegionSearch:
    """Draws candidates in the boxes, and then repeatedly varies and combines the best.

    Args:
        radius: Half of a box's side, as a fraction of each variable's range.
        option: A variable and the value that all candidates must have in it.
    """

    def __init__(self, search: Search, radius: float, option: tuple[int, int] | None) -> None:
        self._search, self._option = search, option
        self._space, self._random = search.space, search.random_state
        self._half_widths = radius * (self._space.high - self._space.low)
        integers = np.setdiff1d(self._space.discrete, self._space.logarithmic)
        self._half_widths[integers] = np.maximum(self._half_widths[integers], 1)

    def best(
        self, score: Callable[[Floats], Floats], centres: Floats, moves: Floats, n_rounds: int
    ) -> Floats | None:
        """Return the point with the highest score, unless all have minus infinity.

        The `moves` are further candidates, each in a box of its own.
        """
        space, n_first = self._space, 2 * _N_CANDIDATES if n_rounds else 0
        boxes = self._random.choice(space.warp(centres), n_first)
        X = self._valid(np.concatenate((space.unwarp(self._varied(boxes, boxes, 1.0)), moves)))
        boxes, scores = np.concatenate((boxes, space.warp(moves))), score(X)
        for number in range(1, n_rounds):
            elite = np.argsort(-scores, kind="stable")[:_N_ELITE]
            X, scores, boxes = X[elite], scores[elite], boxes[elite]
            parents, new_boxes = self._combined(space.warp(X), boxes)
            new = self._valid(space.unwarp(self._varied(parents, new_boxes, _STEP_DECAY**number)))
            X, boxes = np.concatenate((X, new)), np.concatenate((boxes, new_boxes))
            scores = np.concatenate((scores, score(new)))
        return X[scores.argmax()] if scores.max() > -np.inf else None

    def _valid(self, X: Floats) -> Floats:
        if self._option is not None:
            X[:, self._option[0]] = self._option[1]
        return self._search.repaired(X)

    def _combined(self, elite: Floats, boxes: Floats) -> tuple[Floats, Floats]:
        """Draw from the elite, the better more often; add to some another's step in their box."""
        random, unordered, n = self._random, self._space.unordered, _N_CANDIDATES
        first = (len(elite) * random.random(n) ** 2).astype(int)
        second = random.integers(len(elite), size=n)
        fraction = random.random(n) * (random.random(n) < _COMBINE_PROBABILITY)
        fraction *= (boxes[first] == boxes[second]).all(axis=1)
        points = elite[first] + fraction[:, None] * (elite[second] - boxes[second])
        points[:, unordered] = elite[first][:, unordered]
        return points, boxes[first]

    def _varied(self, points: Floats, boxes: Floats, step: float) -> Floats:
        """Move each point within its box: some in one variable, some in all."""
        random, half, (n, n_var) = self._random, self._half_widths, points.shape
        is_moved = random.random((n, n_var)) < float(n_var) ** -random.random((n, 1))
        is_moved[np.arange(n), random.integers(n_var, size=n)] = True
        sizes = step * random.choice(_STEP_SIZES, (n, 1)) * random.uniform(-1, 1, (n, n_var))
        varied = (points + is_moved * sizes * half).clip(boxes - half, boxes + half)
        if len(k := self._space.unordered):
            is_switched = random.random((n, len(k))) < _SWITCH_PROBABILITY / np.sqrt(len(k))
            varied[:, k] = np.where(is_switched, self._space.sample(n, random)[:, k], points[:, k])
        return varied
