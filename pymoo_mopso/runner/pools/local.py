"""Evaluations in pebble's worker processes."""

import contextlib
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
import uuid
from concurrent.futures import BrokenExecutor, Future
from concurrent.futures import TimeoutError as FutureTimeout

import pebble
from pymoo.core.problem import Problem

from ..evaluation import CRASHED, ERROR, Outcome, Task, lost
from ..sending import CannotEvaluateError, packed
from . import worker
from .base import Pool, Report
from .forking import forking_context


class LocalPool(Pool):
    """Worker processes that are replaced when they die or pass the timeout."""

    has_queue = True

    def __init__(self, problem: Problem, n_workers: int | None, timeout: float | None) -> None:
        super().__init__(problem, timeout)
        self._size, self._is_closed = n_workers or _cores(), False
        self._sent = _problem_to_spawn_with(problem)
        self._folder = tempfile.mkdtemp(prefix="pymoo-mopso-")
        self._pool = pebble.ProcessPool(
            self._size,
            initializer=worker.start,
            initargs=(self._sent or problem, self._folder, os.getpid(), self._size > 1),
            context=multiprocessing.get_context("spawn") if self._sent else forking_context(),
        )

    def n_workers(self) -> int:
        return self._size

    def submit(self, task: Task, report: Report) -> None:
        ticket, submitted = uuid.uuid4().hex, time.time()

        def finish(future: Future[Outcome]) -> None:
            if not self._is_closed:
                try:
                    report(self._outcome_of(future, ticket, submitted))
                except BaseException as error:
                    report(error)

        try:
            future = self._pool.schedule(worker.work, [task, ticket], timeout=self.timeout)
        except RuntimeError as error:
            raise self._broken(error) from error
        future.add_done_callback(finish)

    def poll(self) -> None:
        if not self._pool.active:  # Older releases of pebble leave its futures waiting for ever.
            raise self._broken("the pool has stopped")

    def close(self) -> None:
        self._is_closed = True
        self._pool.stop()
        self._pool.join()
        worker.end_programs(f"{self._folder}:")
        shutil.rmtree(self._folder, ignore_errors=True)

    def _outcome_of(self, future: Future[Outcome], ticket: str, submitted: float) -> Outcome:
        error = future.exception()
        if error is None or isinstance(error, CannotEvaluateError):
            return future.result()
        if isinstance(error, BrokenExecutor):
            raise self._broken(error) from error
        if isinstance(error, FutureTimeout):
            return self.timed_out(submitted, worker.last_line(self._folder, ticket))
        if code := getattr(error, "exitcode", None):
            how = f"by signal {-code}" if code < 0 else f"with exit code {code}"
            place = worker.last_line(self._folder, ticket)
            return lost(self.problem, CRASHED, f"its worker was ended {how}", submitted, place)
        return lost(self.problem, ERROR, f"{type(error).__name__}: {error}", submitted)

    def _broken(self, error: BaseException | str) -> RuntimeError:
        message = f"the worker processes ended outside any evaluation ({error})"
        if self._sent:
            message += (
                ". Spawned workers import your script again, so it must call minimize_async only "
                'under if __name__ == "__main__":'
            )
        return RuntimeError(message)


def _problem_to_spawn_with(problem: Problem) -> bytes | None:
    """Return the pickled problem if workers are to be spawned, or None if they are forked.

    Forking needs no `__main__` guard and no pickling, but is safe only on Linux.
    """
    if sys.platform != "linux":
        return packed(problem)
    if multiprocessing.get_start_method(allow_none=True) == "spawn":
        with contextlib.suppress(CannotEvaluateError):
            return packed(problem)
    return None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
