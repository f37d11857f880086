"""MOPSO with an adaptive grid (section 3.2)."""

from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.arguments import warn_if_unused
from ..bridge.options import SwarmOptions, showing_options
from ..operators import FadingTurbulence, GridPruning, GridRoulette, coin_flip
from ..operators.bounds import reverse


@showing_options
class MOPSO(SwarmAlgorithm):
    """The adaptive-grid swarm of Coello Coello, Pulido and Lechuga.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the personal best and of the leader.
        mutation_rate: How long turbulence lasts, from 0 (none) to 1.
        divisions: The number of grid intervals along each objective.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    def __init__(
        self,
        pop_size: int = 20,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        mutation_rate: float = 0.5,
        divisions: int = 30,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        self.parts = Parts(
            leader=GridRoulette(divisions),
            personal_best=coin_flip,
            turbulence=FadingTurbulence(mutation_rate),
            pruning=GridPruning(divisions),
            bound_handling=reverse,
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        warn_if_unused(MOPSO, "mutation_rate", mutation_rate, ["turbulence"], kwargs)
        warn_if_unused(MOPSO, "divisions", divisions, ["leader", "pruning"], kwargs)
