"""The swarm that searches the models in place of the problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.points import Points
from ..operators import JumpTurbulence, rank_tournament
from ..swarm.leaders import best_of, wide_leaders
from ..swarm.loop import Swarm
from ..swarm.moves import MoveMemory, Moves, Repertoire
from ..swarm.trials import Trials
from .model import SurrogateModel
from .shifted_distance import prune_by_shifted_distance

_N_SCOUTS, _N_LEADERS, _FEWEST_RANDOM = 100, 20, 30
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


class Scouting:
    """Searches the models, in turn long and briefly, and keeps the finds until the next fit.

    A long search goes on from the front that the last one found. A brief one stays near the
    evaluated points.
    """

    generations = (8, 3)
    goes_on = True

    def __init__(self) -> None:
        self._n_searches = 0
        self._front: Floats | None = None
        self._finds: dict[bool, Floats] = {}

    def finds(self, swarm: Swarm, surrogate: SurrogateModel, is_cautious: bool) -> Floats:
        """Return the scouts' front and their last positions."""
        if is_cautious not in self._finds:
            is_long = self._n_searches % 2 == 0
            start = best_of(surrogate.fitted, _N_SCOUTS // 2, 0.0, swarm.random_state).X
            if is_long and self.goes_on and self._front is not None:
                start = np.concatenate((start, self._front))
            predict = partial(surrogate, is_cautious=is_cautious)
            length = self.generations[0 if is_long else 1]
            front, positions = _scout(swarm, predict, start, length)
            self._finds[is_cautious] = np.concatenate((front, positions))
            self._front = front if is_long else self._front
            self._n_searches += 1
        return self._finds[is_cautious]

    def forget_finds(self) -> None:
        self._finds = {}

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {"n_searches": self._n_searches, "front": self._front, "finds": dict(self._finds)}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Scouting":
        """Undo `as_data`."""
        scouting = Scouting()
        scouting._n_searches, scouting._front = data["n_searches"], data["front"]
        scouting._finds = dict(data["finds"])
        return scouting


def _scout(
    swarm: Swarm, predict: Callable[[Floats], Points], start: Floats, n_generations: int
) -> tuple[Floats, Floats]:
    """Search the predictions from given and random points; return the front and the positions."""
    space, random_state = swarm.space, swarm.random_state
    scouts = _Scouts(
        space,
        random_state,
        repair=swarm.projected,
        pop_size=_N_SCOUTS,
        archive_size=_N_SCOUTS,
        leader=rank_tournament,
        personal_best=swarm.personal_best,
        turbulence=JumpTurbulence(),
        pruning=prune_by_shifted_distance,
        bound_handling=swarm.bound_handling,
        eliminate_duplicates=False,
    )
    others = space.sample(max(_N_SCOUTS - len(start), _FEWEST_RANDOM), random_state)
    scouts.absorb(predict(scouts.repaired(np.concatenate((start, others)))))
    for _ in range(n_generations):
        scouts.absorb(predict(scouts.propose()))
    return scouts.archive.X, scouts.particles.position.X
