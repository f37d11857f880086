"""MOPSO-CDR+, this package's own variant."""

import pickle
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, cast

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
from ..bridge.preferences import PreferenceArguments
from ..bridge.start import Start
from ..core.arrays import Floats
from ..core.checks import true_or_false, whole_number
from ..core.user_code import tell_user
from ..operators import JumpTurbulence, less_crowded, prune_by_contribution, rank_tournament
from ..operators.bounds import stop
from ..swarm.plus import PlusSwarm
from ..swarm.regime import Regime, choose_regime

_USUAL_POP_SIZE = 100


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

    ref_dirs: Any = None  # These four are missing from the checkpoints of 0.4.0 and earlier.
    ref_points: Any = None
    epsilon: float | None = None
    dynamic = False

    _usual_archive_size = 100
    _regime_arguments = b""  # What the regime was last chosen from.
    _SINCE_VERSION_1: ClassVar = {"log_scale": (), "crossover": None, "n_offsprings": None}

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
        if self._has_own_pruning and (ref_dirs is not None or ref_points is not None):
            raise ValueError("ref_dirs and ref_points decide which designs stay: leave out pruning")

    @property
    def _has_own_pruning(self) -> bool:
        return self.pruning is not prune_by_contribution

    @property
    def _has_preference(self) -> bool:
        return self.ref_dirs is not None or self.ref_points is not None

    def _follow_changes(self) -> None:
        # These are compared by value, as a user may write into an array or a dict of targets.
        arguments = pickle.dumps((self.ref_dirs, self.ref_points, self.epsilon, self.dynamic))
        if arguments != self._regime_arguments:
            self._regime_arguments, self._settings = arguments, ()
            if self._has_preference and self._has_own_pruning:
                tell_user("MOPSOCDRPlus ignores ref_dirs and ref_points beside your own pruning")
        super()._follow_changes()

    def _regime(self, operators_only: bool) -> Regime:
        preference = None
        if self._has_preference and not self._has_own_pruning:
            checked = PreferenceArguments.checked(self.ref_dirs, self.ref_points, self.epsilon)
            preference = checked.preference_for(self.problem, self.archive_size)
        space, is_dynamic = self.swarm.space, bool(self.dynamic)
        return choose_regime(space, self.pop_size, operators_only, preference, is_dynamic)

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
        return fields | {
            "crossover": None if crossover is None else Adapter(crossover, self).cross,
            "regime": self._regime(operators_only=self._structure is not None or guarded),
        }
