"""What the dispatcher needs of a pool, and what the pools of other people's workers share."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from ...records.evaluations import TIMEOUT, Evaluations
from ..evaluation import Task, lost

Report = Callable[[Evaluations | BaseException], None]
"""Takes how a task ended, once, in any thread. An exception means that the run cannot go on."""

_POLL_PERIOD = 0.1  # Seconds.


class Pool:
    """Evaluates tasks, and reports each one's end."""

    has_queue = False  # Whether a task may wait for a worker at no cost.
    is_forked = False  # Whether the workers are new copies of this process.

    def __init__(self, problem: Problem, timeout: float | None) -> None:
        self.problem, self.timeout = problem, timeout
        self._ended: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        self._polled_at = 0.0

    def start(self, label: Any, task: Any, finish: Callable[[Any], Any] | None = None) -> None:
        """Start a task, whose end `wait` will return. `finish` gets it first, in any thread."""

        def report(ending: Any) -> None:
            try:
                if finish and not isinstance(ending, BaseException):
                    ending = finish(ending)
            except BaseException as error:
                ending = error
            self._ended.put((label, ending))

        self.submit(task, report)

    def wait(self) -> list[tuple[Any, Any]]:
        """Return the labels and ends of finished tasks; soon, even if there is none."""
        if time.monotonic() - self._polled_at >= _POLL_PERIOD:
            self.poll()
            self._polled_at = time.monotonic()
        try:
            return [self._ended.get(timeout=_POLL_PERIOD), *self.ended()]
        except queue.Empty:
            return []

    def ended(self) -> list[tuple[Any, Any]]:
        """Do as `wait`, without waiting."""
        return [self._ended.get() for _ in range(self._ended.qsize())]

    def as_completed(
        self, waiting: deque[tuple[Any, ...]], start: Callable[..., None]
    ) -> Iterator[tuple[Any, Any]]:
        """Call `start` on each item as a worker is free, and yield the labels and ends.

        No more tasks are out than can run, so a crash takes no waiting one with it. The caller may
        add to `waiting` meanwhile.
        """
        n_running = 0
        while waiting or n_running:
            while waiting and n_running < self.n_workers():
                start(*waiting.popleft())
                n_running += 1
            for ending in self.wait():
                n_running -= 1
                yield ending

    # What a subclass provides.

    def n_workers(self) -> int:
        """Return how many evaluations can run at a time now."""
        raise NotImplementedError

    def submit(self, task: Task, report: Report) -> None:
        """Start a task."""
        raise NotImplementedError

    def poll(self) -> None:
        """Do what is due. It is called several times a second."""

    def close(self) -> None:
        """Give up all tasks."""
        raise NotImplementedError

    def timed_out(self, started: float, place: str = "") -> Evaluations:
        """Return the outcome of an evaluation that has taken too long."""
        return lost(
            self.problem, TIMEOUT, f"passed the timeout of {self.timeout:g} s", started, place
        )


@dataclass(eq=False)
class Flight:
    """A task that was sent to a worker which is not ours."""

    task: Task
    report: Report
    future: Any = None
    started: float | None = None
    worker: str = ""
    mark: Path | None = None  # A file that exists while the task runs.


class ForeignPool(Pool):
    """Workers that stay open after the run. A late evaluation can be given up, but not ended."""

    def __init__(self, problem: Problem, timeout: float | None) -> None:
        super().__init__(problem, timeout)
        self.flights: dict[Flight, None] = {}  # Not yet reported, oldest first.
        self.stuck: list[Flight] = []  # Given up, but still holding a worker.
        self._mutex = threading.Lock()

    def land(self, flight: Flight) -> bool:
        """Take a flight off the list; tell whether the caller is the first to do so."""
        with self._mutex:
            is_first = flight in self.flights
            self.flights.pop(flight, None)
        return is_first

    def free_of(self, capacity: int, wanted: int | None) -> int:
        """Return how many tasks may be out, on so many workers; raise if all of them are stuck.

        More than can run may be `wanted`, but only while no worker is stuck.
        """
        self.stuck = [flight for flight in self.stuck if not flight.future.done()]
        usable = min(capacity, wanted or capacity)
        if len(self.stuck) >= usable and not any(each.started for each in list(self.flights)):
            raise RuntimeError(
                "every worker is stuck past the timeout; this executor cannot end them"
            )
        return usable - len(self.stuck) if self.stuck else wanted or capacity

    def give_up_late_flights(self) -> None:
        """Report those that have run for longer than the timeout."""
        for flight in list(self.flights) if self.timeout else ():
            started = flight.started
            if started and time.time() - started > (self.timeout or 0) and self.land(flight):
                self.stuck.append(flight)
                flight.report(self.timed_out(started))
        if self.stuck and self.flights:
            self.n_workers()  # Raises if these would wait for ever.

    def close(self) -> None:
        for flight in list(self.flights):
            if self.land(flight) and flight.future is not None:
                flight.future.cancel()
