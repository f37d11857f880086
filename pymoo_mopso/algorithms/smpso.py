"""SMPSO, the speed-constrained swarm, as jMetal has it."""

import numpy as np
from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.arguments import warn_if_unused
from ..bridge.options import SwarmOptions, showing_options
from ..core.arrays import Floats
from ..core.checks import number_pair
from ..operators import (
    PolynomialTurbulence,
    crowding_tournament,
    prune_one_at_a_time,
    unless_dominated,
)
from ..operators.bounds import reverse
from ..swarm.loop import Swarm


class SpeedConstrainedSwarm(Swarm):
    """Draws its pulls for each particle, and constricts and limits the velocity."""

    def accelerate(self, V: Floats, cognitive: Floats, social: Floats) -> Floats:
        r1, r2, u1, u2 = self.random_state.random((4, len(social), 1))
        c1, c2 = (low + u * (high - low) for (low, high), u in ((self.c1, u1), (self.c2, u2)))
        V = self.current_inertia() * V + c1 * r1 * cognitive + c2 * r2 * social
        limit = (self.space.high - self.space.low) / 2
        return (constriction(c1 + c2) * V).clip(-limit, limit)


@showing_options
class SMPSO(SwarmAlgorithm):
    """The speed-constrained swarm of Nebro, Durillo, García-Nieto, Coello Coello, Luna and Alba.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 100, or `pop_size` if more.
        inertia: One constant, or the inertia at the start and at the end of the run.
        c1, c2: The intervals from which each particle draws the pull of its personal best and
            of its leader, or constants.
        eta: The distribution index of the polynomial mutation; higher means shorter steps.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = SpeedConstrainedSwarm
    _usual_archive_size = 100
    _coefficient = staticmethod(number_pair)

    def __init__(
        self,
        pop_size: int = 100,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = 0.1,
        c1: float | tuple[float, float] = (1.5, 2.5),
        c2: float | tuple[float, float] = (1.5, 2.5),
        eta: float = 20.0,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        self.parts = Parts(
            leader=crowding_tournament,
            personal_best=unless_dominated,
            turbulence=PolynomialTurbulence(eta),
            pruning=prune_one_at_a_time,
            bound_handling=reverse,
        )
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        warn_if_unused(SMPSO, "eta", eta, ["turbulence"], kwargs)


def constriction(phi: Floats) -> Floats:
    """Return the factor on the whole velocity: 1 up to φ = 4, and beyond that negative."""
    large = np.maximum(phi, 4.0)
    return np.where(phi > 4.0, 2.0 / (2.0 - large - np.sqrt(large * (large - 4.0))), 1.0)
