"""The swarm of MOPSOCDRSurrogate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Floats
from ..core.points import Points
from ..operators.moves import MoveShares
from ..swarm.leaders import entered, wide_leaders
from ..swarm.loop import Swarm
from ..swarm.moves import FREE_MOVES, MoveMemory, Moves, Repertoire
from ..swarm.repeats import BloomFilter, RepeatFilter, repeats
from ..swarm.space import Space
from ..swarm.trials import NOBODY, Trials
from .landscape import Landscape, best_latest_and_random
from .picking import Picker
from .scales import penalised
from .scouts import scout

_N_LEADERS = 15
_REFIT_GROWTH = 1.02  # The models are fitted again once the evaluations have grown by this factor.
_RECENT = 300  # The latest evaluated points, from which a pick keeps its distance.
_SOURCE_PERIOD = 10  # The number of points in which a source's earlier outcomes fade by a fifth.


@dataclass(eq=False, repr=False)
class SurrogateSwarm(Swarm):
    """Takes each point from one of three sources; from those that lately did well, more often.

    They are the best of the scouts' finds, the best of many moves of its own, and a move of its
    own that no model has seen, which keeps the search going where the models are wrong.
    """

    model: Any = None

    own_moves: ClassVar = Repertoire(FREE_MOVES)
    sources = ("scouted", "screened", "plain")
    scout_generations = (8, 3)  # In turn. A short search stays near the evaluated points.
    n_screened = 500
    most_kept = 2000  # Evaluated points, from which each fit chooses.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.repeat_filter = RepeatFilter(BloomFilter(), is_strict=True)
        self.move_memory = MoveMemory(len(self.space.xl))
        self.source_shares = MoveShares(len(self.sources))
        self.evaluated = self.archive
        self._hints: Points | None = None
        self._landscape: Landscape | None = None
        self._scouted: Floats | None = None
        self._n_absorbed, self._n_searches, self._refit_at = 0, 0, 0.0

    # The initial sample.

    @staticmethod
    def initial_size(n_var: int, batch: int, budget: float) -> int:
        """Return 2n + 2 for n variables; down to n + 2, or half the budget, where that is tight."""
        enough = min(2 * n_var + 2, max(n_var + 2, budget / 8), budget / 2)
        return int(max(1, min(budget, max(batch, 10, enough))))

    def first_size(self, n_known: int) -> int:
        size = self.initial_size(len(self.space.xl), self.pop_size, self.budget_left)
        if n_known or len(self._hints or ()) >= size:
            return int(min(self.pop_size, n_known + self.budget_left))
        return max(size, self.pop_size)

    def sample(self, n: int) -> Floats:
        """Return a Latin hypercube."""
        shape = (n, len(self.space.xl))
        cells = self.random_state.random(shape).argsort(axis=0)
        return self.space.from_unit((cells + self.random_state.random(shape)) / n)

    # A batch.

    def trials(self, wanted: int | None) -> Trials:
        n, particles = max(wanted or 0, self.pop_size), self.particles.rows
        moves = Moves(self, self.own_moves, self.move_memory)
        own = moves.trials(np.resize(particles, n + max(self.n_screened, 2 * n)))
        X, V, source = own.X[:n].copy(), own.V[:n].copy(), np.full(n, NOBODY)
        self._refit()
        if self._landscape is not None and self._scouted is not None:
            source = self.source_shares.draw(n, self.random_state)
            pool = self.repaired(np.concatenate((self._scouted, own.X[n:])))
            is_scouted = np.arange(len(pool)) < len(self._scouted)
            among = {"scouted": is_scouted, "screened": ~is_scouted}
            picker = self._picker(self._landscape, pool)
            for i, name in enumerate(np.take(self.sources, source)):
                row = picker.pick(among[name]) if name in among else None
                if row is not None:
                    X[i], V[i] = pool[row], 0.0
        return Trials(X, V, particles if n == len(particles) else own.particle[:n], source)

    def of_free_particles(self, trials: Trials, busy: list[int]) -> Trials:
        """Keep all: the picks have taken account of the pending points."""
        return trials

    def made_valid(self, trials: Trials, waiting: list[Floats], must_be_new: bool) -> Trials:
        """Also cut a generation down to the budget that is left."""
        if not must_be_new and len(trials.X) > self.budget_left:
            trials = trials.take(slice(int(max(0, self.budget_left))))
        return super().made_valid(trials, waiting, must_be_new)

    def _refit(self) -> None:
        """Fit the models and search them, if there are enough new evaluations."""
        self._landscape = landscape = self._landscape or self._new_landscape()
        landscape.cheap = self.cheap_outputs
        if self._n_absorbed < self._refit_at:
            return
        self._refit_at = max(_REFIT_GROWTH * self._n_absorbed, self._n_absorbed + 1)
        self._scouted = None
        points = self._hints.join(self.evaluated) if self._hints else self.evaluated
        if landscape.fit(points, self._n_absorbed, self.random_state):
            length = self.scout_generations[self._n_searches % len(self.scout_generations)]
            found = scout(landscape, landscape.fitted, length, self.space, self.random_state)
            self._scouted, self._n_searches = found, self._n_searches + 1

    def _new_landscape(self) -> Landscape:
        return Landscape(self.space, self.constraints.n_ieq, self.evaluated.F.shape[1], self.model)

    def _picker(self, landscape: Landscape, pool: Floats) -> Picker:
        known = np.concatenate((self.evaluated.X[-_RECENT:], landscape.fitted.X))
        held = self.archive.F[self.archive.cv == 0]
        held = held[~penalised(np.concatenate((held, landscape.fitted.F)))[: len(held)]]
        if len(self.ledger):  # They count as evaluated, with the values that the models expect.
            expected = landscape(self.ledger.X)
            known = np.concatenate((known, expected.X))
            held = np.concatenate((held, expected.F[expected.cv == 0]))
        U, known = landscape.features(pool), landscape.features(known)
        return Picker(landscape(pool), U, known, held, self.random_state)

    # What it learns.

    def start_with(self, known: Points) -> None:
        self.repeat_filter.note(known.X)
        super().start_with(known)

    def take_hints(self, hints: Points) -> None:
        held = self._hints
        is_new = ~repeats(hints.X, held.X if held else hints.X[:0])
        hints = hints.take(is_new.nonzero()[0])
        self._hints, self._refit_at = held.join(hints) if held else hints, 0.0

    def update(self, new: Points, trials: Trials) -> None:
        known = self.evaluated.join(new) if len(self.evaluated) else new
        if len(known) > self.most_kept:
            rows, n = np.arange(len(known)), self.most_kept * 3 // 4
            known = known.take(best_latest_and_random(known, rows, n, self.random_state))
        self.evaluated, front = known, self.archive
        super().update(new, trials)
        self._n_absorbed += len(new)
        self.source_shares.record(trials.move, entered(new, front, self.archive), _SOURCE_PERIOD)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        return wide_leaders(self, new, _N_LEADERS)

    def revise(self, renewed: Callable[[Points], Points]) -> None:
        super().revise(renewed)
        known = self.measured_leaders.join(self.particles.best).join(self.particles.position)
        self.evaluated, self._hints, self._landscape, self._refit_at = known, None, None, 0.0

    def rebound(self, space: Space) -> None:
        super().rebound(space)
        self._landscape, self._refit_at = None, 0.0

    # In a checkpoint.

    def _as_data(self, attributes: dict[str, Any]) -> dict[str, Any]:
        landscape = attributes.pop("_landscape")
        return super()._as_data(attributes) | {
            "moves": attributes.pop("move_memory").as_data(),
            "sources": attributes.pop("source_shares").as_data(),
            "evaluated": attributes.pop("evaluated"),
            "hints": attributes.pop("_hints"),
            "landscape": landscape and landscape.as_data(),
            "scouted": attributes.pop("_scouted"),
            "n_absorbed": attributes.pop("_n_absorbed"),
            "n_searches": attributes.pop("_n_searches"),
            "refit_at": attributes.pop("_refit_at"),
        }

    def _from_data(self, data: dict[str, Any]) -> None:
        super()._from_data(data)
        self.move_memory = MoveMemory.from_data(data["moves"])
        self.source_shares = MoveShares.from_data(data["sources"])
        self.evaluated, self._scouted = data["evaluated"], data["scouted"]
        self._hints = data.get("hints")
        self._n_absorbed, self._n_searches = data["n_absorbed"], data["n_searches"]
        self._refit_at, self._landscape = data["refit_at"], None
        if data["landscape"] is not None:
            self._landscape = self._new_landscape()
            self._landscape.take_data(data["landscape"])
