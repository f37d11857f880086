"""The moves of MOPSO-CDR+, as a part that any swarm can hold. See docs/methods/plus.md."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.pareto import unit_scaled
from ..core.points import Points
from ..operators import moves as steps
from ..operators.draws import uniform_indices
from ..operators.neighbourhoods import (
    Quadratics,
    informed_flight,
    informed_flight_by_variable,
    neighbours,
)
from . import discrete
from .leaders import entered
from .lookahead import Lookahead
from .loop import Swarm
from .steering import Steering
from .trials import NOBODY, Trials

FRONT_TO_REFINE = 50  # From this many members on, the archive counts as a front.
_END_SHARE = 0.12  # Of the particles, that then start from an end of the front.
_CLOSE_SHARE = 0.6  # Of the mates, that are then near their leader.
_SHORT_SHARE = 0.5  # Of the moves that overshoot a bound, that stop short of it.
_CENTRE_UNTIL = 0.3  # The share of the run after which no particle goes to a centre.
_CENTRE_OF = 8  # The number of leaders whose middle is a centre.
_NEIGHBOURS = 25  # The leaders that pull an informed flight.
MANY_VARIABLES = 2 * _NEIGHBOURS
"""With more than these, most directions lie outside the space that a leader's neighbours span."""
_PAST_LEADERS, _NEW_PAST_LEADERS = 150, 3  # How many a hop remembers, and adds each generation.
_REFIT_PERIOD = 3  # Generations between two fits of the quadratics.


@dataclass(frozen=True)
class Repertoire:
    """Which moves a swarm makes.

    Attributes:
        table: Each move's method of `Moves`, and the share of its points that then mutate.
        centre_share: Of the particles, that at first go to the middle of some leaders.
        operators_only: Whether only the crossover and the mutation keep points valid.
        by_variable: Whether the informed flight draws each variable by itself.
    """

    table: tuple[tuple[str, float], ...]
    centre_share: float = 0.0
    operators_only: bool = False
    by_variable: bool = False


class Group(NamedTuple):
    """The particles that make one move: their numbers, their leaders' rows, and their parents."""

    particle: Indices
    leader_row: Indices
    leader: Floats
    mate: Floats
    other: Floats


class MoveMemory:
    """What the moves carry from one generation to the next.

    Attributes:
        shares: How well each move has done of late; None before the first move.
        past: Some leaders of earlier generations.
        fitted_to: The positions and scaled objectives behind the current quadratics.
        has_screened: Whether the last generation was chosen from several candidates.
    """

    has_screened = False

    def __init__(self, n_var: int) -> None:
        self.shares: steps.MoveShares | None = None
        self.past: Floats = np.empty((0, n_var))
        self.fitted_to: tuple[Floats, Floats] | None = None
        self.n_generations = 0
        self._quadratics: Quadratics | None = None

    def quadratics(self, X: Floats, F: Floats) -> Quadratics:
        """Return quadratics that were fitted to the leaders, now or not long ago."""
        if self.fitted_to is None or self.n_generations % _REFIT_PERIOD == 0:
            self.fitted_to, self._quadratics = (X, F), None
        self._quadratics = self._quadratics or Quadratics(*self.fitted_to)
        return self._quadratics

    def credit(self, swarm: Swarm, new: Points, trials: Trials, leaders: Points) -> None:
        """Record which moves have made some of a swarm's next `leaders`."""
        if self.shares is not None:
            succeeded = entered(new, swarm.measured_leaders, leaders)
            self.shares.record(trials.move, succeeded, swarm.pop_size)

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {
            "shares": self.shares and self.shares.as_data(),
            "past": self.past,
            "fitted_to": self.fitted_to,
            "n_generations": self.n_generations,
            "has_screened": self.has_screened,
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> "MoveMemory":
        """Undo `as_data`."""
        memory = MoveMemory(0)
        memory.shares = data["shares"] and steps.MoveShares.from_data(data["shares"])
        memory.past, memory.fitted_to = data["past"], data["fitted_to"]
        memory.n_generations = data["n_generations"]
        memory.has_screened = data.get("has_screened", False)
        return memory


class Moves:
    """One generation of moves from a swarm's leaders.

    Moves that have lately made new leaders are drawn more often, if the swarm calls
    `memory.credit` with their outcomes.

    Args:
        crossover: A function from parents to children, in place of the simulated binary one.
        steering: What draws particles towards the user's reference directions or points.
    """

    def __init__(
        self,
        swarm: Swarm,
        repertoire: Repertoire,
        memory: MoveMemory,
        crossover: Callable[..., Floats] | None = None,
        steering: Steering | None = None,
    ) -> None:
        self._swarm, self._repertoire, self._memory = swarm, repertoire, memory
        self._space, self._random_state = swarm.space, swarm.random_state
        self._crossover, self._steering = crossover, steering
        self._X = np.ascontiguousarray(swarm.space.warp(swarm.leaders.X))
        self._F = unit_scaled(swarm.leaders.F)

    def trials(self, particles: Indices, lookahead: Lookahead | None = None) -> Trials:
        """Return a trial for each of the particles with these numbers."""
        swarm, memory, random_state = self._swarm, self._memory, self._random_state
        table, is_free = self._repertoire.table, not self._repertoire.operators_only
        if memory.shares is None or memory.shares.n_moves != len(table):
            memory.shares = steps.MoveShares(len(table))
        memory.n_generations += 1
        screen = lookahead if lookahead and lookahead.n_candidates > 1 else None
        memory.has_screened = screen is not None
        particles = np.tile(particles, screen.n_candidates) if screen else particles
        parents = self._parents(particles)
        chosen = memory.shares.draw(len(particles), random_state)
        X, V = self._made(particles, parents, chosen)
        if is_free and self._steering is not None and len(self._steering.directions):
            at, rows, step = self._steering.aim(len(X), self._X, random_state)
            step[:, self._space.unordered] = 0.0
            X[at], V[at], chosen[at], parents[0, at] = self._X[rows] + step, 0.0, NOBODY, rows
        leader = self._X.take(parents[0], axis=0)
        if is_free:
            self._send_to_centres(X, V, chosen)
            self._keep_options(X, V, chosen, leader, parents[1])
            X = self._inside(X, leader)
            X = self._snapped(lookahead.within_constraints(X, parents[0]) if lookahead else X)
        # A point that is still its leader would waste an evaluation.
        chance = np.array([share for _, share in table] + [0.0]).take(chosen)
        is_stuck = np.logical_and.reduce(leader == X, axis=1)
        mutated = ((random_state.random(len(X)) < chance) | is_stuck).nonzero()[0]
        if is_free or swarm.mutation is not None:
            X[mutated] = swarm.disturb(X.take(mutated, axis=0))
        trials = Trials(self._space.unwarp(X), V, particles, chosen)
        if screen:
            trials = trials.take(screen.best(self._snapped(X), parents[0]))
        if is_free:
            trials = trials._replace(X=discrete.mutated(trials.X, self._space, random_state))
        return trials

    def _made(self, particles: Indices, parents: Indices, chosen: Indices) -> tuple[Floats, Floats]:
        """Return the position and the velocity that its chosen move gives each particle."""
        table, order = self._repertoire.table, chosen.argsort(kind="stable")
        particles, parents = particles.take(order), parents.take(order, axis=1)
        leader, mate, other = self._X.take(parents, axis=0)
        ends = np.bincount(chosen, minlength=len(table)).cumsum().tolist()
        X, V = np.empty(leader.shape), np.zeros(leader.shape)
        for (name, _), start, end in zip(table, [0, *ends], ends, strict=False):
            if end > start:
                own, rows = slice(start, end), order[start:end]
                group = Group(particles[own], parents[0, own], leader[own], mate[own], other[own])
                if name == "fly":
                    X[rows], V[rows] = self.fly(group)
                else:
                    X[rows] = getattr(self, name)(group)
        return X, V

    # The moves.

    def fly(self, group: Group) -> tuple[Floats, Floats]:
        """Equations 1 and 2, from the personal best and towards two leaders."""
        swarm, space, random_state = self._swarm, self._space, self._random_state
        best, leader = self._best_of(group), group.leader
        second = self._any_leaders(len(best))
        V = swarm.accelerate(swarm.particles.velocity[group.particle], second - best, leader - best)
        X, V = swarm.bound_handling(best + V, V, space.low, space.high)
        discrete.inherit(X, best, second, leader, space, random_state)
        return X, V

    def fly_informed(self, group: Group) -> Floats:
        leaders, random_state = self._swarm.leaders, self._random_state
        near = neighbours(self._F, group.leader_row, _NEIGHBOURS, random_state)
        informers = self._X, near, leaders.layers, leaders.generations
        if not self._repertoire.by_variable:
            return informed_flight(*informers, random_state)
        X, shift = informed_flight_by_variable(*informers, random_state)
        shift[:, self._space.unordered] = 0.0
        return X + shift

    def descend(self, group: Group) -> Floats:
        """Most of Newton's step on quadratic fits, blurred by a small difference."""
        quadratics = self._memory.quadratics(self._X, self._F)
        leader, mate, other = group.leader, group.mate, group.other
        length, blur = self._random_state.random((2, len(leader), 1))
        step = np.minimum(0.2 + 1.3 * length, 1) * quadratics.steps(leader, self._random_state)
        return leader + step + 0.2 * blur * (mate - other)

    def cross(self, group: Group) -> Floats:
        return self._crossed(group.leader, group.mate, group.other)

    def cross_with_best(self, group: Group) -> Floats:
        return self._crossed(self._best_of(group), group.leader, group.mate)

    def differ(self, group: Group) -> Floats:
        return steps.difference(group.leader, group.mate, group.other, self._random_state)

    def hop(self, group: Group) -> Floats:
        memory, random_state = self._memory, self._random_state
        some = self._any_leaders(_NEW_PAST_LEADERS)
        memory.past = np.concatenate((memory.past, some))[-_PAST_LEADERS:]
        span = self._space.high - self._space.low
        return steps.hop(group.leader, memory.past, span, random_state)

    def stay(self, group: Group) -> Floats:
        return group.leader

    # Around them.

    def _parents(self, particles: Indices) -> Indices:
        """Return each particle's leader and two mates, as rows of the leaders.

        Once there is a front to refine, a few particles push its ends, and most mates are near.
        """
        swarm, random_state, close_share = self._swarm, self._random_state, 0.0
        position = swarm.particles.position
        position = position if particles is swarm.particles.rows else position.take(particles)
        rows = swarm.rows_by(swarm.leader, position).copy()
        if self._steering is not None:
            self._steering.follow(rows, random_state)
        if len(swarm.archive) >= min(FRONT_TO_REFINE, swarm.archive_size):
            at = (random_state.random(len(rows)) < _END_SHARE).nonzero()[0]
            ends = self._ends()
            rows[at] = ends[uniform_indices(len(ends), len(at), random_state)]
            close_share = _CLOSE_SHARE
        mates = steps.close_mates(self._F, np.concatenate((rows, rows)), close_share, random_state)
        return np.concatenate((rows, mates)).reshape(3, -1)

    def _ends(self) -> Indices:
        """Return the row of the best leader in each objective, among the least violations."""
        leaders, tolerance = self._swarm.leaders, self._swarm.constraints.tolerance
        if not np.count_nonzero(leaders.cv):
            return leaders.F.argmin(axis=0)
        allowed = (leaders.cv <= max(tolerance, float(leaders.cv.min()))).nonzero()[0]
        return allowed[leaders.F[allowed].argmin(axis=0)]

    def _any_leaders(self, n: int) -> Floats:
        return self._X.take(uniform_indices(len(self._X), n, self._random_state), axis=0)

    def _best_of(self, group: Group) -> Floats:
        return self._space.warp(self._swarm.particles.best.X[group.particle])

    def _crossed(self, *parents: Floats) -> Floats:
        space = self._space
        if self._crossover is not None:
            return space.warp(self._crossover(*(space.snap(space.unwarp(X)) for X in parents)))
        if self._repertoire.operators_only:
            return parents[0]
        return steps.crossover(parents[0], parents[1], parents[2], self._random_state)

    def _send_to_centres(self, X: Floats, V: Floats, chosen: Indices) -> None:
        """Early in a run, put a few particles in the middle of some leaders instead.

        Their share is not earned: such points succeed at first, and draw the swarm together.
        """
        share = self._repertoire.centre_share * (1 - self._swarm.spent / _CENTRE_UNTIL)
        at = (self._random_state.random(len(X)) < share).nonzero()[0]
        if len(at):
            some = uniform_indices(len(self._X), (len(at), _CENTRE_OF), self._random_state)
            X[at], V[at], chosen[at] = self._X[some].mean(axis=1), 0.0, NOBODY

    def _keep_options(
        self, X: Floats, V: Floats, chosen: Indices, leader: Floats, mates: Indices
    ) -> None:
        """Nothing lies between two options: take the mate's, where a move has left the leader's."""
        if len(k := self._space.unordered):
            has_flown = V.any(axis=1, keepdims=True)
            if self._repertoire.by_variable:  # The informed flight then takes whole options.
                names = np.array([name for name, _ in self._repertoire.table])
                has_flown |= names[chosen, None] == "fly_informed"
            has_left = np.abs(X[:, k] - leader[:, k]) >= 0.5
            bred = np.where(has_left, self._X[mates][:, k], leader[:, k])
            X[:, k] = np.where(has_flown, X[:, k], bred)

    def _inside(self, X: Floats, leader: Floats) -> Floats:
        """Let some points that overshoot stop short of the bound, so that not all end up on it."""
        space, random_state = self._space, self._random_state
        inside = np.minimum(np.maximum(X, space.low), space.high)
        short = (random_state.random(len(X)) < _SHORT_SHARE)[:, None]
        at = ((inside != X) & short).ravel().nonzero()[0]
        bound = inside.take(at)
        inside.put(at, bound + random_state.random(len(at)) * (leader.take(at) - bound))
        return inside

    def _snapped(self, X: Floats) -> Floats:
        space = self._space
        return space.warp(space.snap(space.unwarp(X))) if len(space.discrete) else X
