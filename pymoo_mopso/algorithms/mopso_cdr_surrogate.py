"""MOPSO-CDR with surrogate models, this package's own variant for costly evaluations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike
from pymoo.core.population import Population
from typing_extensions import Unpack

from ..bridge.algorithm import SwarmAlgorithm
from ..bridge.evaluating import workers_of
from ..bridge.failures import warn_of_noise
from ..bridge.operators import repair_of
from ..bridge.options import SwarmOptions, showing_options
from ..bridge.prediction import Prediction, prediction_for
from ..bridge.preferences import PreferenceArguments, PreferenceRun
from ..bridge.schedule import is_used_up
from ..core.arrays import Floats
from ..core.checks import true_or_false
from ..core.points import Points
from ..operators import prune_by_contribution
from ..problem.design import goals_of
from ..surrogate.features import n_columns
from ..surrogate.search import SurrogateSwarm
from ..swarm.space import Space
from .mopso_cdr_plus import MOPSOCDRPlus

USUAL_EVALUATIONS = 200
_USUAL_GENERATION = 5
_MOST_COLUMNS = 5000  # Of the models: one for a variable, or for each option of a choice.


class SurrogateRun(PreferenceRun):
    """Lets the swarm learn within a generation, and reports the front of its estimates."""

    swarm: SurrogateSwarm

    def preference_arguments(self) -> tuple[Any, Any, Any]:
        return None, self.algorithm.ref_points, None

    def derived_fields(self) -> dict[str, Any]:
        return super().derived_fields() | {"preference": self.preference()}

    def first_size(self) -> int:
        n_var, pop_size = self.algorithm.problem.n_var, self.algorithm.pop_size
        return SurrogateSwarm.initial_size(n_var, pop_size, self.budget_left)

    def new_swarm(self, space: Space) -> None:
        if (n := n_columns(space.ordering_numbers())) > _MOST_COLUMNS:
            raise ValueError(
                f"the problem has {n:,} variables and options, and MOPSOCDRSurrogate models at "
                f"most {_MOST_COLUMNS:,}; take MOPSOCDRPlus"
            )
        super().new_swarm(space)

    def suggest_first(self, X: Floats, n_known: int) -> None:
        with self.in_steps():
            super().suggest_first(X, n_known)

    @contextmanager
    def in_steps(self) -> Iterator[None]:
        """Meanwhile, let the swarm propose as many points at a time as there are workers."""
        swarm, pop_size = self.swarm, self.algorithm.pop_size
        if isinstance(self.algorithm.termination, tuple | str):
            self.wake()
        swarm.step = self._step_size()
        if swarm.step and self.budget_left == math.inf:
            # Generations may be what the user counts, so each keeps its size.
            swarm.step = max(1, min(swarm.step, pop_size - swarm.ledger.n_in_generation))
        try:
            yield
        finally:
            swarm.step = None

    def _step_size(self) -> int | None:
        """Return how many points to evaluate at a time, or None for a whole generation."""
        algorithm = self.algorithm
        if not algorithm.follows_workers or algorithm.pop_size != _USUAL_GENERATION:
            return None
        n_workers = workers_of(algorithm.problem)
        # The user's model may be too slow to fit after every point.
        return None if n_workers == 1 and algorithm.model is not None else n_workers

    def optimum(self) -> Points:
        return self.swarm.front

    def show(self, new: Points | Population | None) -> None:
        """Let `off` hold the whole generation."""
        swarm, earlier = self.swarm, self.views.shown["off"]
        is_in_steps = swarm.step and new is not earlier
        if is_in_steps and isinstance(new, Points) and isinstance(earlier, Points):
            new = earlier.join(new) if swarm.ledger.n_in_generation > len(new) else new
        super().show(new)

    def end_generation(self) -> None:
        algorithm, swarm = self.algorithm, self.swarm
        is_short = swarm.ledger.n_in_generation < algorithm.pop_size
        goes_on = algorithm.is_initialized and algorithm.n_iter > 1 and algorithm.has_next()
        if not (swarm.step and is_short and goes_on and not is_used_up(algorithm)):
            swarm.step = None  # A callback may ask for points itself.
            self.warn_if_noisy()
            super().end_generation()

    def warn_if_noisy(self) -> None:
        """Issue the run's one `NoiseWarning`, if the swarm has found evidence of noise."""
        if evidence := self.swarm.noise_watch.take_evidence():
            output, *values = evidence
            term = goals_of(self.algorithm.problem).terms[output]
            warn_of_noise(term.name, *map(term.output_from, values))


@showing_options
class MOPSOCDRSurrogate(SwarmAlgorithm):
    """The swarm for a few hundred evaluations: it searches cheap models of the problem first.

    It is this package's own variant, and not a method of the MOPSO-CDR paper. It never passes an
    evaluation limit, and takes 200 evaluations by default. It refuses more than 5,000 variables and
    options together.

    Args:
        pop_size: The points that are evaluated together. By default, as many as the problem's
            `elementwise_runner` has workers, or else one; a generation and `ask()` then have five.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        ref_points: One target or several, as for `MOPSOCDRPlus`. Three quarters of the models'
            points then go towards them. The result still has every non-dominated design, unless
            there are more than `archive_size`; then those nearest to the targets stay.
        model: A regressor with `fit(X, y)` and `predict(X)`, as in scikit-learn, in place of the
            radial basis functions. Each objective and constraint gets a copy, which sees
            variables from 0 to 1 and scaled values.
        noisy: Whether the same point may give other values next time. The result is then chosen
            by the models' estimates, and its F and G are those. Each of its individuals also has
            `F_measured`, `G_measured`, `F_std`, `G_std` and `n_measured`. Without it, F and G are
            evaluations, and no point is evaluated twice.
        inertia, c1, c2: As for `MOPSOCDRPlus`. They shape the swarm's flights, which are some of
            the models' candidates and some of the points that need no model.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class = SurrogateSwarm
    parts = MOPSOCDRPlus.parts

    ref_points: Any = None  # A subclass may have set it before it calls `__init__`.

    _usual_evaluations = USUAL_EVALUATIONS
    _run_class = SurrogateRun
    _swarm_run: SurrogateRun

    def __init__(
        self,
        pop_size: int | None = None,
        archive_size: int | None = None,
        *,
        ref_points: ArrayLike | Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        model: Any = None,
        noisy: bool = False,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: float = 1.49445,
        c2: float = 1.49445,
        **kwargs: Unpack[SwarmOptions],
    ) -> None:
        noisy = true_or_false("noisy", noisy)
        size = _USUAL_GENERATION if pop_size is None else pop_size
        super().__init__(size, archive_size, inertia=inertia, c1=c1, c2=c2, **kwargs)
        checked = PreferenceArguments.checked(None, ref_points, None)
        checked.refuse_small_archive(self.archive_size)
        if ref_points is not None and self.pruning is not prune_by_contribution:
            raise ValueError("ref_points decides which designs stay: leave out pruning")
        self.ref_points = self.ref_points if ref_points is None else checked.ref_points
        usable = all(callable(getattr(model, name, None)) for name in ("fit", "predict"))
        if model is not None and (isinstance(model, type) or not usable):
            raise TypeError(f"model must be an instance with fit and predict, not {model!r}")
        if noisy and self.eliminate_duplicates is None:
            self.eliminate_duplicates = False  # A replicate is worth having.
        self.model, self.noisy, self.follows_workers = model, noisy, pop_size is None

    def predict(self, X: Any) -> Prediction:
        """Return what the Gaussian processes expect at some points, and how sure they are.

        Call it on `res.algorithm`, or during a run, which it does not change.

        Args:
            X: One point or several, in the problem's form; or a `Population`, or a table.
        """
        if not self._swarm_run.is_set_up:
            raise RuntimeError(
                "predict() needs a run: minimize runs a copy, which is res.algorithm"
            )
        return prediction_for(X, self.problem, self._swarm_run.swarm, repair_of(self))

    def next(self) -> None:
        """Evaluate a generation in steps, each of as many points as there are workers."""
        swarm, goes_on = self._swarm_run.swarm, True
        while goes_on:
            n_before = swarm.ledger.n_in_generation
            with self._swarm_run.in_steps():
                super().next()
                goes_on = swarm.step is not None and swarm.ledger.n_in_generation > n_before
