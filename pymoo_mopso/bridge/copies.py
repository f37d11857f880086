"""Copies of a running algorithm that share the problem with it."""

import copy
from typing import Any


def shallow_copy(algorithm: Any) -> Any:
    """Share the problem and the user's objects, but not the state of the run."""
    shared = {name: each for name, each in vars(algorithm).items() if not name.startswith("_")}
    own = {name: copy.copy(shared[name]) for name in ("evaluator", "termination")}
    memo = {id(each): own.get(name, each) for name, each in shared.items()}
    del memo[id(algorithm.random_state)]
    state = algorithm.__getstate__()
    clone = memo[id(algorithm)] = object.__new__(type(algorithm))
    random_state, run = copy.deepcopy((algorithm.random_state, state["_run"]), memo)
    clone.__setstate__({**state, **own, "random_state": random_state, "_run": run})
    return clone


def history_entry(algorithm: Any) -> Any:
    """Return a deep copy without history, callback and display, as pymoo makes them."""
    left_out = algorithm.history, algorithm.callback, algorithm.display
    memo = {id(each): each for each in (algorithm.problem, algorithm.sampling)}
    memo |= dict.fromkeys(map(id, left_out))  # pymoo's wrappers hold the algorithm a second time.
    algorithm.history = algorithm.callback = algorithm.display = None
    try:
        return copy.deepcopy(algorithm, memo)
    finally:
        algorithm.history, algorithm.callback, algorithm.display = left_out
