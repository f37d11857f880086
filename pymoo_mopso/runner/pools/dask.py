"""Evaluations on a Dask cluster, whose workers may come late, leave and die."""

import contextlib
import math
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from distributed import Event, KilledWorker, get_worker
from pymoo.core.problem import Problem

from ...records.evaluations import CRASHED, ERROR, Evaluations
from ..evaluation import Task, evaluate, lost
from ..folders import sharing_error
from ..sending import CannotEvaluateError, packed, unpacked
from .base import Flight, ForeignPool, Report

_CENSUS_PERIOD = 0.5  # Seconds between two looks at the cluster's workers.
_QUIET_WAIT = 5.0  # The seconds for which nothing may run before the user is told why.


def _once(topic: str, key: str, function: Callable[[], Any]) -> Any:
    """On a worker, announce and call a function. Return None if the task was begun before.

    Dask hands the task of a dead worker to the next one, which it may well kill too.
    """
    begun = Event(key)
    if begun.is_set():
        return None
    begun.set()
    worker = get_worker()
    worker.log_event(topic, {"key": key, "worker": worker.address})
    return function()


def _evaluate(problem: bytes, task: Task) -> Evaluations:
    if task.folder and (n_threads := get_worker().state.nthreads) > 1:
        raise sharing_error(f"a Dask worker has {n_threads} threads")
    return evaluate(unpacked(problem), task)


class DaskPool(ForeignPool):
    """A Dask client. Each task says when it starts, and is never started twice.

    Args:
        options: What the user gave `get_executor`, such as `resources`.
    """

    def __init__(
        self,
        problem: Problem,
        client: Any,
        options: dict[str, Any],
        n_workers: int | None,
        timeout: float | None,
    ) -> None:
        super().__init__(problem, timeout)
        self._client, self._options, self._size = client, options, n_workers
        self._by_key: dict[str, Flight] = {}
        self._threads: dict[str, int] = client.nthreads()
        self._counted_at = time.monotonic()
        self._idle_since = self._counted_at  # Infinite once the user has been told.
        self._topic = f"pymoo-mopso-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, self._note_start)

    def n_workers(self) -> int:
        # One point waits even on an empty cluster, which shows an adaptive one that there is work.
        return self.free_of(max(1, sum(self._threads.values())), self._size)

    def submit(self, task: Task, report: Report) -> None:
        key, flight = f"evaluation-{uuid.uuid4().hex}", Flight(task, report)
        options, self._by_key[key] = {**self._options, "key": key, "pure": False}, flight
        flight.future = self._client.submit(_once, self._topic, key, self.call_for(task), **options)
        self.flights[flight] = None
        flight.future.add_done_callback(lambda _: self._finish(flight))

    def call_for(self, task: Task) -> Callable[[], Any]:
        """Return what a worker calls. It must not return None."""
        return partial(_evaluate, packed(self.problem), task)

    def outcome_of_lost(self, status: str, cause: str, started: float) -> Any:
        """Return what to report of a task that has raised, or whose worker has died."""
        return lost(self.problem, status, cause, started)

    def poll(self) -> None:
        if time.monotonic() - self._counted_at > _CENSUS_PERIOD:
            self._count_workers()
        self.give_up_late_flights()

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The cluster may be gone.
            super().close()
            self._client.unsubscribe_topic(self._topic)

    def _note_start(self, event: tuple[float, dict[str, str]]) -> None:
        if flight := self._by_key.get(event[1]["key"]):
            flight.worker, flight.started = event[1]["worker"], time.time()

    def _count_workers(self) -> None:
        """Settle the flights whose workers are gone, and say so if nothing can run."""
        running = [flight for flight in (*self.flights, *self.stuck) if flight.worker]
        self._threads, self._counted_at = self._client.nthreads(), time.monotonic()
        for flight in running:
            if flight.worker not in self._threads and not flight.future.done():
                flight.future.cancel()  # `_finish` takes it from there.
        if not self.flights or any(flight.worker for flight in list(self.flights)):
            self._idle_since = time.monotonic()
        elif time.monotonic() - self._idle_since > _QUIET_WAIT:
            self._idle_since = math.inf
            why = "are busy with other work, or do not suit" if self._threads else "are not there"
            message = f"the run waits for a worker of the Dask cluster; its workers {why}"
            warnings.warn(message, stacklevel=2)

    def _finish(self, flight: Flight) -> None:
        self._by_key.pop(flight.future.key, None)
        self._idle_since = time.monotonic()
        if not self.land(flight):
            return
        try:
            outcome = self._outcome_of(flight)
            if outcome is None:
                self.submit(flight.task, flight.report)
                return
        except BaseException as error:
            flight.report(error)
        else:
            flight.report(outcome)

    def _outcome_of(self, flight: Flight) -> Evaluations | None:
        """Return how a flight ended; None, if it must be sent again through no fault of its own."""
        started, begun = flight.started or time.time(), Event(flight.future.key, self._client)
        try:
            outcome = flight.future.result()
        except (CancelledError, KilledWorker):
            outcome = None
        except CannotEvaluateError:
            raise
        except Exception as error:
            return self.outcome_of_lost(ERROR, f"{type(error).__name__}: {error}", started)
        if self._client.status != "running":
            if outcome is None:
                raise RuntimeError(f"the Dask client is {self._client.status}")
        elif outcome is not None:
            begun.clear()
        elif begun.is_set() and not self._was_retired(flight.worker):
            return self.outcome_of_lost(CRASHED, "its Dask worker died or was restarted", started)
        return outcome

    def _was_retired(self, worker: str) -> bool:
        """Tell whether a worker was sent away in good order, as when a cluster is scaled down."""
        events = self._client.get_events(worker) if worker else ()
        return any(isinstance(each, dict) and each.get("expected") for _, each in events)
