"""One evaluation of one point, wherever it runs."""

import inspect
import math
import os
import pickle
import time
import traceback
import uuid
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from ..bridge.evaluating import refuse_moved_points
from ..core.user_code import definition_of, describe, placed, program_output
from ..core.values import as_text
from ..problem.design import MissingOutputError, goals_of
from ..problem.elementwise import filling_blanks
from ..problem.keys import NUMBER
from ..records.evaluations import ERROR, OK, Evaluations, Outputs
from ..records.individuals import STANDARD_KEYS, evaluations_of
from ..records.judge import assessed
from .folders import Folder, inside, sharing_error, tidy
from .generators import reseed
from .loaded_code import LoadedCode
from .sending import CannotEvaluateError

_INTERPRETER = uuid.uuid4().hex  # Processes on two machines may have the same pid.


class Task(NamedTuple):
    """A point to evaluate.

    Attributes:
        number: The point's number; as a rule 0 for a check of a point that has its values.
        attempt: Counts from 1, for a point or through all checks.
        entropy: The run's share in the seed of the evaluation's generator.
        home: The run's own process, and the `id` of the problem there.
        folder: Where to evaluate, if not in the worker's current folder.
        code: The user's code in the run's own process, unless the worker is sure to have that.
    """

    x: Any
    number: int
    attempt: int
    entropy: int
    home: tuple[str, int]
    folder: Folder | None = None
    code: LoadedCode | None = None


def this_process() -> str:
    """Return a name that no other process has."""
    return f"{_INTERPRETER}-{os.getpid()}"


def evaluate(problem: Problem, task: Task) -> Evaluations:
    """Evaluate a point. Whatever the problem raises becomes the outcome."""
    is_own_process = task.home[0] != this_process()
    if task.folder and not is_own_process:
        raise sharing_error("this executor evaluates in the run's own")
    if task.code and is_own_process:
        task.code.check(problem)
    if is_own_process or task.home[1] != id(problem):
        reseed(problem, (task.number, task.attempt), is_own_process)
    outcome = _evaluated(problem, task)
    if task.folder:
        tidy(task.folder, outcome.traceback[0] or outcome.error[0])
    if is_own_process:
        outcome = outcome.changed(
            outputs=[*map(_sendable, outcome.outputs)], derived=[*map(_sendable, outcome.derived)]
        )
    return outcome


def _evaluated(problem: Problem, task: Task) -> Evaluations:
    started, clock, goals = time.time(), time.perf_counter(), goals_of(problem)
    try:
        with (
            inside(task.folder) if task.folder else nullcontext(),
            filling_blanks(problem, LoopedElementwiseEvaluation()),
        ):
            X, keywords = np.array([task.x.copy()]), _keywords(problem, task)
            out = problem.evaluate(X, return_as_dictionary=True, **keywords)
        refuse_moved_points(out)
        values = [v for key, n in goals.sizes.items() if n for v in out[key].reshape(n).tolist()]
        others = {
            key: v[0] if np.shape(v)[:1] == (1,) else v
            for key, v in out.items()
            if key not in STANDARD_KEYS
        }
        outcome = evaluations_of({}, [(values, others)], goals, status=[OK])
        if not all(map(math.isfinite, values)):
            outcome = assessed(outcome, goals)[0]
        if outcome.has_failed[0]:
            outcome = outcome.all_with(error=placed(outcome.error[0], definition_of(problem)))
    except CannotEvaluateError:
        raise
    except (Exception, SystemExit) as error:
        outcome = Evaluations.of(
            {}, [error.outputs if isinstance(error, MissingOutputError) else {}]
        )
        outcome = outcome.all_with(
            status=ERROR,
            error=describe(error),
            traceback=traceback.format_exc() + program_output(error),
        )
    return outcome.all_with(started=started, seconds=time.perf_counter() - clock)


def lost(problem: Problem, status: str, cause: str, started: float, place: str = "") -> Evaluations:
    """Return the outcome of an evaluation that never came back."""
    error = placed(cause, place or definition_of(problem))
    return Evaluations.of({}, [{}]).all_with(
        status=status, error=error, started=started, seconds=time.time() - started
    )


def lacks_an_output(outcome: Evaluations) -> bool:
    """Tell whether an output was not given at all, as after a slip that would fail every point."""
    return outcome.error[0].startswith(MissingOutputError.__name__)


def _sendable(outputs: Outputs) -> Outputs:
    """Return the outputs with text in place of any that could not reach another process."""
    sendable = dict(outputs)
    for name, value in outputs.items():
        if not (isinstance(value, np.ndarray | np.generic) and value.dtype != object):
            try:
                pickle.loads(pickle.dumps(value))
            except Exception:
                sendable[name] = as_text(value)
    return sendable


def _keywords(problem: Problem, task: Task) -> dict[str, Any]:
    """Return the evaluation's number and generator, as far as the problem asks for them."""
    if not problem.requires_kwargs:
        return {}
    generator = np.random.default_rng([task.entropy, task.number, task.attempt])
    offered = {NUMBER: task.number, "random_state": generator}
    taken = inspect.signature(problem._evaluate).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in taken.values())
    return {name: value for name, value in offered.items() if takes_all or name in taken}
