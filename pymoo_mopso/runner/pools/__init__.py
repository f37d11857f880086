"""Where evaluations run: in local processes, on a Dask cluster or on the user's executor."""

from typing import Any

from pymoo.core.problem import Problem

from .base import Pool

__all__: list[str] = []


def pool_for(problem: Problem, executor: Any, n_workers: int | None, timeout: float | None) -> Pool:
    """Return the pool for the user's executor, or for none. Each loads its libraries only now."""
    if executor is None:
        from .local import LocalPool

        return LocalPool(problem, n_workers, timeout)
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor()
    if type(executor).__module__.startswith("distributed."):
        from .dask import DaskPool

        client, options = executor._client, executor._kwargs  # noqa: SLF001  # Dask has no other way.
        return DaskPool(problem, client, options, n_workers, timeout)
    from .executor import ExecutorPool

    return ExecutorPool(problem, executor, n_workers, timeout)
