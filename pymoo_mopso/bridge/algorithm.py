"""The pymoo `Algorithm` that holds a `Swarm`.

Making `Individual` objects costs more than a swarm's whole generation. So `next()` hands arrays
straight to the problem, and `pop`, `off` and `opt` are built when they are read. Whenever anyone
could see the difference, pymoo's ordinary path through ask and tell runs instead. The swarm gets
the same points on both paths, so their results are identical.
"""

import dataclasses
import operator
import time
from collections.abc import Callable, Iterable
from numbers import Number
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.misc import termination_from_tuple
from typing_extensions import Unpack

from ..checkpoints import state
from ..core.arrays import Floats
from ..core.checks import number, number_pair, part, true_or_false, whole_number
from ..core.coefficients import Coefficient
from ..core.pareto import is_among, row_keys
from ..core.points import Points
from ..core.user_code import program_output
from ..operators.bounds import BOUND_HANDLINGS, BoundHandling, clip
from ..operators.leaders import Leader, crowding_roulette
from ..operators.personal_best import PersonalBest, less_crowded
from ..operators.pruning import PRUNINGS, Pruning, prune_one_at_a_time
from ..operators.turbulence import FadingTurbulence, Turbulence
from ..problem.design import has_cheap_outputs
from ..problem.elementwise import filling_blanks
from ..problem.schema import Schema
from ..problem.variables import bounds_of, space_of
from ..records.evaluations import PENDING
from ..records.individuals import OUTPUTS, from_points
from ..records.judge import LEARNT, Judgement, Verdict, judge
from ..swarm.constraints import Constraints
from ..swarm.loop import Swarm
from ..swarm.space import MixedSpace, Space
from ..swarm.trials import Trials
from ..tables.reading import are_dicts, is_table
from . import copies, told, told_table
from .arguments import checked_elimination, checked_log_scale, refuse_misplaced, refuse_unknown
from .bookkeeper import Bookkeeper
from .cheap import CheapOutputs
from .display import SwarmOutput
from .evaluating import POPULATION_HOOKS, evaluated, failed, hooks_of, is_plain, refuse_lost_runner
from .failures import FailureCount, warn_of_dynamic_problem, warn_of_early_end
from .operators import Adapter
from .options import PymooOptions, showing_options
from .resuming import Past, Record
from .schedule import (
    DEFAULT_EVALUATIONS,
    Schedule,
    evaluation_limit,
    is_used_up,
    stops_on_stagnation,
)
from .start import Start, checked_sampling, start_of
from .views import Shown, filled_in, view_of
from .warm_start import from_rows, warn_of_outside

_NO_OPTIMUM = np.finfo(float).max  # The violation of a stand-in, while every point has failed.


class Parts(NamedTuple):
    """An algorithm's own parts, each of which the user's argument of that name replaces."""

    leader: Leader = crowding_roulette
    personal_best: PersonalBest = less_crowded
    turbulence: Turbulence = FadingTurbulence()
    pruning: Pruning = prune_one_at_a_time
    bound_handling: BoundHandling = clip


@showing_options
class SwarmAlgorithm(Algorithm):
    """The base of every algorithm here: a pymoo `Algorithm` that holds a `Swarm`.

    To write a new one, subclass it and name your `Swarm` in the class attribute `swarm_class`.
    Each field of that swarm follows the algorithm's attribute of the same name, if there is one.

    Args:
        pop_size: The number of particles.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        inertia: The inertia at the start and at the end of the run, or one constant.
        c1, c2: The pull of the personal best and of the leader.
        **kwargs: `sampling`, `repair`, `log_scale` and the other arguments of every swarm.
    """

    swarm_class: ClassVar[type[Swarm]] = Swarm
    parts = Parts()
    variables_only = False  # In checkpoints from before the argument.

    inertia = Coefficient(bounds=(0.0, 1.0))
    c1 = Coefficient(bounds=(0.5, 3.0))
    c2 = Coefficient(bounds=(0.5, 3.0))

    pop = Shown()
    off = Shown()
    opt = Shown()
    n_failed = FailureCount()

    problem: Any
    random_state: Any
    termination: Any
    start_time: Any
    archive: Any
    output: Any
    history: Any
    n_iter: Any
    is_initialized: bool

    _usual_archive_size = 200
    _usual_evaluations = DEFAULT_EVALUATIONS
    _coefficient: Callable[[str, Any], Any] = staticmethod(number)
    _SINCE_VERSION_1: ClassVar[dict[str, Any]] = {"log_scale": ()}

    _swarm: Swarm | None = None
    _past: Past | None = None
    _structure: str | None = None
    _generation_has_raised = False
    _has_warned = False
    _is_reporting = False  # Whether the display or a callback is running.
    _paused: dict[str, Any] | None = None  # In a copy, until it goes on: how it was interrupted.

    def __init__(
        self,
        pop_size: int = 20,
        archive_size: int | None = None,
        *,
        inertia: float | tuple[float, float] = (0.4, 0.0),
        c1: Any = 1.49445,
        c2: Any = 1.49445,
        leader: Leader | None = None,
        personal_best: PersonalBest | None = None,
        turbulence: Turbulence | Mutation | None = None,
        mutation: Mutation | None = None,
        pruning: Pruning | str | None = None,
        bound_handling: BoundHandling | str | None = None,
        sampling: Any = None,
        variables_only: bool = False,
        repair: Any = None,
        eliminate_duplicates: DuplicateElimination | bool | None = None,
        log_scale: Iterable[Any] | str | int | None = None,
        **kwargs: Unpack[PymooOptions],
    ) -> None:
        parts = self.__dict__.pop("parts", self.parts)  # A subclass may have built its own.
        refuse_unknown(type(self), kwargs)
        if isinstance(kwargs.get("archive"), Number):
            raise TypeError("archive takes a pymoo Archive of your own; did you mean archive_size?")
        if mutation is not None and turbulence is not None:
            raise TypeError("give mutation or turbulence, not both: they name the same part")
        if isinstance(sampling, PermutationRandomSampling):
            self._allow("permutations")
        self._shown: dict[str, Points | Population | None] = {}
        self._views: dict[str, Population] = {}
        self._schedule = Schedule()
        super().__init__(**kwargs)
        self.pop_size = whole_number("pop_size", pop_size)
        if archive_size is None:
            archive_size = max(self._usual_archive_size, self.pop_size)
        self.archive_size = whole_number("archive_size", archive_size)
        self.inertia = number_pair("inertia", inertia, most=1.0)
        self.c1, self.c2 = self._coefficient("c1", c1), self._coefficient("c2", c2)
        self.leader = part("leader", leader, parts.leader)
        self.personal_best = part("personal_best", personal_best, parts.personal_best)
        self.turbulence = part(
            "turbulence", turbulence, part("mutation", mutation, parts.turbulence)
        )
        self.pruning = part("pruning", pruning, parts.pruning, PRUNINGS)
        self.bound_handling = part(
            "bound_handling", bound_handling, parts.bound_handling, BOUND_HANDLINGS
        )
        self.sampling = checked_sampling(sampling)
        self.variables_only = true_or_false("variables_only", variables_only)
        self.repair = part("repair", repair, None)
        self.eliminate_duplicates = checked_elimination(eliminate_duplicates)
        self.log_scale = checked_log_scale(log_scale)
        self._settings: tuple[Any, ...] = ()  # What the swarm was last given.

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> "SwarmAlgorithm":
        """Prepare a run on a problem without evaluating anything, and return the algorithm.

        It takes pymoo's `termination`, `seed`, `callback` and so on. `minimize` calls it for you.
        """
        refuse_misplaced(type(self), kwargs)
        whole_number("the problem's n_obj", problem.n_obj)
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or ("n_eval", self._usual_evaluations)
        if self.output is None:
            self.output = SwarmOutput() if problem.n_obj > 1 else SingleObjectiveOutput()
        super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)
        # Not in `_setup`, which pymoo's constraint-handling wrappers replace.
        if not self.is_initialized:
            self._swarm = self._paused = self.start_time = None
            try:
                self._begin(start_of(self, self._first_size()))
            except Exception:
                self.problem = self._swarm = None  # So that `minimize` sets it up again.
                raise
            warn_of_dynamic_problem(self)
        return self

    @property
    def swarm(self) -> Swarm:
        """The search itself, once `setup` has run."""
        if self._swarm is None:
            raise RuntimeError("call setup(problem) first")
        return self._swarm

    @property
    def spent(self) -> float:
        """The share of the run, from 0 to 1, that the latest move's schedules were set to."""
        return self._schedule.spent

    def has_next(self) -> bool:
        """Tell whether the termination is still to be met."""
        if self._swarm is None or isinstance(self.termination, tuple | str):
            self._wake()
        return not self.termination.has_terminated()

    def result(self) -> Result:
        """Return the result so far: `X`, `F` and `opt` are the archive, and `pop` the swarm."""
        if self._has_only_old_results():
            begun = copies.shallow_copy(self)  # This run stays as it is.
            begun._before_proposing()
            begun._begin_with_old_results()
            return begun.result()
        if self.start_time is None:
            self.start_time = time.time()
        self._views.clear()  # A callback may have written into what it read.
        res = super().result()
        res.pop, res.opt = filled_in(res.pop), filled_in(res.opt)
        if res.opt is not None and len(self.swarm.archive) == 0:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        return res

    def __getstate__(self) -> dict[str, Any]:
        return state.saved(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        state.restore(self, saved)

    def __reduce__(self) -> tuple[Any, ...]:
        return state.pickled(self)

    def __copy__(self) -> "SwarmAlgorithm":
        return copies.shallow_copy(self)

    # Runs that evaluate their own points.

    def run(self) -> Result:
        """Go on until the termination is met, and return the result."""
        self._wake()
        return super().run()

    def next(self) -> None:
        """Propose and evaluate one generation."""
        X, problem, space = self._pending_generation(), self.problem, self.swarm.space
        if len(X) == 0 or self._is_unobserved():
            new = self._guarded(evaluated, self, X)
            trials = Bookkeeper(self).settle_generation(new)
            self._take_in(new, trials, Individual.default_config()["cv_eps"])
            self._end_generation()
        else:
            infills = self.infill()
            self._guarded(self.evaluator.eval, problem, infills, algorithm=self)
            if isinstance(space, MixedSpace) and len(infills) == len(X):
                infills.set("X", space.decode(X))  # The problem had these very dicts.
            self.advance(infills=infills)

    def reevaluate(self) -> None:
        """Evaluate all that the swarm remembers again, after the problem has changed."""
        if not self.is_initialized:
            return
        refuse_lost_runner(self.problem)
        known = np.concatenate([each.X for each in self.swarm.remembered()])
        last = {key: row for row, key in enumerate(row_keys(known))}
        X, place = known[list(last.values())], {key: row for row, key in enumerate(last)}
        again = Population.new(X=self.swarm.space.decode(X))
        with filling_blanks(self.problem):
            self.evaluator.eval(self.problem, again, algorithm=self)
        new = Bookkeeper(self).count_again(
            told.points_in(list(again), X, self.problem, self.n_iter)
        )
        self._past = Past.of(self.problem)
        self.swarm.revise(lambda old: new.take(np.array([place[k] for k in row_keys(old.X)], int)))
        self._show(new)

    def _is_unobserved(self) -> bool:
        """Tell whether nothing of the user's would ever see this generation's `Population`."""
        return (
            is_plain(self.evaluator)
            and self.archive is None
            and vars(self).keys().isdisjoint(POPULATION_HOOKS)
            and hooks_of(type(self)) == _OWN_HOOKS
        )

    def _guarded(self, evaluate: Any, *args: Any, **kwargs: Any) -> Any:
        """Evaluate. Points that raise are tried once more, and then given up for new ones."""
        refuse_lost_runner(self.problem)
        try:
            if not self.problem.elementwise:
                return evaluate(*args, **kwargs)
            with filling_blanks(self.problem):
                return evaluate(*args, **kwargs)
        except Exception as error:
            if (said := program_output(error)) and hasattr(error, "add_note"):  # From Python 3.11.
                error.add_note(f"The program said:\n{said}")
            if self._generation_has_raised:
                Bookkeeper(self).give_up_generation()
            self._generation_has_raised = True
            raise

    # Ask and tell.

    def ask(self, n: int | None = None) -> Population:
        """Return points to evaluate. Set their `F`, and any `G` and `H`, and give them to `tell`.

        Args:
            n: The number of new points, however many are still pending. Without it, you get the
                next generation, and the same one again until it is told.
        """
        if n is None:
            return self.infill()
        n, swarm = whole_number("n", n), self.swarm
        self._before_proposing()
        if self._has_only_old_results():  # They inform at once.
            self._begin_with_old_results()
        X = swarm.propose(n)
        return told.asked(self, X, swarm.ledger.latest(len(X)))

    def tell(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take back evaluated points, in any order and grouping.

        They are individuals; or a table as for `sampling`, with your own names and signs.
        """
        if isinstance(infills, Record):
            return self._take_over(infills)
        if not (is_table(infills) or are_dicts(infills)):
            return self.advance(infills, **kwargs)
        self._wake()
        self._refuse_unasked()
        table = told_table.read(infills, self.problem, self.swarm, self._known_past().aside)
        self.swarm.add_training_data(*table.partial.training_data())
        with Bookkeeper(self).settling_rows(table.keys):
            return self.advance(table.finished, **kwargs)

    def _refuse_unasked(self) -> None:
        if self.start_time is None:
            raise RuntimeError("call ask() before tell(); earlier designs belong in sampling=")

    def infill(self) -> Population:
        if len(self._pending_generation()) == 0 and not self.is_initialized:
            self.next()  # The whole first generation came evaluated.
        return super().infill()

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._wake()
        self._refuse_unasked()
        infills, ledger = told.as_population(infills), self.swarm.ledger
        was_generation = ledger.generation is not None
        (self._advance if self.is_initialized else self._initialize_advance)(infills, **kwargs)
        if self.archive is not None:
            X = self.swarm.space.encode([each.X for each in infills], "tell()")
            self.archive = self.archive.add(infills[self.swarm.space.holds(X)])
        if ledger.generation is None:
            self.is_initialized = True
            is_due = ledger.n_in_generation >= self.swarm.generation_size or is_used_up(self)
            if was_generation or (is_due and self.has_next()):
                self._end_generation()
        return self.opt if self.has_next() else self.result()

    def _infill(self) -> Population:
        return told.asked(self, self._pending_generation(), self.swarm.ledger.generation_numbers)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        # Everything that can refuse comes before anything changes.
        answer = told.answer(self.problem, self.swarm, infills, self.n_iter, self._shown["off"])
        if len(answer.points) == 0 and not answer.is_generation:
            return
        points, trials = Bookkeeper(self).settle(answer)
        for individual in infills:
            individual.evaluated.update(OUTPUTS)
        # pymoo's epsilon constraint handling speaks through the individuals' config.
        tolerance = infills[0].config.get("cv_eps", 0.0) if len(infills) else 0.0
        if (is_outside := np.logical_or.reduce(self.swarm.space.outside(points.X), axis=1)).any():
            self._set_aside(points.take(is_outside.nonzero()[0]))
            points, trials = points.take((~is_outside).nonzero()[0]), trials.take(~is_outside)
        self._take_in(points, trials, tolerance)

    def _set_aside(self, points: Points) -> None:
        """Keep told points that lie outside the bounds for the models, and name them."""
        schema = Schema.of(self.problem, self.swarm.space)
        rows = judge(from_points(points, schema), schema)
        self._past = self._known_past().keeping(rows)
        self.swarm.add_training_data(*rows.training_data())
        warn_of_outside(rows)

    def _initialize_infill(self) -> Population:
        return SwarmAlgorithm._infill(self)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        SwarmAlgorithm._advance(self, infills, **kwargs)

    # Setting up, and following changes.

    def _first_size(self) -> int:
        """Return how many points to ask of the user's `Sampling`."""
        return self.pop_size

    def _allow(self, structure: str) -> None:
        """Refuse variables that this swarm's moves would make invalid."""
        raise ValueError(
            f"sampling gives {structure}, which the moves of {type(self).__name__} would break; "
            "MOPSOCDRPlus searches them"
        )

    def _begin(self, start: Start) -> None:
        # A repair can put right what a move does to a subset.
        if start.structure == "permutations" or (start.structure and self.repair is None):
            self._allow(start.structure)
        self._new_swarm(start.space)
        self._past = Past.of(self.problem)
        self._suggest_first(start.X, 0 if start.old is None else self._take_old(start.old))

    def _suggest_first(self, X: Floats, n_known: int) -> None:
        self.swarm.budget_left = self._budget_left()
        if (missing := self.swarm.first_size(n_known) - len(X) - n_known) > 0:
            X = np.concatenate((X, self.swarm.first_points(missing)))
        self.swarm.suggest(X)

    def _new_swarm(self, space: Space) -> Swarm:
        constraints = Constraints(self.problem.n_ieq_constr, self.problem.n_eq_constr)
        self._swarm = self.swarm_class(space, self.random_state, constraints=constraints)
        fields = {each.name for each in dataclasses.fields(self.swarm_class)}
        self._followed = sorted(
            fields.intersection(vars(self)) - {"space", "constraints", "mutation"}
        )
        self._settings, self._bounds = (), bounds_of(self.problem)
        self._follow_changes()
        return self._swarm

    def _follow_changes(self) -> None:
        settings = operator.attrgetter(*self._followed)(self)
        if not (self._settings and all(map(operator.is_, settings, self._settings))):
            for name in ("pop_size", "archive_size"):
                whole_number(name, getattr(self, name))
            vars(self.swarm).update(zip(self._followed, settings, strict=True), **self._on_arrays())
            self._settings = settings
        if (bounds := bounds_of(self.problem)) != self._bounds:
            old = self.swarm.space
            self.swarm.rebound(space_of(self.problem, old.kinds[0], self.log_scale))
            self._bounds = bounds
            if self.is_initialized:
                self._show(self._shown["off"])

    def _on_arrays(self) -> dict[str, Any]:
        """Return the swarm's fields that come from pymoo's operators."""
        rule, mutates = self.eliminate_duplicates, isinstance(self.turbulence, Mutation)
        own_rule = isinstance(rule, DuplicateElimination)
        return {
            "repair": None if self.repair is None else Adapter(self.repair, self).repair,
            "mutation": Adapter(self.turbulence, self).mutate if mutates else None,
            "eliminate_duplicates": Adapter(rule, self).repeats if own_rule else rule,
            "cheap_outputs": CheapOutputs(self) if has_cheap_outputs(self.problem) else None,
        }

    # Evaluations from elsewhere.

    def _known_past(self) -> Past:
        return self._past or Past.of(self.problem)  # An old checkpoint has none.

    def _take_old(self, old: Judgement) -> int:
        """Take in the user's old results, at no cost. Return how many stand for a first sample."""
        swarm, old = self.swarm, Bookkeeper(self).enter(old)
        self._past = self._known_past().keeping(old)
        swarm.add_training_data(*old.training_data())
        known = old.take(old.has(*LEARNT)).points()
        if len(known) and self.is_initialized:
            swarm.learn(known, Trials.loose(known.X))
            self._show(self._shown["off"])
        elif len(known):
            swarm.start_with(known)
        return len(known) if old.has(Verdict.USABLE).any() else 0

    def _has_only_old_results(self) -> bool:
        return not self.is_initialized and bool(self.swarm.remembered())

    def _begin_with_old_results(self) -> None:
        nothing = failed(self.problem, self.swarm.suggested[:0], 1)
        self._take_in(nothing, Trials.loose(nothing.X), 0.0)
        self.is_initialized = True

    def _take_members(self, population: Population) -> None:
        """Take in those of a population assigned to `pop` that the swarm does not have."""
        swarm, members = self.swarm, list(population)
        held = {key for each in swarm.remembered() for key in row_keys(each.X)}
        X = swarm.space.encode([each.X for each in members], "pop")
        new = [each for each, key in zip(members, row_keys(X), strict=True) if key not in held]
        schema = Schema.of(self.problem, swarm.space)
        old, X = from_rows([each.X for each in new], new, schema, 0, "pop")
        if len(X):
            swarm.suggest(X)
        self._take_old(old.take(~old.has(Verdict.TO_RUN)))

    def _take_over(self, record: Record) -> None:
        """Learn the rows that this run has not seen, and count those that it has not counted."""
        designs, new_numbers = record.designs, record.new_numbers
        if new_numbers:
            self.swarm.renumber(lambda each: [new_numbers.get(n, n) for n in each.numbers.tolist()])
            self._past = self._past and self._past.renumbered(new_numbers)
        is_seen, is_pending = Bookkeeper(self).has_seen(designs), designs.has(Verdict.PENDING)
        is_new = designs.evaluations.is_paid & (designs.status != PENDING)
        is_new &= ~is_seen | (self.evaluator.n_eval == 0)
        if record.is_new_problem:
            self._start_afresh(designs.take(designs.status != PENDING))
        swarm, is_learnt = self.swarm, designs.has(*LEARNT)
        is_unseen = is_learnt & ~is_seen & (not record.is_new_problem)
        trials = Bookkeeper(self).take_over(record, is_new)
        swarm.add_training_data(*designs.training_data())
        again = designs.X[designs.best_incomplete(self.pop_size * record.has_changed)]
        if is_new.any() or is_unseen.any() or len(again) or record.is_new_problem:
            is_drawn = self.sampling is None or isinstance(self.sampling, Sampling)
            done = designs.X[is_learnt | is_pending]
            swarm.withdraw(done, is_drawn * int(np.count_nonzero(is_learnt | is_pending | is_new)))
            if len(again):
                swarm.suggest(again[~is_among(again, swarm.suggested)])
            # The earlier runs have used this seed's numbers.
            entropy = [record.last_number, *self.random_state.integers(2**32, size=4)]
            self.random_state = np.random.default_rng(entropy)
            self._initialize()
            self.n_iter = max(self.n_iter, self.evaluator.n_eval // swarm.generation_size)
        if (is_unseen | (is_new & is_learnt)).any():
            self.is_initialized = True
            self._before_proposing()
            swarm.learn(designs.take(is_unseen).points(), trials.take(is_unseen))
            self._show(swarm.particles.position)
            self._end_generation()
        elif len(swarm.ledger):
            self._before_proposing()
        if self.is_initialized:  # Under the numbers that the points have now.
            self._show(swarm.particles.position)

    def _start_afresh(self, old: Judgement) -> None:
        """Go on with a changed problem, in a new swarm that starts from all that is known."""
        earlier, schema = self.swarm, old.schema
        waiting = Schema(earlier.space, schema.goals).decode(earlier.suggested)
        X = schema.encode(waiting, len(earlier.suggested))
        self.problem, self._shown["off"] = schema.problem, None
        self._begin(Start(schema.space, X[schema.space.holds(X)], self._structure, old))
        Bookkeeper(self).carry_on(earlier.ledger)

    # Before an evaluation.

    def _wake(self) -> None:
        self.swarm  # noqa: B018  # Refuses an algorithm that is not set up.
        if isinstance(self.termination, tuple | str):
            self.termination = termination_from_tuple(self.termination)
        if self._paused is not None:
            state.resume(self)
        self._follow_changes()

    def _initialize(self) -> None:
        if self.start_time is None or self.n_iter is None:  # Asking again must not restart it.
            super()._initialize()

    def _budget_left(self) -> float:
        return evaluation_limit(self.termination) - self.evaluator.n_eval

    def _before_proposing(self) -> None:
        self._wake()
        swarm = self.swarm
        if self.is_initialized:
            swarm.spent = self._schedule.update(self)
        else:
            self._initialize()
        swarm.budget_left = self._budget_left()
        if swarm.constraints.n_eq:
            swarm.constraints.must_progress = stops_on_stagnation(self.termination)
        Bookkeeper(self).follow_evaluator()

    def _pending_generation(self) -> Floats:
        """Return the generation that waits for its values; a new one, if none does."""
        ledger = self.swarm.ledger
        if ledger.generation is not None:
            if self._paused is not None:
                self._wake()
            return ledger.generation.X
        self._before_proposing()
        X, self._generation_has_raised = self.swarm.propose(), False
        if self.is_initialized and len(X) == 0:  # No new point is left.
            if self.has_next() and not is_used_up(self):
                warn_of_early_end(self)
            self.termination.terminate()
        return X

    # After it.

    def _take_in(self, new: Points, trials: Trials, tolerance: float) -> None:
        """Let the swarm learn from evaluated trials, forgiving a violation up to `tolerance`."""
        swarm = self.swarm
        if not self.is_initialized and self.archive is not None:
            for known in swarm.remembered():
                view = view_of(known, swarm.space, self.problem.n_ieq_constr)
                self.archive = self.archive.add(filled_in(view))
        swarm.constraints.granted = tolerance
        swarm.learn(new, trials)
        self._show(new)

    def _show(self, new: Points | Population | None) -> None:
        swarm = self.swarm
        position, optimum = swarm.particles.position, self._optimum()
        self._shown, self._views = {"off": new, "pop": position, "opt": optimum}, {}
        if len(optimum) == 0 and len(position):
            # pymoo's displays and terminations need an optimum with a finite violation.
            stand_in = view_of(position.take(np.array([0])), swarm.space, self.problem.n_ieq_constr)
            self.opt = filled_in(stand_in).set("CV", np.array([[_NO_OPTIMUM]]))

    def _optimum(self) -> Points:
        """Return what `opt` and the result show."""
        return self.swarm.archive

    def _set_optimum(self) -> None:
        """Do nothing: `_show` has set it."""

    def _end_generation(self) -> None:
        self.is_initialized = self._is_reporting = True
        Bookkeeper(self).end_generation()
        try:
            self._post_advance()
        except BaseException:
            self.n_iter += 1  # The generation is over, even if a callback raises.
            raise
        finally:
            self._is_reporting = False
        if not self.has_next():
            self.finalize()

    def _post_advance(self) -> None:
        """Do as pymoo does, but let the entries of the history share the problem."""
        self._set_optimum()
        self.termination.update(self)
        self.display(self)
        if self.save_history:
            self.history.append(copies.history_entry(self))
        self.callback(self)
        self.n_iter += 1


_OWN_HOOKS = hooks_of(SwarmAlgorithm)
