"""The search of MOPSO-CDR+. docs/methods/plus.md has its reasons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Floats
from ..core.points import Points
from ..operators.bounds import BoundHandling, stop
from ..operators.contribution import prune_by_contribution
from ..operators.draws import uniform_indices
from ..operators.leaders import Leader, rank_tournament
from ..operators.pruning import Pruning
from ..operators.turbulence import JumpTurbulence, Turbulence
from .leaders import wide_leaders
from .lookahead import Lookahead, lookahead_for
from .loop import Swarm
from .moves import (
    FREE_MOVES,
    MANY_VARIABLE_MOVES,
    MANY_VARIABLES,
    OPERATOR_MOVES,
    UNORDERED_MOVES,
    MoveMemory,
    Moves,
    Repertoire,
)
from .repeats import BloomFilter, RepeatFilter
from .trials import Trials

# A budget of 10,000 starts with 300 leaders, and their number goes with the budget's square.
_USUAL_BUDGET, _USUAL_LEADERS = 10_000, 300
_FEW_VARIABLES = 8  # With so few, mutations bring a lost part of the front back.
_FEWEST_SHAPELESS, _MOST_WITH_MANY_VARIABLES = 10, 100
_FEW_LEADERS = _FULL_FRONT = 100
_LOOKAHEAD_PERIOD = 3  # In generations. A swarm that screens looks ahead in each one.


@dataclass(eq=False, repr=False)
class PlusSwarm(Swarm):
    """Each particle makes one of several moves; those that lately made leaders, more often.

    Attributes:
        n_offsprings: The points in a generation; the particles take turns. None is `pop_size`.
        crossover: A function from parents to children, in place of the simulated binary one.
        operators_only: Whether only `crossover` and `mutation` keep points valid.
        examples: Valid points to vary, where only those operators can make new ones.
    """

    pop_size: int = 100
    archive_size: int = 100
    leader: Leader = rank_tournament
    turbulence: Turbulence = JumpTurbulence()  # noqa: RUF009
    pruning: Pruning = prune_by_contribution
    bound_handling: BoundHandling = stop
    n_offsprings: int | None = None
    crossover: Callable[..., Floats] | None = None
    operators_only: bool = False

    _orders_numbers = True
    free_moves: ClassVar = Repertoire(FREE_MOVES, centre_share=0.08)
    many_variable_moves: ClassVar = Repertoire(MANY_VARIABLE_MOVES, by_variable=True)
    unordered_moves: ClassVar = Repertoire(UNORDERED_MOVES)
    operator_moves: ClassVar = Repertoire(OPERATOR_MOVES, operators_only=True)
    spreads_leaders = looks_ahead = True
    most_leaders, fewest_leaders, fewest_leaders_ever = 400, 50, 15

    def __post_init__(self) -> None:
        super().__post_init__()
        self.repeat_filter = RepeatFilter(BloomFilter())
        self.move_memory = MoveMemory(len(self.space.xl))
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
        moves = Moves(self, self.repertoire, self.move_memory, self.crossover)
        return moves.trials(rows, self._lookahead())

    def _lookahead(self) -> Lookahead | None:
        memory = self.move_memory
        is_due = memory.has_screened or memory.n_generations % _LOOKAHEAD_PERIOD == 0
        if not (is_due and self.looks_ahead and self.repertoire is self.free_moves):
            return None
        # Screening is greedy, and would undo a wide set of leaders. A full front is past its help.
        is_young = len(self.archive) < min(self.archive_size, _FULL_FRONT)
        return lookahead_for(self, may_screen=is_young and self.n_leaders() <= _FEW_LEADERS)

    @property
    def repertoire(self) -> Repertoire:
        """The moves that suit the variables."""
        if self.operators_only:
            return self.operator_moves
        if len(self.space.xl) > MANY_VARIABLES:
            return self.many_variable_moves
        is_unordered = len(self.space.unordered) == len(self.space.xl)
        return self.unordered_moves if is_unordered else self.free_moves

    def n_leaders(self) -> int:
        """Return the least number of leaders: many at first, if the budget allows it."""
        budget = self.spent and self._n_absorbed / self.spent
        budget = budget or min(self.budget_left, 2 * _USUAL_BUDGET)
        first = _USUAL_LEADERS * (budget / _USUAL_BUDGET) ** 2
        first = min(self.most_leaders, max(self.fewest_leaders_ever, first))
        last = min(first, self.fewest_leaders)
        if self.repertoire is self.many_variable_moves:  # No set is wide enough to show the shape.
            first = min(first, _MOST_WITH_MANY_VARIABLES)
        elif self.repertoire is not self.free_moves:  # Bits or permutations have no shape to show.
            return int(min(last, max(_FEWEST_SHAPELESS, self.pop_size // 2)))
        # A wide set closes in on equalities so slowly that a termination would give up on it.
        if self.constraints.is_stuck:
            return int(last)
        # With many objectives nearly all points are non-dominated, and only pruning selects.
        is_crowded = self.archive.F.shape[1] > 2 and len(self.archive) >= self.archive_size
        wide = 0.0 if is_crowded else max(0.0, 1 - 2 * self.spent)
        return int(last + (first - last) * wide)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        are_spread = self.spreads_leaders and len(self.space.xl) > _FEW_VARIABLES
        leaders = wide_leaders(self, new, self.n_leaders(), are_spread)
        self._n_absorbed += len(new)
        self.move_memory.credit(self, new, trials, leaders)
        return leaders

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
            "examples": attributes.pop("examples"),
            "turn": attributes.pop("_turn"),
            "n_absorbed": attributes.pop("_n_absorbed"),
        }

    def _from_data(self, data: dict[str, Any]) -> None:
        super()._from_data(data)
        self.move_memory, self.examples = MoveMemory.from_data(data["moves"]), data["examples"]
        self._turn, self._n_absorbed = data["turn"], data["n_absorbed"]
