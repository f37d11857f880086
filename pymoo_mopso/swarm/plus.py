"""The search of MOPSO-CDR+. docs/methods/plus.md has its reasons."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.points import Points
from ..operators.bounds import BoundHandling, stop
from ..operators.contribution import prune_by_contribution
from ..operators.draws import uniform_indices
from ..operators.leaders import Leader, rank_tournament
from ..operators.pruning import Pruning
from ..operators.turbulence import JumpTurbulence, Turbulence
from .archive import archive_of
from .constraints import Constraints
from .leaders import distinct, wide_leaders
from .lookahead import Lookahead, lookahead_for
from .loop import Swarm
from .moves import MoveMemory, Moves
from .particles import Particles
from .preferences import learnt_scale
from .regime import USUAL_BUDGET, Regime, choose_regime
from .repeats import BloomFilter, RepeatFilter
from .steering import Steering
from .tracking import Tracker
from .trials import NOBODY, Trials

_FEW_LEADERS = _FULL_FRONT = 100
_LOOKAHEAD_PERIOD = 3  # In generations. A swarm that screens looks ahead in each one.
_SURVEY_SIZE = 30  # With a preference, so many leaders still cover the whole front.
_SURVEY_SIZE_PER_OBJECTIVE = 3


@dataclass(eq=False, repr=False)
class PlusSwarm(Swarm):
    """Each particle makes one of several moves; those that lately made leaders, more often.

    Attributes:
        n_offsprings: The points in a generation; the particles take turns. None is `pop_size`.
        crossover: A function from parents to children, in place of the simulated binary one.
        regime: The moves and the schedule of leaders; by default, those that suit the variables.
        examples: Valid points to vary, where only `crossover` and `mutation` can make new ones.
    """

    pop_size: int = 100
    archive_size: int = 100
    leader: Leader = rank_tournament
    turbulence: Turbulence = JumpTurbulence()  # noqa: RUF009
    pruning: Pruning = prune_by_contribution
    bound_handling: BoundHandling = stop
    n_offsprings: int | None = None
    crossover: Callable[..., Floats] | None = None
    regime: Regime = field(default=None)  # type: ignore[assignment]

    _orders_numbers = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.regime = self.regime or choose_regime(self.space, self.pop_size)
        self.repeat_filter = RepeatFilter(BloomFilter())
        self.move_memory = MoveMemory(len(self.space.xl))
        self.tracker = Tracker()
        self.examples: Floats = np.empty((0, len(self.space.xl)))
        self._turn = self._n_absorbed = 0

    @property
    def generation_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def trials(self, wanted: int | None) -> Trials:
        rows = self.particles.rows
        if self.generation_size != len(rows):
            rows = (self._turn + np.arange(self.generation_size)) % len(rows)
            self._turn = int(rows[-1]) + 1
        moves = Moves(self, self.regime.moves, self.move_memory, self.crossover, self._steering())
        return moves.trials(rows, self._lookahead())

    def _steering(self) -> Steering | None:
        if self.regime.preference is None:
            return None
        scale = learnt_scale(self.measured_leaders, self.constraints.tolerance)
        return None if scale is None else Steering(self.regime.preference, self, scale)

    def _lookahead(self) -> Lookahead | None:
        memory = self.move_memory
        is_due = memory.has_screened or memory.n_generations % _LOOKAHEAD_PERIOD == 0
        if not (is_due and self.regime.looks_ahead):
            return None
        # Screening is greedy, and would undo a wide set of leaders. A full front is past its help.
        is_young = len(self.archive) < min(self.archive_size, _FULL_FRONT)
        return lookahead_for(self, may_screen=is_young and self.n_leaders() <= _FEW_LEADERS)

    @property
    def operators_only(self) -> bool:
        """Whether only `crossover` and `mutation` keep points valid."""
        return self.regime.moves.operators_only

    def n_leaders(self) -> int:
        """Return the least number of leaders at this point of the run."""
        budget = self.spent and self._n_absorbed / self.spent
        budget = budget or min(self.budget_left, 2 * USUAL_BUDGET)
        # With many objectives nearly all points are non-dominated, and only pruning selects.
        is_crowded = self.archive.F.shape[1] > 2 and len(self.archive) >= self.archive_size
        # A wide set closes in on equalities so slowly that a termination would give up on it.
        must_narrow = is_crowded or self.constraints.is_stuck
        return self.regime.leaders.size(budget, 1.0 if must_narrow else self.spent)

    def archive_of(self, points: Points, tolerance: float = 0.0) -> Points:
        pruning = self.pruning
        if self.regime.preference is not None:
            points = points.join(self.measured_leaders)  # They show the whole front's scale.
            pruning = self.regime.preference.pruning(points, tolerance, self.spent) or pruning
        return archive_of(points, self.archive_size, pruning, self.random_state, tolerance)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        leaders = wide_leaders(self, new, self.n_leaders(), self.regime.spreads_leaders)
        if self.regime.preference is not None:
            leaders = distinct(leaders.join(self.archive).join(self._survey(new)))
        self._n_absorbed += len(new)
        self.move_memory.credit(self, new, trials, leaders)
        return leaders

    def _survey(self, new: Points) -> Points:
        """Return a few points from all over the front, without which its scale would collapse."""
        size = max(_SURVEY_SIZE, _SURVEY_SIZE_PER_OBJECTIVE * new.F.shape[1])
        known, tolerance = self.measured_leaders.join(new), self.constraints.tolerance
        return archive_of(known, size, prune_by_contribution, self.random_state, tolerance)

    # On a dynamic problem.

    @property
    def is_dynamic(self) -> bool:
        return self.regime.is_dynamic

    def propose(self, n: int | None = None) -> Floats:
        if self.is_dynamic:
            self.spent = self.tracker.spent(self)
        return super().propose(n)

    def made_valid(self, trials: Trials, waiting: list[Floats], must_be_new: bool) -> Trials:
        trials = super().made_valid(trials, waiting, must_be_new)
        return self.tracker.with_sentinels(trials, self) if self.is_dynamic else trials

    def learn(self, new: Points, trials: Trials) -> None:
        if self.is_dynamic:
            has_changed = len(self.archive) > 0 and self.tracker.detect(new, self)
            rows = self.tracker.is_current(new).nonzero()[0]
            new, trials = new.take(rows), trials.take(rows)
            if has_changed:
                self._restart(trials)
        super().learn(new, trials)

    def _restart(self, current: Trials) -> None:
        """Forget all values, and begin again from the designs that were best."""
        X = self.tracker.restart_points(self, may_shift=not self.operators_only)
        # If a problem changes in every generation, every other one must still be made of moves.
        is_restarted = len(current.X) >= self.pop_size and (current.particle == NOBODY).all()
        if not is_restarted:
            self.suggest(X)
        self._waiting = None
        self.particles = Particles(self.archive.take(np.arange(0)), 0, self.random_state)
        self.is_gathered = False
        self.repeat_filter = RepeatFilter(BloomFilter())
        self.move_memory.fitted_to = None
        self.constraints = Constraints(self.constraints.n_ieq, self.constraints.n_eq)

    # Where only the user's operators keep points valid.

    def nudge(self, X: Floats) -> Floats:
        if not self.operators_only:
            return super().nudge(X)
        return X if self.mutation is None else self.mutation(X)

    def projected(self, X: Floats) -> Floats:
        return X if self.operators_only else super().projected(X)

    def between(self, A: Floats, B: Floats, share: Floats) -> Floats:
        return self.nudge(A) if self.operators_only else super().between(A, B, share)

    def sample(self, n: int) -> Floats:
        if not self.operators_only:
            return super().sample(n)
        return self.nudge(self.examples[uniform_indices(len(self.examples), n, self.random_state)])

    def _as_data(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return super()._as_data(attributes) | {
            "moves": attributes.pop("move_memory").as_data(),
            "tracker": asdict(attributes.pop("tracker")),
            "examples": attributes.pop("examples"),
            "turn": attributes.pop("_turn"),
            "n_absorbed": attributes.pop("_n_absorbed"),
        }

    def _from_data(self, data: dict[str, Any]) -> None:
        super()._from_data(data)
        self.move_memory, self.examples = MoveMemory.from_data(data["moves"]), data["examples"]
        self.tracker = Tracker(**data["tracker"])
        self._turn, self._n_absorbed = data["turn"], data["n_absorbed"]
