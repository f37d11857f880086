"""MOPSO-CDR+, this package's own variant."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from typing_extensions import Unpack

from ..bridge.algorithm import Parts, SwarmAlgorithm
from ..bridge.operators import Adapter, is_pymoos
from ..bridge.options import SwarmOptions, showing_options
from ..bridge.preferences import PreferenceArguments, PreferenceRun
from ..core.arrays import Floats
from ..core.checks import true_or_false, whole_number
from ..operators import JumpTurbulence, less_crowded, prune_by_contribution, rank_tournament
from ..operators.bounds import stop
from ..swarm.plus import PlusSwarm
from ..swarm.regime import Regime, choose_regime

_USUAL_POP_SIZE = 100


class _PlusRun(PreferenceRun):
    """Chooses the swarm's regime and crossover from the algorithm's arguments."""

    def allow(self, structure: str) -> None:
        """Accept any structure."""

    def suggest_first(self, X: Floats, n_known: int) -> None:
        swarm = cast(PlusSwarm, self.swarm)
        if swarm.operators_only:
            if len(X) + n_known == 0:
                X = swarm.space.sample(swarm.pop_size, swarm.random_state)
            swarm.examples = swarm.known([X])
        super().suggest_first(X, n_known)

    def preference_arguments(self) -> tuple[Any, Any, Any]:
        return self.algorithm.ref_dirs, self.algorithm.ref_points, self.algorithm.epsilon

    def watched(self) -> Any:
        return super().watched(), self.algorithm.dynamic

    def derived_fields(self) -> dict[str, Any]:
        plus, fields = self.algorithm, super().derived_fields()
        crossover, mutates = plus.crossover, isinstance(plus.turbulence, Mutation)
        if self.structure == "permutations":
            if not mutates:
                fields["mutation"] = Adapter(InversionMutation(), plus).mutate
            if crossover is None and self.swarm.space.xl.min() == 0:
                crossover = OrderCrossover()
        # A crossover of the user's own may guard a rule that nothing here can see.
        own = crossover is not None and not is_pymoos(crossover)
        guarded = own and (mutates or len(self.swarm.space.discrete) > 0)
        return fields | {
            "crossover": None if crossover is None else Adapter(crossover, plus).cross,
            "regime": self._regime(operators_only=self.structure is not None or guarded),
        }

    def _regime(self, operators_only: bool) -> Regime:
        plus, preference = self.algorithm, self.preference()
        space, is_dynamic = self.swarm.space, bool(plus.dynamic)
        return choose_regime(space, plus.pop_size, operators_only, preference, is_dynamic)


@showing_options
class MOPSOCDRPlus(SwarmAlgorithm):
    """The swarm for thousands of evaluations, which replaces NSGA-II and its relatives.

    Each particle makes one of six kinds of move. Moves that have lately improved the front are
    chosen more often. It is the only swarm here that searches permutations. Without a termination,
    a run has 40,000 evaluations.

    It is this package's own variant, and not a method of the MOPSO-CDR paper.

    Args:
        pop_size: The number of particles: by default 100, or the number of `ref_dirs`.
        archive_size: The most points in the result: by default 100, or `pop_size` if more; or
            the number of `ref_dirs`.
        ref_dirs: Reference directions, one a row, as from pymoo's `get_reference_directions`. The
            result has the best design for each. They lead from the ideal point, through objectives
            that are scaled to the front's ranges.
        ref_points: One target or several, around which the result gathers; they may lie on either
            side of the front. Each is a row in the units of F, or a dict with the names and signs
            of a `DesignProblem`, such as `{"mass": 5, "stiffness": 300}`.
        epsilon: The distance between neighbouring designs around a target, as a share of the
            front's ranges; by default 0.001.
        dynamic: Whether the problem may change during the run. Each generation then evaluates a
            few known designs again, from the budget. If their values differ, the swarm discards
            all older values and follows the front. Do not use it on a noisy problem.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the two leaders on a flight, which starts at the personal best.
        crossover: A pymoo `Crossover`, in place of the swarm's own.
        n_offsprings: The points in each generation after the first; by default `pop_size`.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = PlusSwarm
    parts = Parts(rank_tournament, less_crowded, JumpTurbulence(), prune_by_contribution, stop)

    ref_dirs: Any = None  # A subclass may have set these four before it calls `__init__`.
    ref_points: Any = None
    epsilon: float | None = None
    dynamic = False

    _usual_archive_size = 100
    _run_class = _PlusRun

    def __init__(
        self,
        pop_size: int | None = None,
        archive_size: int | None = None,
        *,
        ref_dirs: ArrayLike | None = None,
        ref_points: ArrayLike | Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        epsilon: float | None = None,
        dynamic: bool = False,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        crossover: Crossover | None = None,
        n_offsprings: int | None = None,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        if isinstance(pop_size, np.ndarray) and pop_size.ndim == 2:
            raise TypeError(
                "the first argument is pop_size; name the array, as in MOPSOCDRPlus(ref_dirs=...) "
                "or MOPSOCDRPlus(ref_points=...)"
            )
        checked = PreferenceArguments.checked(ref_dirs, ref_points, epsilon)
        if epsilon is not None and ref_points is None:
            raise ValueError("epsilon is the spacing of designs around ref_points: give those too")
        for name, value in checked._asdict().items():  # A subclass may have set its own.
            setattr(self, name, getattr(self, name) if value is None else value)
        self.dynamic = true_or_false("dynamic", dynamic) or self.dynamic
        if pop_size is None:
            pop_size = _USUAL_POP_SIZE if checked.ref_dirs is None else len(checked.ref_dirs)
        if archive_size is None and checked.ref_dirs is not None:
            archive_size = len(checked.ref_dirs)
        super().__init__(pop_size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        if not isinstance(crossover, Crossover | None):
            raise TypeError(f"crossover must be a pymoo Crossover instance, not {crossover!r}")
        self.crossover = crossover
        self.n_offsprings = (
            n_offsprings if n_offsprings is None else whole_number("n_offsprings", n_offsprings)
        )
        checked.refuse_small_archive(self.archive_size)
        if self.pruning is not prune_by_contribution and (
            ref_dirs is not None or ref_points is not None
        ):
            raise ValueError("ref_dirs and ref_points decide which designs stay: leave out pruning")
