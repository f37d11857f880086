"""The swarm that searches the models in place of the problem."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats
from ..core.points import Points
from ..operators import JumpTurbulence, prune_by_contribution, rank_tournament
from ..operators.bounds import stop
from ..swarm.leaders import best_of, wide_leaders
from ..swarm.loop import Swarm
from ..swarm.moves import MoveMemory, Moves, Repertoire
from ..swarm.space import Space
from ..swarm.trials import Trials

_N_SCOUTS, _N_LEADERS = 100, 20
_CHEAP_MOVES = Repertoire(
    (("fly", 0.0), ("cross", 0.4), ("differ", 0.0), ("stay", 1.0)), close_share=0.0
)


class _Scouts(Swarm):
    """Makes those of MOPSO-CDR+'s moves that cost least."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.move_memory = MoveMemory(len(self.space.xl))

    def trials(self, wanted: int | None) -> Trials:
        return Moves(self, _CHEAP_MOVES, self.move_memory).trials(self.particles.rows)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        leaders = wide_leaders(self, new, _N_LEADERS)
        self.move_memory.credit(self, new, trials, leaders)
        return leaders


def scout(
    predict: Callable[[Floats], Points],
    evaluated: Points,
    n_generations: int,
    space: Space,
    random_state: Generator,
) -> Floats:
    """Search the predictions, half from the best evaluated points; return the points found."""
    scouts = _Scouts(
        space,
        random_state,
        pop_size=_N_SCOUTS,
        archive_size=_N_SCOUTS,
        leader=rank_tournament,
        turbulence=JumpTurbulence(),
        pruning=prune_by_contribution,
        bound_handling=stop,
        eliminate_duplicates=False,
    )
    best = space.snap(best_of(evaluated, _N_SCOUTS // 2, 0.0, random_state).X)
    others = space.sample(_N_SCOUTS - len(best), random_state)
    scouts.absorb(predict(np.concatenate((best, others))))
    for _ in range(n_generations):
        scouts.absorb(predict(scouts.propose()))
    return np.concatenate((scouts.archive.X, scouts.particles.position.X))
