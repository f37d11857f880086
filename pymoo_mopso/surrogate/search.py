"""The swarm of MOPSOCDRSurrogate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.pareto import row_keys
from ..core.points import Points
from ..operators.moves import MoveShares
from ..swarm.leaders import best_of
from ..swarm.loop import Swarm
from ..swarm.plus import PlusSwarm, entered
from ..swarm.space import Space
from ..swarm.trials import NOBODY, Trials
from .landscape import Landscape, most_telling
from .picking import Picker
from .scales import penalised

_MOST_KEPT = 2000  # Evaluated points, from which each fit chooses.


class Scouts(PlusSwarm):
    """The swarm that searches the models, with the moves that cost least."""

    free_moves = (("fly", 0.0), ("cross", 0.4), ("differ", 0.0), ("stay", 1.0))
    centre_share = close_share = 0.0

    def n_leaders(self) -> int:
        return 20


@dataclass(eq=False, repr=False)
class SurrogateSwarm(PlusSwarm):
    """Takes each point from one of three sources, drawn by how well each has paid of late.

    They are the best of the scouts' finds, the best of many moves of its own, and a move of its
    own that no model has seen, which keeps the search going where the models are wrong.
    """

    model: Any = None

    sources = ("scouted", "screened", "plain")
    scout_generations = (8, 3)  # In turn. A short search stays near the evaluated points.
    n_screened = 500
    centre_share = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._source_shares = MoveShares(len(self.sources))
        self._evaluated = self._front = self.archive
        self._tried: set[bytes] = set()
        self._landscape: Landscape | None = None
        self._scouted: Floats | None = None
        self._n_searches, self._refit_at = 0, 0.0

    # The first design.

    @staticmethod
    def design_size(n_var: int, batch: int, budget: float) -> int:
        """Return 2n + 2 for n variables; down to n + 2, or half the budget, where that is tight."""
        enough = min(2 * n_var + 2, max(n_var + 2, budget / 8), budget / 2)
        return int(max(1, min(budget, max(batch, 10, enough))))

    def first_size(self, n_known: int) -> int:
        if n_known:
            return int(min(self.pop_size, n_known + self.room))
        return max(self.design_size(len(self.space.xl), self.pop_size, self.room), self.pop_size)

    def sample(self, n: int) -> Floats:
        """Return a Latin hypercube."""
        shape = (n, len(self.space.xl))
        cells = self.random_state.random(shape).argsort(axis=0)
        return self.space.from_unit((cells + self.random_state.random(shape)) / n)

    # A batch.

    def trials(self, wanted: int | None) -> Trials:
        n, particles = max(wanted or 0, self.pop_size), self.particles.rows
        own = self.moves_of(np.resize(particles, n + max(self.n_screened, 2 * n)))
        X, V, source = own.X[:n].copy(), own.V[:n].copy(), np.full(n, NOBODY)
        self._refit()
        if self._landscape is not None and self._scouted is not None:
            source = self._source_shares.draw(n, self.random_state)
            pool = self.repaired(np.concatenate((self._scouted, own.X[n:])))
            is_scouted = np.arange(len(pool)) < len(self._scouted)
            among = {"scouted": is_scouted, "screened": ~is_scouted}
            picker = self._picker(self._landscape, pool)
            for i, name in enumerate(np.take(self.sources, source)):
                row = picker.pick(among[name]) if name in among else None
                if row is not None:
                    X[i], V[i] = pool[row], 0.0
        return Trials(X, V, particles if n == len(particles) else own.particle[:n], source)

    def not_out(self, trials: Trials) -> Trials:
        """Keep all: the picks have taken account of the points that are out."""
        return trials

    def _refit(self) -> None:
        """Fit the models and search them, once the evaluations have grown by a fiftieth."""
        if self._n_absorbed < self._refit_at:
            return
        self._refit_at = max(1.02 * self._n_absorbed, self._n_absorbed + 1)
        known, random_state = self._evaluated, self.random_state
        self._landscape = landscape = self._landscape or Landscape(
            self.space, self.constraints.n_ieq, known.F.shape[1], self.model, random_state
        )
        self._scouted = None
        if landscape.fit(known, self._n_absorbed, random_state):
            scouts = Scouts(self.space, random_state, eliminate_duplicates=False)
            best = best_of(landscape.fitted, scouts.pop_size // 2, 0.0, random_state).X
            others = self.space.sample(scouts.pop_size - len(best), random_state)
            scouts.absorb(landscape(np.concatenate((best, others))))
            for _ in range(self.scout_generations[self._n_searches % len(self.scout_generations)]):
                scouts.absorb(landscape(scouts.propose()))
            self._scouted = np.concatenate((scouts.archive.X, scouts.particles.position.X))
            self._n_searches += 1

    def _picker(self, landscape: Landscape, pool: Floats) -> Picker:
        known = np.concatenate((self._evaluated.X[-300:], landscape.fitted.X))
        held = self.archive.F[self.archive.cv == 0]
        held = held[~penalised(np.concatenate((held, landscape.fitted.F)))[: len(held)]]
        if self.out:  # They count as evaluated, with the values that the models expect.
            expected = landscape(np.concatenate(self.out.X))
            known = np.concatenate((known, expected.X))
            held = np.concatenate((held, expected.F[expected.cv == 0]))
        U, known = landscape.features(pool), landscape.features(known)
        return Picker(landscape(pool), U, known, held, self.random_state)

    def made_valid(self, trials: Trials, waiting: list[Floats], must_be_new: bool) -> Trials:
        """Also drop what lies beyond the budget, and repeats for which no new point is found."""
        if not must_be_new and len(trials.X) > self.room:
            trials = trials.take(slice(int(max(0, self.room))))
        X = self.repaired(trials.X)
        if callable(self.eliminate_duplicates) and len(X):
            Swarm.renew(self, X, waiting, 5)
        rows = np.arange(len(X))
        for attempt in range(200):
            keys = row_keys(X[rows])
            rows = rows[[not self._is_new(key) for key in keys]] if keys else rows
            if len(rows) == 0:
                return trials._replace(X=X)
            near = attempt < 10 or attempt % 2
            X[rows] = self.repaired(self.nudge(X[rows]) if near else self.sample(len(rows)))
        return trials._replace(X=X).take(np.setdiff1d(np.arange(len(X)), rows))

    def _is_new(self, key: bytes) -> bool:
        n = len(self._tried)
        self._tried.add(key)
        return len(self._tried) > n

    # What it learns.

    def start_with(self, known: Points) -> None:
        self._tried.update(row_keys(known.X))
        super().start_with(known)

    def update(self, new: Points, trials: Trials) -> None:
        self._tried.update(row_keys(new.X))
        known = self._evaluated.join(new) if len(self._evaluated) else new
        if len(known) > _MOST_KEPT:
            rows = np.arange(len(known))
            known = known.take(most_telling(known, rows, _MOST_KEPT * 3 // 4, self.random_state))
        self._evaluated, self._front = known, self.archive
        super().update(new, trials)

    def n_leaders(self) -> int:
        return self.fewest_leaders_ever

    def record(self, trials: Trials, new: Points, leaders: Points) -> None:
        """Credit the sources whose points entered the archive."""
        succeeded = entered(new, self._front, self.archive)
        self._source_shares.record(trials.move, succeeded, period=10)

    def revise(self, renewed: Callable[[Points], Points]) -> None:
        super().revise(renewed)
        known = self.leaders.join(self.particles.best).join(self.particles.position)
        self._evaluated, self._landscape, self._refit_at = known, None, 0.0

    def rebound(self, space: Space) -> None:
        super().rebound(space)
        self._landscape, self._refit_at = None, 0.0
