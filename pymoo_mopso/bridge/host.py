"""pymoo's interface around a `Swarm`.

Making `Individual` objects costs more than a swarm's whole generation. So `next()` hands arrays
straight to the problem, and `pop`, `off` and `opt` are built when they are read. Whenever anyone
could see the difference, and for ask and tell, pymoo's ordinary path runs instead. Both paths
go through the swarm's `propose` and `absorb`, so their results are identical.
"""

import copy
import operator
import time
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.util.misc import termination_from_tuple

from ..core.arrays import Floats
from ..core.checks import whole_number
from ..core.pareto import row_keys
from ..core.points import Points
from ..swarm.loop import Swarm
from ..swarm.space import MixedSpace
from . import checkpoints, told
from .elementwise import tolerant
from .populations import from_individuals, from_outputs
from .schedule import Schedule, evaluation_limit, is_used_up
from .start import split
from .views import Origin, plain, view_of

_OUTPUTS = ["F", "G", "H"]
_POPULATION_HOOKS = (
    "infill",
    "advance",
    "_initialize_infill",
    "_initialize_advance",
    "_infill",
    "_advance",
)


class FailedEvaluationWarning(UserWarning):
    """Some evaluations gave NaN or infinity, or were never told. Issued once a run."""


class _Shown:
    """An attribute that is set to `Points` and reads as a `Population`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, host: "Host", value: Population | None) -> None:
        if self.name == "pop" and host._swarm is not None and value is not None and len(value):
            host._take_members(value)
        else:
            host._shown[self.name] = value
            host._views.pop(self.name, None)

    def __get__(self, host: "Host | None", owner: type | None = None) -> Any:
        if host is None:
            return self
        points = host._shown[self.name]
        if not isinstance(points, Points):
            return points
        if self.name not in host._views:
            space = host.swarm.space
            origin = Origin(space, points, host.swarm.archive) if self.name == "pop" else None
            host._views[self.name] = view_of(points, space, host.problem.n_ieq_constr, origin)
        return host._views[self.name]


class Host(Algorithm):
    """Runs the swarm that a subclass has put in `_swarm`, under pymoo's whole interface."""

    pop = _Shown()
    off = _Shown()
    opt = _Shown()

    problem: Any
    random_state: Any
    termination: Any
    start_time: Any
    archive: Any
    history: Any
    n_iter: Any
    is_initialized: bool

    _swarm: Swarm | None = None
    _pending: Floats | None = None  # The generation that `next` or a bare `ask` has proposed.
    _pending_has_raised = False
    _n_eval_when_proposed = 0  # With `ask(n)`: that, plus the points told since.
    _n_told = 0  # Since the last generation ended.
    _has_warned = False
    _is_reporting = False
    _paused: dict[str, Any] | None = None

    def __init__(self, **kwargs: Any) -> None:
        self._shown: dict[str, Points | Population | None] = {}
        self._views: dict[str, Population] = {}
        self._schedule = Schedule()
        super().__init__(**kwargs)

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

    def _follow_changes(self) -> None:
        """Pass on to the swarm whatever the user has changed since the last step."""
        raise NotImplementedError

    # Running.

    def run(self) -> Result:
        self._wake()
        return super().run()

    def has_next(self) -> bool:
        if self._swarm is None or isinstance(self.termination, tuple | str):
            self._wake()
        return not self.termination.has_terminated()

    def next(self) -> None:
        X = self._proposal()
        if len(X) == 0 or self._is_unobserved():
            self._take_in(self._evaluated(X), X, Individual.default_config()["cv_eps"])
            self._pending = None
            self._end_generation()
        else:
            infills = self.infill()
            self._guarded(self.evaluator.eval, self.problem, infills, algorithm=self)
            if isinstance(self.swarm.space, MixedSpace) and len(infills) == len(X):
                infills.set("X", self.swarm.space.decode(X))  # The problem had these very dicts.
            self.advance(infills=infills)

    def result(self) -> Result:
        self.swarm  # noqa: B018  # Refuses an algorithm that is not set up.
        if self.start_time is None:
            self.start_time = time.time()
        self._views.clear()  # A callback may have written into what it read.
        res = super().result()
        res.pop, res.opt = plain(res.pop), plain(res.opt)
        if res.opt is not None and np.isnan(res.opt[0].F).any():
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        return res

    def reevaluate(self) -> None:
        """Evaluate all that the swarm remembers again, after the problem has changed."""
        if not self.is_initialized:
            return
        known = np.concatenate([each.X for each in self.swarm.remembered()])
        last = {key: row for row, key in enumerate(row_keys(known))}
        X, place = known[list(last.values())], {key: row for row, key in enumerate(last)}
        again = Population.new(X=self.swarm.space.decode(X))
        with tolerant(self.problem):
            self.evaluator.eval(self.problem, again, algorithm=self)
        new = from_individuals(self.problem, X, list(again), self.n_iter)
        self.swarm.revise(lambda old: new.take(np.array([place[k] for k in row_keys(old.X)], int)))
        self._show(new)

    # Ask and tell.

    def ask(self, n: int | None = None) -> Population:
        """Return the generation that waits to be told; or `n` new points, whatever is still out."""
        if n is None:
            return self.infill()
        n = whole_number("n", n)
        self._before_proposing()
        self._pending = None  # A generation that is out may come back in parts from now on.
        if not self.is_initialized and self.swarm.remembered():  # A warm start informs at once.
            X = self.swarm.space.xl[None][:0]
            self._take_in(self._evaluated(X), X, 0.0)
            self.is_initialized = True
        X = self.swarm.propose(n)
        asked = Population.new(X=self.swarm.space.decode(X))
        for individual, x in zip(asked, X, strict=True):
            individual.data.update(n_gen=self.n_iter, n_iter=self.n_iter, asked=x.copy())
        return asked

    def infill(self) -> Population:
        if len(self._proposal()) == 0 and not self.is_initialized:  # An evaluated warm start.
            self.next()
        return super().infill()

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._wake()
        if self.start_time is None:
            raise RuntimeError("call ask() before tell(); earlier designs belong in sampling=")
        infills, was_pending = told.as_population(infills), self._pending is not None
        (self._advance if self.is_initialized else self._initialize_advance)(infills, **kwargs)
        if self.archive is not None:
            self.archive = self.archive.add(infills)
        if self._pending is None:
            self.is_initialized = True
            whole = was_pending or self._n_told >= self.swarm.generation_size
            if (whole or is_used_up(self)) and (was_pending or self.has_next()):
                self._end_generation()
        return self.opt if self.has_next() else self.result()

    def _initialize(self) -> None:
        if self.start_time is None or self.n_iter is None:  # Asking again must not restart it.
            super()._initialize()

    def _infill(self) -> Population:
        return Population.new(X=self.swarm.space.decode(self._proposal()))

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        # Everything that can refuse comes before anything changes.
        answer = told.answer(self.problem, self.swarm, self._pending, infills, self.n_iter)
        new = answer.points
        if not self.swarm.out and _repeats(new, self._shown["off"]):
            raise RuntimeError("these points were told already: call ask() before each tell()")
        if not answer.closes:
            self._n_eval_when_proposed += len(new)
            self.evaluator.n_eval = max(self.evaluator.n_eval, self._n_eval_when_proposed)
        elif self.evaluator.n_eval == self._n_eval_when_proposed:  # Evaluated elsewhere.
            self.evaluator.n_eval += len(new)
        for individual in infills:
            individual.evaluated.update(_OUTPUTS)
        # pymoo's epsilon constraint handling speaks through the individuals' config.
        tolerance = infills[0].config.get("cv_eps", 0.0) if len(infills) else 0.0
        self._take_in(new, answer.proposed, tolerance)
        self._n_told += len(new)
        if answer.closes:
            self._pending = None

    def _initialize_infill(self) -> Population:
        return Host._infill(self)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        Host._advance(self, infills, **kwargs)

    def _set_optimum(self) -> None:
        """Do nothing: `_show` has set it."""

    def _take_over(self, points: Points) -> None:
        """Count an earlier run's evaluations as this one's, and go on from them."""
        self._before_proposing()
        self.evaluator.n_eval += len(points)
        self.n_iter = max(self.n_iter, len(points) // self.swarm.generation_size)
        drawn = self.sampling is None or isinstance(self.sampling, Sampling)
        self.swarm.withdraw(points.X, len(points) if drawn else 0)
        # The earlier run has used this seed's numbers.
        entropy = [len(points), *self.random_state.integers(2**32, size=4)]
        self.random_state = np.random.default_rng(entropy)
        self.is_initialized = True
        self._before_proposing()
        self.swarm.absorb(points)
        self._show(self.swarm.particles.position)
        self._end_generation()

    # Copies and checkpoints.

    def __getstate__(self) -> dict[str, Any]:
        return checkpoints.saved(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        checkpoints.restore(self, state)

    def __copy__(self) -> "Host":
        """Share the problem and the user's objects, but not the state of the run."""
        clone = object.__new__(type(self))
        clone.__setstate__(self.__getstate__())
        shared = {id(each): each for name, each in vars(self).items() if not name.startswith("_")}
        del shared[id(self.random_state)]
        memo = {**shared, id(self): clone}
        clone._swarm, clone.random_state = copy.deepcopy((self._swarm, self.random_state), memo)
        for name in ("evaluator", "termination", "_schedule"):
            setattr(clone, name, copy.copy(getattr(self, name)))
        return clone

    # The steps that both paths share.

    def _wake(self) -> None:
        self.swarm  # noqa: B018  # Refuses an algorithm that is not set up.
        if isinstance(self.termination, tuple | str):
            self.termination = termination_from_tuple(self.termination)
        if self._paused is not None:
            checkpoints.resume(self)
        self._follow_changes()

    def _before_proposing(self) -> None:
        self._wake()
        swarm = self.swarm
        if self.is_initialized:
            swarm.spent = self._schedule.update(self)
        else:
            self._initialize()
        swarm.room = self._room()
        if not swarm.out:
            self._n_eval_when_proposed = self.evaluator.n_eval

    def _room(self) -> float:
        return evaluation_limit(self.termination) - self.evaluator.n_eval

    def _proposal(self) -> Floats:
        if self._pending is None:
            self._before_proposing()
            self._pending, self._pending_has_raised = self.swarm.propose(), False
            if self.is_initialized and len(self._pending) == 0:  # No new point is left.
                self.termination.terminate()
        elif self._paused is not None:
            self._wake()
        return self._pending

    def _is_unobserved(self) -> bool:
        """Tell whether nothing of the user's would ever see this generation's `Population`."""
        evaluator = self.evaluator
        return (
            type(evaluator) is Evaluator
            and evaluator.callback is None
            and evaluator.evaluate_values_of == _OUTPUTS
            and vars(evaluator).keys().isdisjoint(("eval", "_eval"))
            and self.archive is None
            and vars(self).keys().isdisjoint(_POPULATION_HOOKS)
            and _hooks_of(type(self)) == _OWN_HOOKS
        )

    def _evaluated(self, X: Floats) -> Points:
        problem = self.problem
        if len(X) == 0:
            return from_individuals(problem, X, [], self.n_iter)
        out = self._guarded(
            problem.evaluate,
            self.swarm.space.decode(X),
            return_values_of=_outputs_of(problem),
            return_as_dictionary=True,
            algorithm=self,
        )
        self.evaluator.n_eval += len(X)
        return from_outputs(problem, X, out, self.n_iter)

    def _guarded(self, evaluate: Any, *args: Any, **kwargs: Any) -> Any:
        """Evaluate. Points that raise are tried once more, and then given up for new ones."""
        try:
            if not self.problem.elementwise:
                return evaluate(*args, **kwargs)
            with tolerant(self.problem):
                return evaluate(*args, **kwargs)
        except Exception:
            if self._pending_has_raised and self._pending is not None:
                self.swarm.out.claim(self._pending)
                self._pending = None
            self._pending_has_raised = True
            raise

    def _take_in(self, new: Points, proposed: Floats, tolerance: float) -> None:
        if not self._has_warned and np.count_nonzero(new.cv):
            self._warn_of_failures(new)
        swarm = self.swarm
        if not self.is_initialized and self.archive is not None:
            for known in swarm.remembered():
                view = view_of(known, swarm.space, self.problem.n_ieq_constr)
                self.archive = self.archive.add(plain(view))
        swarm.constraints.granted = tolerance
        swarm.absorb(new, proposed)
        self._show(new)

    def _take_members(self, population: Population) -> None:
        """Take in those of a population assigned to `pop` that the swarm does not have."""
        swarm, members = self.swarm, list(population)
        held = {key for each in swarm.remembered() for key in row_keys(each.X)}
        X = swarm.space.encode([each.X for each in members], "pop")
        new = [each for each, key in zip(members, row_keys(X), strict=True) if key not in held]
        X, known = split([each.X for each in new], new, self.problem, swarm.space, "pop")
        if len(X):
            swarm.suggest(X)
        if known is not None and self.is_initialized:
            swarm.absorb(known)
            self._show(self._shown["off"])
        elif known is not None:
            swarm.start_with(known)

    def _show(self, new: Points | Population | None) -> None:
        swarm = self.swarm
        position, optimum = swarm.particles.position, swarm.archive
        self._shown, self._views = {"off": new, "pop": position, "opt": optimum}, {}
        if len(optimum) == 0 and len(position):
            # pymoo's displays and terminations need an optimum with a finite violation.
            stand_in = view_of(position.take(np.array([0])), swarm.space, self.problem.n_ieq_constr)
            self.opt = plain(stand_in).set("CV", np.array([[np.finfo(float).max]]))

    def _end_generation(self) -> None:
        self.is_initialized, self._n_told, self._is_reporting = True, 0, True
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
            entry = copy.copy(self)
            entry.history = entry.callback = entry.display = None
            entry._paused = {**(entry._paused or {}), "bar": False}
            memo = {id(each): each for each in (self.problem, self.sampling)}
            # pymoo's wrappers hold the algorithm a second time, with these three.
            memo |= dict.fromkeys(map(id, (self.history, self.callback, self.display)))
            self.history.append(copy.deepcopy(entry, memo))
        self.callback(self)
        self.n_iter += 1

    def _warn_of_failures(self, new: Points) -> None:
        if n := np.count_nonzero(new.cv == np.inf):
            self._has_warned = True
            warnings.warn(
                f"{n} of {len(new)} evaluations in generation {self.n_iter} failed (NaN, inf or "
                "not told). Failed points are left out of the search and the result; "
                "this run will not warn again.",
                FailedEvaluationWarning,
                stacklevel=2,
            )


_hooks_of = operator.attrgetter(*_POPULATION_HOOKS)
_OWN_HOOKS = _hooks_of(Host)


def _outputs_of(problem: Problem) -> list[str]:
    """Spare a plain, unconstrained problem the empty G and H that pymoo's evaluator asks for."""
    plain = type(problem).do is Problem.do and problem.callback is None
    return ["F"] if plain and not problem.n_constr else list(_OUTPUTS)


def _repeats(new: Points, last: Points | Population | None) -> bool:
    return isinstance(last, Points) and set(row_keys(new.X)) <= set(row_keys(last.X))
