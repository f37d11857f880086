"""m-DNPSO, the dynamic neighbourhood swarm with extended memory (section 3.1)."""

from typing import Any

from pymoo.core.problem import Problem
from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.arguments import warn_if_unused
from ..bridge.options import SwarmOptions, showing_options
from ..operators import DynamicNeighborhood, if_dominating, no_turbulence, prune_one_at_a_time
from ..operators.bounds import bounce
from ..swarm.loop import Swarm


class RandomInertiaSwarm(Swarm):
    """Draws its inertia anew in each generation."""

    def current_inertia(self) -> float:
        low, high = self.inertia
        return low + (high - low) * self.random_state.random()


@showing_options
class MDNPSO(SwarmAlgorithm):
    """The dynamic neighbourhood swarm of Hu, Eberhart and Shi, for exactly two objectives.

    The first objective defines the neighbourhood, and the second is optimised within it.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        inertia: The interval from which each generation's inertia is drawn, or one constant.
        c1, c2: The pull of the personal best and of the leader.
        n_neighbors: The size of the neighbourhood, the paper's m.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = RandomInertiaSwarm

    def __init__(
        self,
        pop_size: int = 20,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.5, 1.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        n_neighbors: int = 10,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        self.parts = Parts(
            leader=DynamicNeighborhood(n_neighbors),
            personal_best=if_dominating,
            turbulence=no_turbulence,
            pruning=prune_one_at_a_time,
            bound_handling=bounce,  # Without a mutation, a clipped swarm sticks to a bound.
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        warn_if_unused(MDNPSO, "n_neighbors", n_neighbors, ["leader"], kwargs)

    def setup(self, problem: Problem, *args: Any, **kwargs: Any) -> SwarmAlgorithm:
        if problem.n_obj != 2:
            raise ValueError(
                f"MDNPSO is defined for exactly two objectives; this problem has {problem.n_obj}"
            )
        return super().setup(problem, *args, **kwargs)
