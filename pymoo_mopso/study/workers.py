"""Where a study's runs take place, so that one that kills its process loses no other."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import cloudpickle
from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor
from joblib.parallel import get_active_backend
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

Name = TypeVar("Name")
Tasks = Mapping[Name, Callable[[], Any]]


def cluster(n_jobs: int | None) -> Any:
    """Return the Dask client that joblib is set to use, if any."""
    return None if n_jobs == 1 else getattr(get_active_backend()[0], "client", None)


def is_parallel(n_jobs: int | None) -> bool:
    """Tell whether runs would leave this process."""
    return cluster(n_jobs) is not None or effective_n_jobs(n_jobs) > 1


def travels(value: Any) -> bool:
    """Tell whether a problem or an algorithm works as well in another process."""
    if isinstance(value, Problem) and value.elementwise:
        inner = vars(value).get("__object__", value)
        if not isinstance(inner.elementwise_runner, LoopedElementwiseEvaluation):
            return False  # Its pool stays behind.
    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return False
    return True


def here(tasks: Tasks[Name]) -> Iterator[tuple[Name, Any]]:
    """Yield each task's result from this process, in which `os._exit` meanwhile raises."""
    for name, task in tasks.items():
        with _exit_raising():
            result = task()
        yield name, result


def elsewhere(tasks: Tasks[Name], n_jobs: int | None) -> Iterator[tuple[Name, Any]]:
    """Yield each task's result as it ends in a worker; None, if it takes its worker down."""
    waiting, alone = dict(tasks), False
    client = cluster(n_jobs)
    while waiting:
        batch = {name: waiting[name] for name in list(waiting)[: 1 if alone else None]}
        try:
            for name, result in _on_dask(batch, client) if client else _on_joblib(batch, n_jobs):
                del waiting[name]
                yield name, result
            alone = False
        except BrokenProcessPool:
            # Nobody says which task it was, so the next one is tried alone.
            if alone:
                del waiting[name := next(iter(batch))]
                yield name, None
            alone = not alone


def _on_joblib(tasks: Tasks[Name], n_jobs: int | None) -> Iterator[tuple[Name, Any]]:
    if effective_n_jobs(n_jobs) > 1:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator_unordered", batch_size=1)
        yield from parallel([delayed(_named)(*item) for item in tasks.items()])
        return
    pool = ProcessPoolExecutor(1)  # joblib would run one job in this process.
    try:
        for item in tasks.items():
            yield pool.submit(_named, *item).result()
    finally:
        pool.shutdown(kill_workers=True)


def _on_dask(tasks: Tasks[Name], client: Any) -> Iterator[tuple[Name, Any]]:
    """Use the client itself: joblib's backend waits forever for a task whose worker has died."""
    from distributed import KilledWorker, as_completed

    names = list(tasks)
    futures = [client.submit(_named, i, tasks[name], pure=False) for i, name in enumerate(names)]
    has_lost = False
    for future in as_completed(futures, loop=client.loop):
        try:
            i, result = future.result()
            yield names[i], result
        except KilledWorker:
            has_lost = True
    if has_lost:
        raise BrokenProcessPool


def _named(name: Any, task: Callable[[], Any]) -> tuple[Any, Any]:
    return name, task()


@contextlib.contextmanager
def _exit_raising() -> Iterator[None]:
    leave, pid = os._exit, os.getpid()

    def instead(status: int) -> Any:
        if os.getpid() == pid:
            raise SystemExit(f"os._exit({status}) was called")
        leave(status)

    os._exit = instead
    try:
        yield
    finally:
        os._exit = leave
