"""MOPSO-CDR, the paper's own method (section 4)."""

from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.arguments import warn_if_unused
from ..bridge.options import SwarmOptions, showing_options
from ..operators import FadingTurbulence, crowding_roulette, less_crowded, prune_one_at_a_time
from ..operators.bounds import clip
from ..swarm.loop import Swarm


class CDRSwarm(Swarm):
    """Algorithm 1 as printed: the turbulence comes before the flight."""

    turbulence_first = True


@showing_options
class MOPSOCDR(SwarmAlgorithm):
    """MOPSO-CDR, the swarm with crowding distance and roulette wheel, as in its paper.

    The paper is by Santana, Pontes and Bastos-Filho. The method is quick on smooth problems; on
    multimodal or tightly constrained ones, take `MOPSOCDRPlus`. Without a termination, a run has
    40,000 evaluations.

    By default it prunes `"one_at_a_time"`, and its `bound_handling` is `"clip"`. The version
    that gives the paper's tables comes from `pymoo_mopso.study.algorithms_under`.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the personal best and of the leader.
        mutation_rate: How long turbulence lasts, from 0 (none) to 1.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = CDRSwarm

    def __init__(
        self,
        pop_size: int = 20,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        mutation_rate: float = 0.5,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        self.parts = Parts(
            leader=crowding_roulette,
            personal_best=less_crowded,
            turbulence=FadingTurbulence(mutation_rate),
            pruning=prune_one_at_a_time,
            bound_handling=clip,
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        warn_if_unused(MOPSOCDR, "mutation_rate", mutation_rate, ["turbulence"], kwargs)
