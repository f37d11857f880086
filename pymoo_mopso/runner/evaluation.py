"""One evaluation of one point, wherever it runs."""

import time
import traceback
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from ..bridge.elementwise import tolerant
from ..bridge.populations import from_outputs
from ..core.user_code import definition_of, describe, placed

OK, INVALID, ERROR, TIMEOUT, CRASHED = "ok", "invalid", "error", "timeout", "crashed"


@dataclass
class Outcome:
    """How an evaluation ended, and the problem's outputs if it returned."""

    status: str
    started: float
    seconds: float
    outputs: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    traceback: str = ""


def evaluate(problem: Problem, x: Any, ticket: str = "") -> Outcome:
    """Evaluate a point. Its `ticket` keeps an executor from reusing an earlier attempt's result."""
    started, clock = time.time(), time.perf_counter()
    try:
        with tolerant(problem, LoopedElementwiseEvaluation()):
            out = problem.evaluate(np.array([x.copy()]), return_as_dictionary=True)
        failed = from_outputs(problem, np.empty((1, 0)), out, 0).cv[0] == np.inf
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - clock
        return Outcome(ERROR, started, seconds, {}, describe(error), traceback.format_exc())
    outputs = {key: v[0] if np.shape(v)[:1] == (1,) else v for key, v in out.items()}
    cause = placed("a value is NaN, infinite or missing", definition_of(problem)) if failed else ""
    return Outcome(INVALID if failed else OK, started, time.perf_counter() - clock, outputs, cause)
