"""The search of MOPSO-CDR+. docs/plus.md has its reasons and its ablation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import row_hashes, unit_scaled
from ..core.points import Points
from ..operators import moves
from ..operators.bounds import BoundHandling, stop
from ..operators.contribution import prune_by_contribution
from ..operators.draws import uniform_indices
from ..operators.leaders import Leader, rank_tournament
from ..operators.neighbourhoods import Bowls, informed_flight, neighbours
from ..operators.pruning import Pruning
from ..operators.turbulence import JumpTurbulence, Turbulence
from . import discrete
from .leaders import best_of, distinct, with_infeasible_guides
from .loop import Swarm
from .seen import Seen
from .trials import NOBODY, Trials


class Group(NamedTuple):
    """The particles that make one move: their numbers, and the rows of their leaders and mates."""

    particle: Indices
    leader: Indices
    mate: Indices
    other: Indices


@dataclass(eq=False, repr=False)
class PlusSwarm(Swarm):
    """Each particle makes one of several moves, drawn by how well each has paid of late.

    Attributes:
        n_offsprings: The points in a generation; the particles take turns. None is `pop_size`.
        crossover: A function from parents to children, in place of the simulated binary one.
        operators_only: Whether only `crossover` and `mutation` keep points valid.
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

    # Each move's method, and the share of its points that the turbulence then mutates.
    free_moves: ClassVar[tuple[tuple[str, float], ...]] = (
        ("fly", 0.0),
        ("fly_informed", 0.0),
        ("descend", 0.0),
        ("cross", 0.4),
        ("differ", 0.0),
        ("hop", 0.0),
        ("stay", 1.0),
    )
    operator_moves: ClassVar[tuple[tuple[str, float], ...]] = (
        ("cross_with_best", 0.5),
        ("cross", 0.0),
        ("cross", 1.0),
        ("stay", 1.0),
    )
    most_leaders, fewest_leaders, fewest_leaders_ever = 400, 50, 15
    close_share = 0.6  # Of the mates, once there is a front.
    end_share = 0.12  # Of the particles, that then start from an end of the front.
    centre_share = 0.08  # Of the particles, that at first go to the middle of some leaders.
    short_share = 0.5  # Of the moves that overshoot a bound, that stop short of it.
    guide_share = 0.15  # Of the leaders, that infeasible guides may add.

    def __post_init__(self) -> None:
        super().__post_init__()
        self._shares: moves.MoveShares | None = None
        self._seen = Seen()
        self._past: Floats = np.empty(
            (0, len(self.space.xl))
        )  # Some leaders of earlier generations.
        self.examples: Floats = (
            self._past
        )  # Valid points to vary, where only operators can make new ones.
        self._bowls: Bowls | None = None
        self._turn = self._n_absorbed = self._n_moved = 0

    @property
    def generation_size(self) -> int:
        return self.n_offsprings or self.pop_size

    def trials(self, wanted: int | None) -> Trials:
        rows = self.particles.rows
        if self.generation_size != len(rows):
            rows = (self._turn + np.arange(self.generation_size)) % len(rows)
            self._turn = int(rows[-1]) + 1
        return self.moves_of(rows)

    def moves_of(self, rows: Indices) -> Trials:
        """Return a trial for each of the particles at `rows`."""
        random_state, space, n = self.random_state, self.space, len(rows)
        table = self.operator_moves if self.operators_only else self.free_moves
        self._shares = self._shares or moves.MoveShares(len(table))
        self._X, self._F = space.warp(self.leaders.X), unit_scaled(self.leaders.F)
        self._n_moved += 1
        everyone = np.array((rows, *self._parents(rows)))
        leader, chosen = self._X[everyone[1]], self._shares.draw(n, random_state)
        X, V = np.empty(leader.shape), np.zeros(leader.shape)
        for number, (name, _) in enumerate(table):
            if len(at := (chosen == number).nonzero()[0]):
                group = Group(*everyone[:, at])
                if name == "fly":
                    X[at], V[at] = self.fly(group)
                else:
                    X[at] = getattr(self, name)(group)
        if not self.operators_only:
            # This share is not earned: such points succeed at first, and draw the swarm together.
            share = self.centre_share * (1 - self.spent / 0.3)
            at = (random_state.random(n) < share).nonzero()[0]
            some = uniform_indices(len(self._X), (len(at), 8), random_state)
            X[at], V[at], chosen[at] = self._X[some].mean(axis=1), 0.0, NOBODY
            X = self._inside(X, leader, self._X[everyone[2]], np.count_nonzero(V, axis=1) > 0)
        # A point that is still its leader would waste an evaluation.
        chance = np.array([share for _, share in table] + [0.0])[chosen]
        mutated = (random_state.random(n) < chance) | (leader == X).all(axis=1)
        if self.mutation is not None or not self.operators_only:
            X[mutated] = self.disturb(X[mutated])
        X = space.unwarp(X)
        X = X if self.operators_only else discrete.mutated(X, space, random_state)
        return Trials(X, V, rows, chosen)

    # The moves.

    def fly(self, group: Group) -> tuple[Floats, Floats]:
        """Equations 1 and 2, from the personal best and towards two leaders."""
        space, random_state = self.space, self.random_state
        best, leader = space.warp(self.particles.best.X[group.particle]), self._X[group.leader]
        second = self._X[uniform_indices(len(self._X), len(best), random_state)]
        V = self.accelerate(self.particles.velocity[group.particle], second - best, leader - best)
        X, V = self.bound_handling(best + V, V, space.low, space.high)
        discrete.inherit(X, best, second, leader, space, random_state)
        return X, V

    def fly_informed(self, group: Group) -> Floats:
        near = neighbours(self._F, group.leader, 25, self.random_state)
        born = self.leaders.records()[0]
        return informed_flight(self._X, near, self.leaders.layers, born, self.random_state)

    def descend(self, group: Group) -> Floats:
        """Most of Newton's step on quadratic fits, blurred by a small difference."""
        if self._bowls is None or self._n_moved % 3 == 0:
            self._bowls = Bowls(self._X, self._F)
        leader, mate, other = (self._X[rows] for rows in group[1:])
        length, blur = self.random_state.random((2, len(leader), 1))
        step = np.minimum(0.2 + 1.3 * length, 1) * self._bowls.steps(leader, self.random_state)
        return leader + step + 0.2 * blur * (mate - other)

    def cross(self, group: Group) -> Floats:
        return self._crossed(*(self._X[rows] for rows in group[1:]))

    def cross_with_best(self, group: Group) -> Floats:
        best = self.space.warp(self.particles.best.X[group.particle])
        return self._crossed(best, self._X[group.leader], self._X[group.mate])

    def differ(self, group: Group) -> Floats:
        leader, mate, other = (self._X[rows] for rows in group[1:])
        return moves.difference(leader, mate, other, self.random_state)

    def hop(self, group: Group) -> Floats:
        some = self._X[uniform_indices(len(self._X), 3, self.random_state)]
        self._past = np.concatenate((self._past[-147:], some))
        span = self.space.high - self.space.low
        return moves.hop(self._X[group.leader], self._past, span, self.random_state)

    def stay(self, group: Group) -> Floats:
        return self._X[group.leader]

    def _crossed(self, *parents: Floats) -> Floats:
        space = self.space
        if self.crossover is not None:
            return space.warp(self.crossover(*(space.snap(space.unwarp(X)) for X in parents)))
        if self.operators_only:
            return parents[0]
        return moves.crossover(parents[0], parents[1], parents[2], self.random_state)

    def _parents(self, particles: Indices) -> list[Indices]:
        """Return each particle's leader and two mates.

        Once there is a front to refine, a few particles push its ends, and most mates are near.
        """
        leaders, random_state, close_share = self.leaders, self.random_state, 0.0
        position = self.particles.position
        position = position if particles is self.particles.rows else position.take(particles)
        rows = self._rows_by(self.leader, position).copy()
        if len(self.archive) >= min(self.fewest_leaders, self.archive_size):
            allowed = (leaders.cv <= max(self.constraints.tolerance, leaders.cv.min())).nonzero()[0]
            at = (random_state.random(len(rows)) < self.end_share).nonzero()[0]
            ends = allowed[leaders.F[allowed].argmin(axis=0)]
            rows[at] = ends[uniform_indices(len(ends), len(at), random_state)]
            close_share = self.close_share
        mates = moves.close_mates(self._F, np.tile(rows, 2), close_share, random_state)
        return [rows, mates[: len(rows)], mates[len(rows) :]]

    def _inside(self, X: Floats, leader: Floats, mate: Floats, flown: Mask) -> Floats:
        """Let some points that overshoot stop short of the bound, so that not all end up on it."""
        space = self.space
        if len(k := space.unordered):  # Nothing lies between two options.
            moved = np.abs(X[:, k] - leader[:, k]) >= 0.5
            X[:, k] = np.where(flown[:, None], X[:, k], np.where(moved, mate[:, k], leader[:, k]))
        inside = np.minimum(np.maximum(X, space.low), space.high)
        short = (self.random_state.random(len(X)) < self.short_share)[:, None]
        at = ((inside != X) & short).nonzero()
        inside[at] += self.random_state.random(len(at[0])) * (leader[at] - inside[at])
        return space.warp(space.snap(space.unwarp(inside))) if len(space.discrete) else inside

    # The leaders.

    def n_leaders(self) -> int:
        """Return the least number of leaders: many at first, if the budget allows it."""
        budget = (self.spent and self._n_absorbed / self.spent) or min(self.room, 20_000)
        first = min(self.most_leaders, max(self.fewest_leaders_ever, 300 * (budget / 10_000) ** 2))
        last = min(first, self.fewest_leaders)
        # With many objectives nearly all points are non-dominated, and only pruning selects.
        is_crowded = self.archive.F.shape[1] > 2 and len(self.archive) >= self.archive_size
        # A wide set shows the shape of a landscape, and bits or permutations have none.
        is_shapeless = self.operators_only or len(self.space.unordered) == len(self.space.xl)
        wide = 0.0 if is_shapeless or is_crowded else max(0.0, 1 - 2 * self.spent)
        return int(last + (first - last) * wide)

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        leaders, tolerance, size = self.archive, self.constraints.tolerance, self.n_leaders()
        constrained = self.constraints.n_ieq or self.constraints.n_eq
        if constrained or len(leaders) < size:
            points = distinct(self.leaders.join(leaders).join(new))
            if tolerance > 0:
                leaders = self.archive_of(points, tolerance)
            if len(leaders) < size:
                leaders = best_of(points, size, tolerance, self.random_state)
            if constrained:
                leaders = with_infeasible_guides(
                    leaders, points, self.guide_share, tolerance, self.random_state
                )
        self._n_absorbed += len(new)
        self.record(trials, new, leaders)
        return leaders

    def record(self, trials: Trials, new: Points, leaders: Points) -> None:
        """Credit the moves that made new leaders."""
        if self._shares is not None:
            self._shares.record(trials.move, entered(new, self.leaders, leaders), self.pop_size)

    # No point twice, and no invalid one.

    def wants_new_points(self) -> bool:
        return True

    def renew(self, X: Floats, waiting: list[Floats], attempts: int) -> None:
        if callable(self.eliminate_duplicates):
            super().renew(X, waiting, attempts)
            return
        if not 0 < self._seen.count < Seen.capacity:
            self._seen = Seen()
            self._seen.add(self.known(waiting))
        rows = self._seen.add(X).nonzero()[0]
        for _ in range(2 * attempts):
            if len(rows):
                X[rows] = self.repaired(self.nudge(X[rows]))
                rows = rows[self._seen.add(X[rows])]

    def learn(self, new: Points, trials: Trials) -> None:
        if trials.particle is not self.particles.rows and self._seen.count:
            self._seen.add(new.X)
        super().learn(new, trials)

    def nudge(self, X: Floats) -> Floats:
        if not self.operators_only:
            return super().nudge(X)
        return X if self.mutation is None else self.mutation(X)

    def sample(self, n: int) -> Floats:
        if not self.operators_only:
            return super().sample(n)
        return self.nudge(self.examples[uniform_indices(len(self.examples), n, self.random_state)])


def entered(new: Points, before: Points, after: Points) -> Mask:
    """Mark the new points that are in a set now, and whose objectives were not before."""
    hashes = row_hashes(
        np.concatenate([new.F, *(each.F for each in (before, after) if len(each))])
    ).tolist()
    n, m = len(new), len(new) + len(before)
    fresh = set(hashes[m:]).difference(hashes[n:m])
    return np.fromiter(map(fresh.__contains__, hashes[:n]), bool, n)
