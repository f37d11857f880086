"""The paper's Algorithm 1, which every algorithm here shares."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.checks import whole_number
from ..core.points import Points
from ..operators.bounds import BoundHandling, clip
from ..operators.leaders import Leader, crowding_roulette
from ..operators.personal_best import PersonalBest, less_crowded
from ..operators.pruning import Pruning, prune_one_at_a_time
from ..operators.turbulence import FadingTurbulence, Turbulence
from . import discrete
from .archive import archive_of, least_violating
from .constraints import Constraints
from .first_design import redrawn
from .particles import Particles
from .search import Search
from .space import Space
from .trials import Trials


@dataclass(eq=False, repr=False)
class Swarm(Search):
    """A multi-objective particle swarm on arrays, by default with the parts of MOPSO-CDR.

    It knows nothing of pymoo: `propose` gives points, and `absorb` takes them back evaluated.
    A subclass may override `move`, or its steps `attractors`, `accelerate` and `current_inertia`.
    It may also override `thin_archive` and `separate_leader_count`, to decide what it keeps.
    Bounds, constraints, discrete variables and `repair` are applied after the move.

    Args:
        space: The variables, such as `Space.box(xl, xu)`. Moves take place in the coordinates
            `space.warp(X)`, between `space.low` and `space.high`.
        random_state: The NumPy generator from which all random numbers come.

    The other arguments are those of `SwarmAlgorithm`, as functions on arrays.

    Attributes:
        turbulence_first: A class attribute: whether particles mutate before they move. It is
            False here and True in `MOPSOCDR`. Set it to True to reproduce that algorithm exactly.
        particles: The `position`, `velocity` and `best` of each particle.
        archive: The non-dominated points so far: the result.
        leaders: What particles follow: the archive, unless constraints call for a wider set or
            the swarm keeps a separate one. Those that have no objectives show stand-ins, which
            `measured_leaders` lacks.
        spent: The share of the run that is over, from 0 to 1. A lone swarm's caller sets it.
        mutation: A function of X that replaces the turbulence, and acts after the flight.
    """

    pop_size: int = 20
    archive_size: int = 200
    inertia: tuple[float, float] = (0.4, 0.0)
    c1: Any = 1.49445
    c2: Any = 1.49445
    leader: Leader = crowding_roulette
    personal_best: PersonalBest = less_crowded
    turbulence: Turbulence = field(default_factory=FadingTurbulence)
    pruning: Pruning = prune_one_at_a_time
    bound_handling: BoundHandling = clip
    mutation: Callable[[Floats], Floats] | None = None
    constraints: Constraints = field(default_factory=Constraints)

    turbulence_first: ClassVar[bool] = False
    _orders_numbers: ClassVar[bool] = False  # Whether a choice among numbers is searched in order.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.space = self._as_searched(self.space)
        nothing = Points.of(np.empty((0, len(self.space.xl))), np.empty((0, 1)))
        self.particles = Particles(nothing, 0, self.random_state)
        self.archive = self.leaders = self._in_advance = nothing
        self.is_gathered = False  # Whether every particle has an evaluated position.

    @property
    def leaders(self) -> Points:
        return self._leaders

    @leaders.setter
    def leaders(self, points: Points) -> None:
        self.measured_leaders = points
        is_front = points is self.archive and len(points) > 1
        self._leaders = points if is_front else points.with_stand_ins()

    # Algorithm 1, cut at "evaluate fitness".

    def move(self) -> tuple[Floats, Floats]:
        """Return each particle's next position and velocity, as X and V.

        Further rows of X are evaluated too, and offered to the archive.
        """
        X = self.space.warp(self.particles.position.X).copy()
        first = self.turbulence_first and self.mutation is None
        if first:
            X = self.disturb(X)  # Section 4.3.
        best, leader = self.attractors()  # Section 4.1.
        V = self.accelerate(self.particles.velocity, best - X, leader - X)  # Equation 1.
        moved, V = self.bound_handling(X + V, V, self.space.low, self.space.high)  # Equation 2.
        discrete.inherit(moved, X, best, leader, self.space, self.random_state)
        return (moved if first else self.disturb(moved)), V

    def update(self, new: Points, trials: Trials) -> None:
        """Learn from evaluated trials."""
        self.update_bests(*self.particles.arrive(new, trials))  # Section 4.2.
        self.archive = self.archive_of(self.archive.join(new))  # Section 4.4.
        self.leaders = self.next_leaders(new, trials)

    def accelerate(self, V: Floats, cognitive: Floats, social: Floats) -> Floats:
        """Return the new velocities: w V + c1 r1 cognitive + c2 r2 social.

        `cognitive` and `social` lead from each particle to its two attractors, and are overwritten.
        """
        r = self.constraints.align(self.random_state.random((2, *social.shape)))
        cognitive *= r[0]  # In place: this is the largest piece of arithmetic in a generation.
        cognitive *= self.c1
        social *= r[1]
        social *= self.c2
        social += cognitive
        social += self.current_inertia() * V
        return social

    # Its steps.

    def attractors(self) -> tuple[Floats, Floats]:
        """Return what pulls each particle in the cognitive and the social term of equation 1."""
        return self.space.warp(self.particles.best.X), self.chosen_by(self.leader)

    def chosen_by(self, rule: Leader) -> Floats:
        """Return the position of the leader that a rule gives each particle."""
        return self.space.warp(self.leaders.X.take(self.rows_by(rule, self.particles.position), 0))

    def current_inertia(self) -> float:
        """Return w, which goes linearly from its first value to its last."""
        first, last = self.inertia
        return first + (last - first) * self.spent

    def disturb(self, X: Floats) -> Floats:
        """Apply the turbulence, which may write into X."""
        space = self.space
        if self.mutation is not None:
            return space.warp(self.mutation(space.snap(space.unwarp(X))))
        X = space.unranked(X)  # A part knows an option by its index.
        disturbed = self.turbulence(X, space.low, space.high, self.spent, self.random_state)
        if disturbed is not X and (np.shape(disturbed) != X.shape or np.isnan(disturbed).any()):
            raise ValueError(f"turbulence must return an array of shape {X.shape}, without NaN")
        return space.ranked(disturbed)

    def update_bests(self, rows: Indices, moved: Points) -> None:
        """Let the particles at `rows` choose between their best and their new position."""
        particles = self.particles
        best = particles.best if rows is particles.rows else particles.best.take(rows)
        if len(self.leaders) == 0 or len(rows) == 0:
            wins = np.ones(len(rows), dtype=bool)
        else:
            wins = np.asarray(self.personal_best(moved, best, self.leaders, self.random_state))
            if wins.shape != (len(rows),) or wins.dtype != bool:
                raise ValueError(f"personal_best must return {len(rows)} booleans, not {wins!r}")
            wins = self.constraints.overrule(wins, moved, best)
        best = best.replace(wins, moved)
        particles.best = best if rows is particles.rows else particles.best.put(rows, best)

    def archive_of(self, points: Points, tolerance: float = 0.0) -> Points:
        """Return the non-dominated points, pruned to the archive's size."""
        size, random_state = self.archive_size, self.random_state
        return archive_of(points, size, self.pruning, random_state, tolerance, self.thin_archive)

    def thin_archive(self, F: Floats) -> Indices | None:
        """Return the rows of F that may stay in the archive, or None for all, as by default.

        F has the distinct non-dominated points, sorted by the first objective. Unlike `pruning`,
        this is called at every update. If more than `archive_size` rows stay, they are pruned.
        """
        return None

    def separate_leader_count(self) -> int | None:
        """Return the size of a separate set of leaders, or by default None: the archive leads.

        That set holds non-dominated points. `pruning` applies to it, and `thin_archive` does not.
        """
        return None

    def next_leaders(self, new: Points, trials: Trials) -> Points:
        """Return the leaders for the next move, once the archive is up to date."""
        leaders, tolerance = self.archive, self.constraints.tolerance
        if (size := self.separate_leader_count()) is not None:
            leaders = self._separate_leaders(new, whole_number("separate_leader_count()", size))
        elif tolerance > 0:
            leaders = self.archive_of(self.measured_leaders.join(leaders).join(new), tolerance)
        if len(leaders) and leaders.cv[0] > tolerance:
            # The archive is one point, and a swarm that all follows it collapses.
            return least_violating(self.particles.best.join(leaders), self.pop_size + 1)
        return leaders

    def _separate_leaders(self, new: Points, size: int) -> Points:
        """Return up to `size` non-dominated points of the last leaders and the new ones."""
        candidates, tolerance = self.measured_leaders.join(new), self.constraints.tolerance
        if np.count_nonzero(self.measured_leaders.cv):
            # Leaders that are no longer tolerated may have displaced feasible points.
            candidates = candidates.join(self.archive)
        return archive_of(candidates, size, self.pruning, self.random_state, tolerance)

    def rows_by(self, rule: Leader, particles: Points) -> Indices:
        """Return the row of `leaders` that a rule gives each of the particles."""
        rows = np.asarray(rule(self.leaders, particles, self.random_state))
        if rows.shape != (len(particles),) or rows.dtype.kind not in "iu":
            raise ValueError(f"leader must return {len(particles)} row numbers, not {rows!r}")
        return rows

    # Around it: the start, constraints, discrete variables, and pending points.

    @property
    def generation_size(self) -> int:
        return self.pop_size

    def first_size(self, n_known: int) -> int:
        """Return the size of the first generation, of which `n_known` points come evaluated."""
        return self.pop_size

    def first_points(self, n: int) -> Floats:
        """Return `n` points of the first generation."""
        return redrawn(self, self.sample(n))

    def start_with(self, known: Points) -> None:
        """Let points that come evaluated count as part of the first generation."""
        self._in_advance = self._in_advance.join(known) if len(self._in_advance) else known

    def add_training_data(self, X: Floats, F: Floats, C: Floats) -> None:
        """Do nothing: points that can be no results are of use only to a swarm with models."""

    def generation(self, wanted: int | None) -> Trials:
        if not self.is_gathered:
            return Trials.loose(
                self.first_points(wanted or self.first_size(0) - len(self.particles))
            )
        if len(self.particles) != self.pop_size:
            self.particles.resize(self.pop_size, self.random_state)
        if len(self.leaders) == 0:  # Every evaluation so far has failed.
            X = self.first_points(self.pop_size)
            return self.particles.heading_for(X, np.zeros(X.shape))
        return self.trials(wanted)

    def trials(self, wanted: int | None) -> Trials:
        """Return a generation of moves, in the problem's own units."""
        X, V = self.move()
        self.constraints.scatter(X, self.particles.position, self.space, self.random_state)
        X = discrete.mutated(self.space.unwarp(X), self.space, self.random_state)
        return self.particles.heading_for(X, V)

    def learn(self, new: Points, trials: Trials) -> None:
        if trials.particle is not self.particles.rows or self.repeat_filter.is_strict:
            self.repeat_filter.note(new.X)
        if not self.is_gathered:
            if len(self._in_advance):
                new, self._in_advance = self._in_advance.join(new), new.take(np.arange(0))
            self._gather(new)
            trials = Trials.loose(new.X)
        if self.constraints.must_progress:
            self.constraints.watch(new, self.generation_size)
        self.constraints.relax(self.spent)
        self.update(new, trials)

    def remembered(self) -> list[Points]:
        held = (self.archive, self.measured_leaders, self.particles.best, self.particles.position)
        return [each for each in (*held, self._in_advance) if len(each)]

    def held(self) -> list[Points]:
        """Return what is remembered, and any further evaluations that the swarm has kept."""
        return self.remembered()

    def map_held(self, function: Callable[[Points], Points]) -> None:
        """Replace each set of points that is held by a function of it, which keeps its rows."""
        particles = self.particles
        self.archive, self._in_advance = function(self.archive), function(self._in_advance)
        particles.position, particles.best = function(particles.position), function(particles.best)
        self.leaders = function(self.measured_leaders)

    def correct(self, corrected: Points, others: list[Points]) -> None:
        """Replace the values of the evaluations that have the numbers of `corrected`.

        All that is held and the `others` are offered again: a wrong value may have displaced them.
        """

        row_of = {number: row for row, number in enumerate(corrected.numbers.tolist())}

        def with_corrections(points: Points) -> Points:
            wrong = np.isin(points.numbers, corrected.numbers).nonzero()[0]
            rows = np.array([row_of[number] for number in points.numbers[wrong]], dtype=int)
            return points.put(wrong, corrected.take(rows)) if len(wrong) else points

        # The corrected rows are about to be told, and would join the first generation twice.
        is_kept = ~np.isin(self._in_advance.numbers, corrected.numbers)
        self._in_advance = self._in_advance.take(is_kept.nonzero()[0])
        self.map_held(with_corrections)
        self._lead_within_bounds(*self.held(), *others)

    def revise(self, renewed: Callable[[Points], Points]) -> None:
        """Replace the values of all that is remembered, after the problem has changed."""
        particles = self.particles
        everything = (
            self.archive.join(self.measured_leaders).join(particles.best).join(particles.position)
        )
        particles.position, particles.best = renewed(particles.position), renewed(particles.best)
        self._lead_from(renewed(everything))

    def rebound(self, space: Space) -> None:
        super().rebound(self._as_searched(space))
        self._lead_within_bounds()

    def _lead_within_bounds(self, *others: Points) -> None:
        if len(self.particles):
            held = (self.archive, self.measured_leaders, self.particles.best)
            known = reduce(Points.join, (*held, *others))
            self._lead_from(self._within_bounds(known))

    def _within_bounds(self, points: Points) -> Points:
        """Return the points that lie within today's bounds."""
        return points.take(np.flatnonzero(~self.space.outside(points.X).any(axis=1)))

    def _as_searched(self, space: Space) -> Space:
        return space.ordering_numbers() if self._orders_numbers else space

    def _lead_from(self, points: Points) -> None:
        self.leaders = points.take(np.arange(0))  # `archive_of` may consult them.
        self.archive = self.leaders = self.archive_of(points)
        if len(self.archive):
            self.leaders = self.next_leaders(points, Trials.loose(points.X))

    def _gather(self, new: Points) -> None:
        """Make the best of the first points the swarm."""
        if len(self.particles):
            new = self.particles.position.join(new)
        else:
            self.archive = self.leaders = new.take(np.arange(0))
        self.particles = Particles(new, self.pop_size, self.random_state)
        self.constraints.begin(new)
        self.is_gathered = len(new) >= self.pop_size

    # In a checkpoint.

    def _as_data(self, attributes: dict[str, Any]) -> dict[str, Any]:
        del attributes["_leaders"]
        return super()._as_data(attributes) | {
            "constraints": asdict(attributes.pop("constraints")),
            "particles": attributes.pop("particles").as_data(),
            "archive": attributes.pop("archive"),
            "leaders": attributes.pop("measured_leaders"),
            "in_advance": attributes.pop("_in_advance"),
            "is_gathered": attributes.pop("is_gathered"),
        }

    def _from_data(self, data: dict[str, Any]) -> None:
        super()._from_data(data)
        self.constraints = Constraints(**data["constraints"])
        self.particles = Particles.from_data(data["particles"])
        self.archive, self.leaders = data["archive"], data["leaders"]
        self._in_advance, self.is_gathered = data["in_advance"], data["is_gathered"]
