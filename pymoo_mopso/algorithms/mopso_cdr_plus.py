"""MOPSO-CDR+, this package's own variant."""

from typing import Any, ClassVar, cast

from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.operators import Adapter, is_pymoos
from ..bridge.options import SwarmOptions, showing_options
from ..bridge.start import Start
from ..core.arrays import Floats
from ..core.checks import whole_number
from ..operators import JumpTurbulence, less_crowded, prune_by_contribution, rank_tournament
from ..operators.bounds import stop
from ..swarm.plus import PlusSwarm
from ..swarm.regime import choose_regime


@showing_options
class MOPSOCDRPlus(SwarmAlgorithm):
    """The swarm for thousands of evaluations, and the safest swap for NSGA-II.

    Each particle makes one of six kinds of move. Moves that have lately improved the front are
    chosen more often. It is the only swarm here that searches permutations. Without a termination,
    a run has 40,000 evaluations.

    It is this package's own variant, and not a method of the MOPSO-CDR paper.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 100, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the two leaders on a flight, which starts at the personal best.
        crossover: A pymoo `Crossover`, in place of the swarm's own.
        n_offsprings: The points in each generation after the first; by default `pop_size`.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = PlusSwarm
    parts = Parts(rank_tournament, less_crowded, JumpTurbulence(), prune_by_contribution, stop)

    _usual_archive_size = 100
    _SINCE_VERSION_1: ClassVar = {"log_scale": (), "crossover": None, "n_offsprings": None}

    def __init__(
        self,
        pop_size: int = 100,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        crossover: Crossover | None = None,
        n_offsprings: int | None = None,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        if not isinstance(crossover, Crossover | None):
            raise TypeError(f"crossover must be a pymoo Crossover instance, not {crossover!r}")
        self.crossover = crossover
        self.n_offsprings = (
            n_offsprings if n_offsprings is None else whole_number("n_offsprings", n_offsprings)
        )

    def _allow(self, structure: str) -> None:
        self._structure = structure

    def _begin(self, start: Start) -> None:
        self._structure = None
        super()._begin(start)

    def _suggest_first(self, X: Floats, n_known: int) -> None:
        swarm = cast(PlusSwarm, self.swarm)
        if swarm.operators_only:
            if len(X) + n_known == 0:
                X = swarm.space.sample(self.pop_size, self.random_state)
            swarm.examples = swarm.known([X])
        super()._suggest_first(X, n_known)

    def _on_arrays(self) -> dict[str, Any]:
        fields, crossover = super()._on_arrays(), self.crossover
        mutates = isinstance(self.turbulence, Mutation)
        if self._structure == "permutations":
            if not mutates:
                fields["mutation"] = Adapter(InversionMutation(), self).mutate
            if crossover is None and self.swarm.space.xl.min() == 0:
                crossover = OrderCrossover()
        # A crossover of the user's own may guard a rule that nothing here can see.
        own = crossover is not None and not is_pymoos(crossover)
        guarded = own and (mutates or len(self.swarm.space.discrete) > 0)
        operators_only = self._structure is not None or guarded
        return fields | {
            "crossover": None if crossover is None else Adapter(crossover, self).cross,
            "regime": choose_regime(self.swarm.space, self.pop_size, operators_only),
        }
