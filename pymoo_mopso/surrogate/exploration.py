"""The moves of the model-free source: an independent swarm, and jumps away from a stalled front."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats
from ..core.points import Points
from ..swarm.constraints import Constraints
from ..swarm.loop import Swarm
from ..swarm.plus import PlusSwarm
from ..swarm.space import Space
from .acquisition import Rays
from .scales import objective_scale, with_plain_objectives

_N_PARTICLES = 10
_STALL_WINDOW = 20  # The latest evaluations, which must have added hypervolume.
_STALL_GAIN = 0.003  # As a fraction of the hypervolume.
_N_JUMPS = 30


def independent_moves(swarm: Swarm, unguided: Points) -> Floats:
    """Return a generation of MOPSO-CDR+ that knows only the points which no model has chosen.

    Models without skill may lead the front into a poor basin. This swarm does not follow it there.
    """
    is_usable = unguided.cv < np.inf
    if not is_usable.any():
        return swarm.sample(_N_PARTICLES)
    independent = PlusSwarm(
        swarm.space,
        swarm.random_state,
        pop_size=min(_N_PARTICLES, int(is_usable.sum())),
        constraints=Constraints(swarm.constraints.n_ieq, swarm.constraints.n_eq),
        inertia=swarm.inertia,
        c1=swarm.c1,
        c2=swarm.c2,
    )
    independent.budget_left = len(unguided)  # A short run follows few leaders.
    independent.spent = swarm.spent
    independent.absorb(unguided.take(is_usable.nonzero()[0]))
    return independent.propose()


@np.errstate(all="ignore")
def has_stalled(evaluated: Points, n_own: int, random_state: Generator) -> bool:
    """Tell whether the latest evaluations have added almost no hypervolume.

    Only the last `n_own` are the search's own. The order of imported rows says nothing.
    """
    points = with_plain_objectives(evaluated)
    is_feasible = points.cv == 0
    earlier = points.F[:-_STALL_WINDOW][is_feasible[:-_STALL_WINDOW]]
    if n_own < _STALL_WINDOW or len(earlier) == 0:
        return False
    F = points.F[is_feasible]
    rays = Rays.from_reference_point(objective_scale(F, points.F), random_state)
    return rays.hypervolume(F) < (1 + _STALL_GAIN) * rays.hypervolume(earlier)


def jumps(front: Floats, space: Space, random_state: Generator) -> Floats:
    """Return points of the front with a random value in one variable.

    Half of the time it is a variable along which the front runs. That may lead to a piece of the
    front that the models cannot foresee, such as a feasible island. Others lead to other basins.
    """
    X, first, second = random_state.choice(front, (3, _N_JUMPS))
    variable = np.full(len(X), random_state.integers(X.shape[1]))
    if len(front) > 1 and random_state.random() < 0.5:
        ranges = np.where(space.high > space.low, space.high - space.low, 1.0)
        apart = np.abs(space.warp(first) - space.warp(second)) / ranges
        variable = (apart + 1e-9 * random_state.random(apart.shape)).argmax(axis=1)
    rows = np.arange(len(X))
    X[rows, variable] = space.sample(len(X), random_state)[rows, variable]
    return X
