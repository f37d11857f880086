"""MOPSO-CDR+, this package's own variant. docs/plus.md has its reasons and its ablation."""

from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..operators import JumpTurbulence, less_crowded, prune_by_contribution, rank_tournament
from ..operators.bounds import stop
from ..operators.moves import (
    Move,
    MoveShares,
    close_mates,
    crossover,
    difference,
    sparse_difference,
    stay,
)
from ..pareto import row_keys, unit_scaled
from ..points import Points
from ..swarm import discrete
from ..swarm.leaders import best_of, distinct, with_infeasible_guides
from ..swarm.loop import Swarm
from ..swarm.trials import Trials


class PlusSwarm(Swarm):
    # Each move, and the share of its points that the turbulence then mutates. None is the flight.
    _moves: tuple[tuple[Move | None, float], ...] = (
        (None, 0.0),
        (crossover, 0.4),
        (difference, 0.0),
        (sparse_difference, 0.0),
        (stay, 1.0),
    )
    _fewest_leaders = 50
    _close_share = 0.8
    _end_share = 0.08
    _guide_share = 0.15

    def __post_init__(self) -> None:
        super().__post_init__()
        self._shares = MoveShares(len(self._moves))

    def trials(self) -> Trials:
        random_state, space = self.random_state, self.space
        leader, mate, other = (self.leaders.X[rows] for rows in self._parents())
        # The last position is often another move's failed trial, so flights start at the best.
        best, second = self.particles.best.X, self.chosen_by(self.leader)
        V = self.accelerate(self.particles.velocity, second - best, leader - best)
        X, V = self.bound_handling(best + V, V, space.low, space.high)
        discrete.inherit(X, best, second, leader, space, random_state)
        chosen = self._shares.draw(self.pop_size, random_state)
        for number, (move, _) in enumerate(self._moves):
            if move is not None:
                at = (chosen == number).nonzero()[0]
                X[at], V[at] = self._bred(move, leader[at], mate[at], other[at]), 0.0
        X = space.snap(X)
        chance = np.take([share for _, share in self._moves], chosen)
        # A point that is still its leader would waste an evaluation.
        mutated = (random_state.random(len(X)) < chance) | (leader == X).all(axis=1)
        X[mutated] = self.disturb(X[mutated])
        X = discrete.mutated(X, space, random_state)
        return Trials(X, V, self.particles.rows, chosen)

    def _parents(self) -> list[Indices]:
        """Return each particle's leader and two mates.

        Once there is a front to refine, a few particles push its ends, and most mates are near.
        """
        leaders, rows = self.leaders, self._rows_by(self.leader, self.particles.position).copy()
        close_share = 0.0
        if len(self.archive) >= min(self._fewest_leaders, self.archive_size):
            allowed = (leaders.cv <= max(self.constraints.tolerance, leaders.cv.min())).nonzero()[0]
            n = int(self._end_share * len(rows))
            rows[:n] = np.resize(allowed[leaders.F[allowed].argmin(axis=0)], n)
            close_share = self._close_share
        F = unit_scaled(leaders.F)
        return [rows, *(close_mates(F, rows, close_share, self.random_state) for _ in range(2))]

    def _bred(self, move: Move, leader: Floats, mate: Floats, other: Floats) -> Floats:
        X = move(leader, mate, other, self.random_state)
        if len(k := self.space.unordered):  # Nothing lies between two options.
            X[:, k] = np.where(np.abs(X[:, k] - leader[:, k]) < 0.5, leader[:, k], mate[:, k])
        return X

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        leaders, tolerance = self.archive, self.constraints.tolerance
        if (self.constraints.n_ieq or self.constraints.n_eq) or len(leaders) < self._fewest_leaders:
            points = distinct(self.leaders.join(leaders).join(new))
            if tolerance > 0:
                leaders = self.archive_of(points, tolerance)
            if len(leaders) < self._fewest_leaders:
                leaders = best_of(points, self._fewest_leaders, tolerance, self.random_state)
            if self.constraints.n_ieq or self.constraints.n_eq:
                leaders = with_infeasible_guides(
                    leaders, points, self._guide_share, tolerance, self.random_state
                )
        if (trials.move >= 0).all() and len(new):  # A move has succeeded if it made a new leader.
            entered = set(row_keys(leaders.F)) - set(row_keys(self.leaders.F))
            self._shares.record(trials.move, np.array([k in entered for k in row_keys(new.F)]))
        return leaders


class MOPSOCDRPlus(SwarmAlgorithm):
    """The swarm for real problems: a particle flies, or moves from its leader, as pays best.

    It is this package's own variant, and not a method of the MOPSO-CDR paper.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 100, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the two leaders on a flight, which starts at the personal best.
        **kwargs: Replacement parts (docs/parts.md) and pymoo's arguments (docs/drop-in.md).
    """

    swarm_class = PlusSwarm
    _usual_archive_size = 100

    def __init__(
        self,
        pop_size: int = 100,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        **kwargs: Any,
    ) -> None:
        self.parts = Parts(
            leader=rank_tournament,
            personal_best=less_crowded,
            turbulence=JumpTurbulence(),
            pruning=prune_by_contribution,
            bound_handling=stop,
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
