"""CSS-MOPSO, the cross-searching swarm (section 3.3)."""

from dataclasses import dataclass

from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.arguments import warn_if_unused
from ..bridge.options import OptionsWithoutPersonalBest, showing_options
from ..core.arrays import Floats
from ..core.checks import part
from ..operators import (
    GaussianTurbulence,
    alternating_neighbor,
    if_dominating,
    prune_one_at_a_time,
    smallest_angle,
)
from ..operators.bounds import clip
from ..operators.leaders import Leader
from ..swarm.loop import Swarm


@dataclass(eq=False, repr=False)
class CrossSearchingSwarm(Swarm):
    """A second leader pulls where the personal best would."""

    second_leader: Leader = alternating_neighbor

    def attractors(self) -> tuple[Floats, Floats]:
        return self.chosen_by(self.leader), self.chosen_by(self.second_leader)


@showing_options
class CSSMOPSO(SwarmAlgorithm):
    """The swarm of Chiu, Sun, Hsieh and Lin, with two social leaders and no personal best.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of `leader` (gBest1) and of `second_leader` (gBest2).
        sigma: The deviation of the Gaussian mutation, as a share of a variable's range.
        second_leader: A leader rule to use for gBest2.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = CrossSearchingSwarm

    def __init__(
        self,
        pop_size: int = 20,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.9, 0.4),
        c1: float = 1.49445,
        c2: float = 1.49445,
        sigma: float = 0.01,
        second_leader: Leader | None = None,
        **kwargs: Unpack[OptionsWithoutPersonalBest],
    ) -> None:
        self.parts = Parts(
            leader=smallest_angle,
            personal_best=if_dominating,
            turbulence=GaussianTurbulence(sigma),
            pruning=prune_one_at_a_time,
            bound_handling=clip,
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        warn_if_unused(CSSMOPSO, "sigma", sigma, ["turbulence"], kwargs)
        if kwargs.get("personal_best") is not None:
            raise TypeError("CSSMOPSO has no personal_best; replace its second_leader instead")
        self.second_leader = part("second_leader", second_leader, alternating_neighbor)
