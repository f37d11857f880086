"""The swarm of MOPSOCDRSurrogate."""

import copy
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.pareto import is_among
from ..core.points import Points
from ..swarm.archive import archive_of
from ..swarm.leaders import wide_leaders
from ..swarm.loop import Swarm
from ..swarm.moves import MoveMemory, Moves, Repertoire
from ..swarm.preferences import Targets
from ..swarm.regime import FREE_MOVES
from ..swarm.repeats import BloomFilter, RepeatFilter, repeats
from ..swarm.space import Space
from ..swarm.trials import NOBODY, Trials
from .batch import Batch
from .exploration import has_stalled, independent_moves, jumps
from .features import Features
from .gaussian_processes import MANY_OUTPUTS
from .model import SurrogateModel
from .noise import NoiseWatch, estimated, estimates_of
from .sources import GAUSSIAN_PROCESS, JUMP, MODEL_FREE, REGRESSION, draw_sources
from .threads import one_thread
from .training import (
    FARTHEST,
    best_latest_and_random,
    distance_beyond,
    first_design_size,
    nearest_and_best,
    spans_for,
)

_N_LEADERS = 15
_FIRST_DESIGNS_WITH_FAR_ROWS = 2
# The models are fitted after every evaluation; in a long run or with many outputs, only once the
# evaluations have grown by a factor.
_LONG_RUN, _REFIT_GROWTH = 300, 1.02
# Models that begin from so many first designs' worth of results are tried on the latest of those.
_FIRST_DESIGNS_FOR_HOLDOUT, _HOLDOUT_SHARE, _MOST_HELD_OUT = 2, 1 / 3, 40


@dataclass(eq=False, repr=False)
class SurrogateSwarm(Swarm):
    """Takes each point from one of four sources, by how well their models predict new points.

    Its own moves are candidates for the models, and stand in where a source finds no point.

    Attributes:
        preference: The user's targets, if any.
        evaluated: The points from which each fit chooses.
        step: While it is set, the number of points to propose in place of a generation.
    """

    model: Any = None
    noisy: bool = False
    preference: Targets | None = None

    _orders_numbers = True
    # Near copies of a leader crowd out nothing here, where the models choose among the moves.
    own_moves: ClassVar = Repertoire((*FREE_MOVES.table, ("stay", 1.0)))
    n_screened = 200  # Own moves among the candidates.
    most_kept = 2000  # Evaluated points.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.repeat_filter = RepeatFilter(BloomFilter(), is_strict=not self.noisy)
        self.move_memory = MoveMemory(len(self.space.xl))
        self.evaluated = self.archive
        self._training_only: Points | None = None
        self._n_absorbed = 0
        self.step: int | None = None
        self._guided = self.archive.X  # The evaluated points that a model has influenced.
        self._n_own = 0  # The points of its sources since the last import, or change of bounds.
        self.noise_watch = NoiseWatch()
        self._forget_models()

    def _forget_models(self) -> None:
        self._surrogate: SurrogateModel | None = None
        self._estimated_front: Points | None = None
        self._up_to_date: SurrogateModel | None = None
        self._refit_at = 0.0

    @property
    def front(self) -> Points:
        """The result: the archive, or with noise the front of the estimates."""
        return (self.noisy and self._estimated_front) or self.archive

    # The initial sample.

    @staticmethod
    def initial_size(n_var: int, batch: int, budget: float) -> int:
        """Return n + 2 for n variables, or half of a tight budget; and at least a batch."""
        return int(max(1, min(budget, max(batch, min(first_design_size(n_var), budget / 2)))))

    def first_size(self, n_known: int) -> int:
        batch = max(self.pop_size, self.step or 0)
        size = self.initial_size(len(self.space.xl), batch, self.budget_left)
        if n_known or len(self._training_only or ()) >= size:
            return int(min(self.pop_size, n_known + self.budget_left))
        return max(size, self.pop_size)

    def sample(self, n: int) -> Floats:
        """Return a Latin hypercube."""
        shape = (n, len(self.space.xl))
        cells = self.random_state.random(shape).argsort(axis=0)
        return self.space.from_unit((cells + self.random_state.random(shape)) / n)

    @one_thread()
    def first_points(self, n: int) -> Floats:
        """Follow the models from the start, if enough old results lie outside or lack values."""
        X = super().first_points(n)
        n_needed = first_design_size(len(self.space.xl))
        is_informed = self._training_only and len(self.training_data()) >= n_needed
        if is_informed and (surrogate := self._refitted()).is_fitted:
            known = self.evaluated or self._in_advance or surrogate.fitted.take(np.arange(0))
            front = self.archive_of(known or surrogate(self.repaired(X)))  # Or a predicted one.
            batch = self._batch(surrogate, known, front, X[:0], n)
            self._pick(batch, np.resize([REGRESSION, GAUSSIAN_PROCESS], n), X, np.zeros(X.shape))
        return X

    # A batch.

    @one_thread()
    def trials(self, wanted: int | None) -> Trials:
        n, particles = wanted or self.step or self.pop_size, self.particles.rows
        moves = Moves(self, self.own_moves, self.move_memory)
        turn = self.ledger.next_number - self.ledger.n_unproposed
        in_turn = np.roll(particles, -turn) if n < len(particles) else particles
        own = moves.trials(np.resize(in_turn, n + max(self.n_screened, 2 * n)))
        X, V, sources = own.X[:n].copy(), own.V[:n].copy(), np.full(n, NOBODY)
        if (surrogate := self._refitted()).is_fitted:
            is_stalled = has_stalled(
                self._within_bounds(self.evaluated), self._n_own, self.random_state
            )
            sources = draw_sources(n, surrogate.skill, is_stalled, self.random_state)
            batch = self._batch(surrogate, self.evaluated, self.front, own.X[n:], n)
            self._pick(batch, sources, X, V)
        return Trials(X, V, particles if n == len(particles) else own.particle[:n], sources)

    def _batch(
        self, surrogate: SurrogateModel, known: Points, front: Points, moves: Floats, n: int
    ) -> Batch:
        targets = None if self.preference is None else self.preference.targets
        return Batch(self, surrogate, self._within_bounds(known), front, moves, targets, n)

    def _pick(self, batch: Batch, sources: Indices, X: Floats, V: Floats) -> None:
        """Replace each row of X by the point of its source, if that finds one."""
        for i, source in enumerate(sources):
            if i:
                batch.add_pending(self.space.snap(X[[i - 1]]))
            x = self._noise_test()
            if x is None and source >= MODEL_FREE:
                x = self._model_free_point(batch, source)
                if x is None:
                    sources[i] = GAUSSIAN_PROCESS
            if x is None:
                x = batch.most_promising(sources[i])
            if x is not None:
                X[i], V[i] = x, 0.0

    def _model_free_point(self, batch: Batch, source: int) -> Floats | None:
        if source == JUMP:
            X = jumps(self.front.X, self.space, self.random_state)
            return batch.unscreened(X, prefers_distant=True)
        known = self._within_bounds(self.evaluated)
        unguided = known.take((~is_among(known.X, self._guided)).nonzero()[0])
        return batch.unscreened(independent_moves(self, unguided), prefers_distant=False)

    def _noise_test(self) -> Floats | None:
        if self.noisy or self._surrogate is None or len(self.archive) == 0:
            return None
        return self.noise_watch.test(
            self._surrogate, self.evaluated, self.archive, self.random_state
        )

    def of_free_particles(self, trials: Trials, busy: list[int]) -> Trials:
        """Keep all: the picks have taken account of the pending points."""
        return trials

    def made_valid(self, trials: Trials, waiting: list[Floats], must_be_new: bool) -> Trials:
        """Also cut a generation down to the budget that is left."""
        if not must_be_new and len(trials.X) > self.budget_left:
            trials = trials.take(slice(int(max(0, self.budget_left))))
        self.repeat_filter.is_strict = not self.noisy
        return super().made_valid(trials, waiting, must_be_new)

    # The models.

    def _refitted(self) -> SurrogateModel:
        """Return the models, fitted again if there are enough new evaluations."""
        if self._surrogate is None or self._surrogate.is_noisy != self.noisy:
            self._surrogate, self._refit_at = self._new_surrogate(self.model), 0.0
        surrogate = self._surrogate
        surrogate.cheap = self.cheap_outputs
        if self._n_absorbed >= self._refit_at:
            n_outputs = surrogate.n_obj + self.constraints.n_ieq + self.constraints.n_eq
            is_costly = self._n_absorbed >= _LONG_RUN or n_outputs >= MANY_OUTPUTS
            growth = _REFIT_GROWTH if is_costly and not self.noisy else 1.0
            self._refit_at = max(growth * self._n_absorbed, self._n_absorbed + 1)
            points = self.training_data()
            if not surrogate.is_fitted and (n_held_out := self._holdout_size()):
                # The next fit then measures the models' skill on the latest points.
                earlier = points.take(np.arange(len(points) - n_held_out))
                self._fit(surrogate, earlier, self._n_absorbed - n_held_out, self.random_state)
            self._fit(surrogate, points, self._n_absorbed, self.random_state)
        return surrogate

    def _holdout_size(self) -> int:
        """Return how many results a first fit can spare. A user's model may need them all."""
        n_known, first_design = len(self.evaluated), first_design_size(len(self.space.xl))
        if self.model is not None or n_known < _FIRST_DESIGNS_FOR_HOLDOUT * first_design:
            return 0
        return min(int(_HOLDOUT_SHARE * n_known), _MOST_HELD_OUT)

    def _fit(
        self, surrogate: SurrogateModel, points: Points, n_seen: int, random: np.random.Generator
    ) -> None:
        """Fit the models. Noisy points are ranked by the models' estimates of them."""
        ranked = estimated(points, surrogate) if self.noisy else None
        surrogate.fit(points, n_seen, random, ranked)

    def up_to_date_surrogate(self) -> SurrogateModel:
        """Return models that have seen all evaluations, without any effect on the search."""
        if self.noisy and self._estimated_front and self._surrogate is not None:
            self._surrogate.cheap = self.cheap_outputs
            return self._surrogate
        if self._up_to_date is None:
            surrogate = self._new_surrogate(None)
            surrogate.cheap, surrogate.tunes_all = self.cheap_outputs, True
            if len(points := self.training_data()):
                self._fit(surrogate, points, len(points), copy.deepcopy(self.random_state))
            self._up_to_date = surrogate
        return self._up_to_date

    def training_data(self) -> Points:
        """Return the evaluated points, after those that can be no results."""
        known, others = self.evaluated or self._in_advance, self._training_only
        if others:
            distance = distance_beyond(others.X, self.space, self._spans())
            others = others.take((distance <= FARTHEST).nonzero()[0])
        return (others.join(known) if known else others) if others else known

    def _spans(self) -> Floats:
        """Return what the models take as each variable's length.

        Old results far outside stretch it. That blurs what happens within the bounds, so it lasts
        only until there are enough evaluations there, unless the variable is fixed.
        """
        ranges = self.space.high - self.space.low
        if not self._training_only:
            return ranges
        spans, n_own = spans_for(self._training_only.X, self.space), len(self.evaluated)
        is_early = n_own < _FIRST_DESIGNS_WITH_FAR_ROWS * first_design_size(len(ranges))
        return spans if is_early else np.where(ranges > 0, ranges, spans)

    def _follow_spans(self) -> None:
        if self._surrogate and (self._surrogate.features.spans != self._spans()).any():
            self._surrogate = None

    def _new_surrogate(self, model: Any) -> SurrogateModel:
        features, n_obj = Features(self.space, self._spans()), self.training_data().F.shape[1]
        return SurrogateModel(features, self.constraints.n_ieq, n_obj, model, self.noisy)

    @one_thread()
    def _estimate_front(self) -> None:
        if self.noisy and len(self.evaluated):
            estimates = estimates_of(self.evaluated, self._refitted())
            self._estimated_front = self.archive_of(estimates) if estimates else None

    # What it learns.

    def start_with(self, known: Points) -> None:
        self.repeat_filter.note(known.X)
        self._up_to_date = None
        super().start_with(known)

    def add_training_data(self, X: Floats, F: Floats, C: Floats) -> None:
        held, new = self._training_only, nearest_and_best(X, F, C, self.space)
        new = new.take((~repeats(new.X, held.X if held else X[:0])).nonzero()[0])
        if len(new):
            self._training_only = held.join(new) if held else new
            self._refit_at, self._up_to_date = 0.0, None
            self._follow_spans()

    def held(self) -> list[Points]:
        return [each for each in (self.evaluated, *self.remembered()) if len(each)]

    def map_held(self, function: Callable[[Points], Points]) -> None:
        super().map_held(function)
        self.evaluated = function(self.evaluated)
        self._estimate_front()

    def correct(self, corrected: Points, others: list[Points]) -> None:
        super().correct(corrected, others)
        is_kept = ~np.isin(self.evaluated.numbers, corrected.numbers)  # They are about to be told.
        self.evaluated = self.evaluated.take(is_kept.nonzero()[0])
        self._forget_models()

    @one_thread()
    def update(self, new: Points, trials: Trials) -> None:
        is_guided = ~np.isin(trials.move, (NOBODY, MODEL_FREE))
        self._guided = np.concatenate((self._guided, new.X[is_guided]))
        self._n_own = 0 if NOBODY in trials.move else self._n_own + len(new)
        self._keep(new)
        super().update(new, trials)
        if self.noisy:
            self._estimate_front()
        else:
            self.noise_watch.look(self.evaluated, len(new), Features(self.space))

    def _keep(self, new: Points) -> None:
        known = self.evaluated.join(new) if len(self.evaluated) else new
        if len(known) > self.most_kept:
            ranked = estimated(known, self._surrogate) if self.noisy else known
            rows, n = np.arange(len(known)), self.most_kept * 3 // 4
            known = known.take(best_latest_and_random(ranked, rows, n, self.random_state))
            self._guided = self._guided[is_among(self._guided, known.X)]
        self.evaluated, self._up_to_date = known, None
        self._n_absorbed += len(new)
        self._follow_spans()

    def archive_of(self, points: Points, tolerance: float = 0.0) -> Points:
        pruning = self.pruning
        if self.preference is not None and len(points) > self.archive_size:
            known = self._within_bounds(self.evaluated) or points
            pruning = self.preference.pruning(known, tolerance, self.spent) or pruning
        return archive_of(points, self.archive_size, pruning, self.random_state, tolerance)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        return wide_leaders(self, new, _N_LEADERS)

    def revise(self, renewed: Callable[[Points], Points]) -> None:
        super().revise(renewed)
        known = self.measured_leaders.join(self.particles.best).join(self.particles.position)
        known = known.take((~repeats(known.X, known.X[:0])).nonzero()[0])
        self.evaluated, self._training_only = known, None
        self._forget_models()
        self._estimate_front()

    def rebound(self, space: Space) -> None:
        super().rebound(space)
        self._n_own = 0
        self._forget_models()
        self._estimate_front()

    # In a checkpoint.

    def _as_data(self, attributes: dict[str, Any]) -> dict[str, Any]:
        del attributes["step"], attributes["_up_to_date"]
        surrogate = attributes.pop("_surrogate")
        return super()._as_data(attributes) | {
            "moves": attributes.pop("move_memory").as_data(),
            "guided": attributes.pop("_guided"),
            "n_own": attributes.pop("_n_own"),
            "noise": asdict(attributes.pop("noise_watch")),
            "evaluated": attributes.pop("evaluated"),
            "hints": attributes.pop("_training_only"),
            "landscape": surrogate and surrogate.as_data(),
            "estimated_front": attributes.pop("_estimated_front"),
            "n_absorbed": attributes.pop("_n_absorbed"),
            "refit_at": attributes.pop("_refit_at"),
        }

    def _from_data(self, data: dict[str, Any]) -> None:
        super()._from_data(data)
        self.move_memory = MoveMemory.from_data(data["moves"])
        self.evaluated, self._training_only = data["evaluated"], data["hints"]
        self._n_absorbed = data["n_absorbed"]
        self.step = None
        self._forget_models()
        self._guided, self._n_own = data["guided"], data["n_own"]
        self.noise_watch = NoiseWatch(**data["noise"])
        self._estimated_front, self._refit_at = data["estimated_front"], data["refit_at"]
        if data["landscape"] is not None:
            self._surrogate = self._new_surrogate(self.model)
            self._surrogate.take_data(data["landscape"])
