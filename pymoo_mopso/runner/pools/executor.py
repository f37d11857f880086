"""Evaluations on an executor in the manner of `concurrent.futures`."""

import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from pymoo.core.problem import Problem

from ..evaluation import CRASHED, ERROR, Outcome, Task, evaluate, lost
from ..sending import CannotEvaluateError
from .base import Flight, ForeignPool, Report


class ExecutorPool(ForeignPool):
    """The user's executor. Its futures need no more than a `result` method."""

    def __init__(
        self, problem: Problem, executor: Any, n_workers: int | None, timeout: float | None
    ) -> None:
        super().__init__(problem, timeout)
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self._size: int = n_workers or getattr(executor, "_max_workers", 0)
        if not self._size:
            raise ValueError("give n_workers: this executor does not say how many it has")
        self._executor = executor
        # Otherwise time counts from a submission, until a future is seen to be running.
        self._shows_starts = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)

    def n_workers(self) -> int:
        return self.free_of(self._size)

    def submit(self, task: Task, report: Report) -> None:
        future = self._executor.submit(evaluate, self.problem, task)
        flight = Flight(task, report, future if isinstance(future, Future) else _watched(future))
        self.flights[flight] = None
        flight.future.add_done_callback(lambda _: self._finish(flight))

    def poll(self) -> None:
        waiting = [flight for flight in list(self.flights) if flight.started is None]
        self._shows_starts |= any(flight.future.running() for flight in waiting)
        for flight in waiting:
            if flight.future.running() or not self._shows_starts:
                flight.started = time.time()
        self.give_up_late_flights()

    def _finish(self, flight: Flight) -> None:
        if self.land(flight):
            flight.report(self._ending_of(flight.future, flight.started or time.time()))

    def _ending_of(self, future: Future[Outcome], started: float) -> Outcome | BaseException:
        if future.cancelled():
            return lost(self.problem, CRASHED, "the executor cancelled it", started)
        if (error := future.exception()) is None:
            return future.result()
        if isinstance(error, BrokenExecutor | CannotEvaluateError):
            return error
        status = CRASHED if "Worker" in type(error).__name__ else ERROR
        return lost(self.problem, status, f"{type(error).__name__}: {error}", started)


def _watched(foreign: Any) -> Future[Outcome]:
    """Return a standard future that ends as a foreign one does."""
    if not callable(getattr(foreign, "result", None)):
        raise TypeError(f"the executor's submit must return a future, not {foreign!r}")
    future: Future[Outcome] = Future()

    def wait() -> None:
        try:
            outcome, error = foreign.result(), None
        except BaseException as raised:
            outcome, error = None, raised
        if not future.set_running_or_notify_cancel():
            return
        if error is None:
            future.set_result(outcome)
        else:
            future.set_exception(error)

    if hasattr(foreign, "cancel"):
        future.add_done_callback(lambda _: future.cancelled() and foreign.cancel())
    threading.Thread(target=wait, daemon=True).start()
    return future
