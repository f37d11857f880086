"""Where evaluations run: in pebble's processes, or on the user's executor."""

import copy
import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from concurrent.futures import TimeoutError as FutureTimeout
from typing import Any

from pymoo.core.problem import Problem

from ..core.user_code import definition_of, placed
from .evaluation import CRASHED, ERROR, TIMEOUT, Outcome, evaluate

COMPUTING = threading.RLock()
"""Held while the search computes: a fork from the pool's thread could then hang its BLAS."""


def _forking_context() -> Any:
    context: Any = copy.copy(multiprocessing.get_context("fork"))

    class Process(context.Process):
        def start(self) -> None:
            with COMPUTING:
                super().start()

    context.Process = Process
    return context


class LocalPool:
    """Worker processes that are replaced when they die or pass the timeout."""

    deadline = None  # The pool keeps the time itself.

    def __init__(self, problem: Problem, n_workers: int | None, timeout: float | None) -> None:
        import pebble

        from . import worker

        self.n_workers = n_workers or _cores()
        self._problem, self._timeout, self._worker = problem, timeout, worker
        # Forking needs no `__main__` guard and no pickling, but is safe only on Linux.
        forks = sys.platform == "linux"
        sent: Any = problem
        if not forks:
            import cloudpickle

            sent = cloudpickle.dumps(problem)
        self._folder = tempfile.mkdtemp(prefix="pymoo-mopso-")
        self._pool = pebble.ProcessPool(
            self.n_workers,
            initializer=worker.start,
            initargs=(sent, self._folder, os.getpid(), self.n_workers > 1),
            context=_forking_context() if forks else multiprocessing.get_context("spawn"),
        )

    def submit(self, x: Any, ticket: str) -> Future[Outcome]:
        return self._pool.schedule(self._worker.work, [x, ticket], timeout=self._timeout)

    def outcome(self, future: Future[Outcome], ticket: str, submitted: float) -> Outcome:
        """Return how a finished evaluation went."""
        error = future.exception()
        if error is None or isinstance(error, BrokenExecutor):
            return future.result()
        if isinstance(error, FutureTimeout):
            status, cause = TIMEOUT, f"passed the timeout of {self._timeout:g} s"
        elif code := getattr(error, "exitcode", None):
            how = f"by signal {-code}" if code < 0 else f"with exit code {code}"
            status, cause = CRASHED, f"its worker was ended {how}"
        else:
            status, cause = ERROR, f"{type(error).__name__}: {error}"
        lost = status != ERROR and self._worker.last_line(self._folder, ticket)
        cause = placed(cause, lost or definition_of(self._problem))
        return Outcome(status, submitted, time.time() - submitted, error=cause)

    def close(self) -> None:
        self._pool.stop()
        self._pool.join()
        self._worker.end_programs(f"{self._folder}:")
        shutil.rmtree(self._folder, ignore_errors=True)


class ForeignPool:
    """The user's executor, which stays open. A late evaluation can be given up, but not ended."""

    def __init__(
        self, problem: Problem, executor: Any, n_workers: int | None, timeout: float | None
    ) -> None:
        if hasattr(executor, "get_executor"):  # A Dask client.
            executor = executor.get_executor()
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
        if n_workers is None and hasattr(executor, "_client"):
            n_workers = sum(executor._client.nthreads().values())
        size = n_workers or getattr(executor, "_max_workers", None)
        if not size:
            raise ValueError("give n_workers: this executor does not say how many it has")
        self.n_workers: int = size
        self.deadline, self._problem, self._executor = timeout, problem, executor

    def submit(self, x: Any, ticket: str) -> Future[Outcome]:
        return self._executor.submit(evaluate, self._problem, x, ticket)

    def outcome(self, future: Future[Outcome], ticket: str, submitted: float) -> Outcome:
        """Return how an evaluation went that has finished, or is given up."""
        if future.cancelled() or not future.done():
            status, cause = TIMEOUT, f"passed the timeout of {self.deadline:g} s"
        elif (error := future.exception()) is None or isinstance(error, BrokenExecutor):
            return future.result()
        else:
            status = CRASHED if "Worker" in type(error).__name__ else ERROR
            cause = f"{type(error).__name__}: {error}"
        cause = placed(cause, definition_of(self._problem))
        return Outcome(status, submitted, time.time() - submitted, error=cause)

    def close(self) -> None:
        """Do nothing: the executor is the user's."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
