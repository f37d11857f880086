"""The loop that keeps every worker busy: ask, submit, record, tell."""

import itertools
import math
import queue
import threading
import time
import uuid
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ..bridge.algorithm import SwarmAlgorithm
from ..bridge.elementwise import sizes_of
from ..bridge.failures import warn_once
from ..bridge.schedule import evaluation_limit
from .evaluation import INVALID, OK, Outcome
from .journal import Journal
from .pools import COMPUTING, ForeignPool, LocalPool


@dataclass(eq=False)
class _Job:
    individual: Individual
    attempt: int
    ticket: str
    submitted: float
    future: Future[Outcome]
    is_settled: bool = False
    row: int = 0  # In the journal.


class Dispatcher:
    """Runs a set-up algorithm to its termination on a pool."""

    def __init__(
        self,
        algorithm: SwarmAlgorithm,
        pool: LocalPool | ForeignPool,
        journal: Journal | None,
        retries: int,
        max_failures: int,
    ) -> None:
        self._algorithm, self._pool, self._journal = algorithm, pool, journal
        self._retries, self._max_failures = retries, max_failures
        self._tickets = map(f"{uuid.uuid4().hex}-{{}}".format, itertools.count())
        self._jobs: dict[_Job, None] = {}  # Submitted and not yet told, oldest first.
        self._ended: queue.SimpleQueue[tuple[_Job, Outcome | BaseException]] = queue.SimpleQueue()
        self._mutex = threading.Lock()
        self._stuck: list[Future[Outcome]] = []  # Given up, but still holding a worker.
        self._failures: list[tuple[_Job, Outcome]] = []  # Since the last success.
        self._has_succeeded = False
        self._evaluating, self._proposing = math.inf, 0.0  # Usual and longest recent seconds.

    def run(self) -> None:
        """Return when the termination is met and every started evaluation is told."""
        try:
            self._fill()
            while self._jobs:
                self._tell(self._wait())
                self._fill()
        finally:
            for job in self._jobs:
                self._give_up(job)
        if len(self._failures) >= self._max_failures or (
            self._failures and not self._has_succeeded
        ):
            self._raise_for_failures()

    def _fill(self) -> None:
        algorithm, n_workers = self._algorithm, self._pool.n_workers
        if not algorithm.has_next() or len(self._failures) >= self._max_failures:
            return
        self._stuck = [future for future in self._stuck if not future.done()]
        if len(self._stuck) >= n_workers:
            raise RuntimeError(
                "every worker is stuck past the timeout; this executor cannot end them"
            )
        # Some points wait in the pool's queue, for workers that finish during a slow proposal.
        ahead = 0
        if n_workers > 1 and isinstance(self._pool, LocalPool):
            ahead = min(n_workers, int(n_workers * self._proposing / self._evaluating + 0.8))
        left = evaluation_limit(algorithm.termination) - algorithm.evaluator.n_eval
        n = math.ceil(min(n_workers + ahead - len(self._stuck), left)) - len(self._jobs)
        if n > 0:
            start = time.perf_counter()
            with COMPUTING:
                asked = algorithm.ask(n)
            self._proposing = max(0.95 * self._proposing, time.perf_counter() - start)
            for individual in asked:
                self._submit(individual, 1)

    def _submit(self, individual: Individual, attempt: int) -> None:
        ticket = next(self._tickets)
        job = _Job(
            individual, attempt, ticket, time.time(), self._pool.submit(individual.X, ticket)
        )
        self._jobs[job] = None
        job.future.add_done_callback(partial(self._settle, job))

    def _settle(self, job: _Job, future: Future[Outcome]) -> None:
        """Record an ending at once, in the pool's thread: the main one may be proposing."""
        with self._mutex:
            if job.is_settled:
                return
            job.is_settled = True
        try:
            outcome = self._pool.outcome(future, job.ticket, job.submitted)
            if self._journal and self._is_final(job, outcome):
                x, name = job.individual.data["asked"], type(self._algorithm).__name__
                job.row = self._journal.write(x, outcome, job.attempt, name)
            self._ended.put((job, outcome))
        except BaseException as error:
            self._ended.put((job, error))

    def _give_up(self, job: _Job) -> None:
        with self._mutex:
            job.is_settled = True
        job.future.cancel()

    def _is_final(self, job: _Job, outcome: Outcome) -> bool:
        return outcome.status in (OK, INVALID) or job.attempt > self._retries

    def _wait(self) -> list[tuple[_Job, Outcome | BaseException]]:
        while True:
            if (deadline := self._pool.deadline) is not None:
                for job in self._jobs:
                    if not job.is_settled and time.time() > job.submitted + deadline:
                        self._settle(job, job.future)
                        self._stuck += [] if job.future.cancel() else [job.future]
            try:
                ended = [self._ended.get(timeout=0.1)]
            except queue.Empty:
                continue
            return ended + [self._ended.get() for _ in range(self._ended.qsize())]

    def _tell(self, ended: list[tuple[_Job, Outcome | BaseException]]) -> None:
        told, broken = [], None
        for job, outcome in ended:
            del self._jobs[job]
            if isinstance(outcome, BaseException):
                broken = outcome
            elif self._is_final(job, outcome):
                self._count(job, outcome)
                told.append(self._with_values(job.individual, outcome))
            else:
                self._submit(job.individual, job.attempt + 1)
        if told:
            if self._algorithm.evaluator.callback:
                self._algorithm.evaluator.callback(Population(told))
            with COMPUTING:
                self._algorithm.tell(Population(told))
        if broken:
            raise broken

    def _count(self, job: _Job, outcome: Outcome) -> None:
        if outcome.status == OK:
            self._failures, self._has_succeeded = [], True
            usual = self._evaluating if self._evaluating < math.inf else outcome.seconds
            self._evaluating = 0.9 * usual + 0.1 * outcome.seconds + 1e-9
            return
        self._failures.append((job, outcome))
        message = f"an evaluation failed: {outcome.error}. The run goes on, and will not warn again"
        warn_once(self._algorithm, message)

    def _with_values(self, individual: Individual, outcome: Outcome) -> Individual:
        sizes = sizes_of(self._algorithm.problem)
        values: dict[str, Any] = {key: np.full(n, np.nan) for key, n in sizes.items()}
        individual.set_by_dict(**(values | outcome.outputs))
        individual.evaluated.update(outcome.outputs)
        return individual

    def _raise_for_failures(self) -> None:
        if len(self._failures) < self._max_failures and len(self._algorithm.swarm.archive):
            return  # An earlier run has succeeded.
        if self._journal:  # The fault is the setup's, and says nothing about these points.
            self._journal.discount([job.row for job, _ in self._failures])
        last = self._failures[-1][1]
        error = RuntimeError(f"{len(self._failures)} evaluations in a row failed: {last.error}")
        raise error from (
            RuntimeError(f"in the worker:\n{last.traceback}") if last.traceback else None
        )
