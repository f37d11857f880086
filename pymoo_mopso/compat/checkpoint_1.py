"""Checkpoints of 0.1.0, which keep the swarm's arrays on the algorithm."""

import time
from functools import partial
from typing import Any

from pymoo.termination.max_time import TimeBasedTermination

from ..core.terminations import criteria_of
from ..swarm.particles import Particles
from ..swarm.trials import Trials

_ONLY_IN_VERSION_1 = (
    *("_sources", "_built", "_space", "_given", "_known", "_particles", "_best", "_velocity"),
    *("_next_velocity", "_elite", "_leaders", "_first_violation", "_tolerance"),
    *("_shares", "_chosen", "_pending", "_n_eval_when_proposed"),
)


def from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 4, with a function that gives the run its swarm."""
    old = {name: state.pop(name) for name in _ONLY_IN_VERSION_1 if name in state}
    rebuild = partial(_rebuild, old) if "_space" in old else None  # Or it was never set up.
    return state | {"_shown": old["_sources"], "_rebuild": rebuild}


def _rebuild(old: dict[str, Any], run: Any) -> None:
    run.new_swarm(old["_space"])
    algorithm, swarm = run.algorithm, run.swarm
    if algorithm.is_initialized:
        swarm.particles = Particles(old["_particles"], algorithm.pop_size, algorithm.random_state)
        swarm.particles.best, swarm.particles.velocity = old["_best"], old["_velocity"]
        swarm.archive, swarm.leaders, swarm.is_gathered = old["_elite"], old["_leaders"], True
        swarm.constraints.first_violation = old["_first_violation"]
        swarm.constraints.tolerance = old["_tolerance"]
    elif old["_known"] is not None:
        swarm.start_with(old["_known"])
    X, n_eval = old.get("_pending"), algorithm.evaluator.n_eval
    n_spent = n_eval if X is None else old.get("_n_eval_when_proposed", n_eval)
    swarm.ledger.n_spent, swarm.ledger.next_number = n_spent, n_spent + 1
    run.log.forgotten_up_to = n_spent
    if X is not None and algorithm.is_initialized:
        swarm.ledger.issue(swarm.particles.heading_for(X, old["_next_velocity"]), True)
    elif X is not None:
        swarm.ledger.issue(Trials.loose(X), True)
    elif not algorithm.is_initialized:
        run.suggest_first(old["_given"], len(old["_known"] or ()))
    used = _seconds_used(algorithm.termination)
    at = algorithm.start_time + used if used else time.time()
    run.paused = {"at": at, "bar": False, "reporting": _was_reporting(algorithm, old)}


def _seconds_used(termination: Any) -> float:
    """Return the time that a time limit in the termination last saw, or 0."""
    if isinstance(termination, TimeBasedTermination):
        return termination.perc * termination.max_time
    return max(map(_seconds_used, criteria_of(termination)), default=0.0)


def _was_reporting(algorithm: Any, old: dict[str, Any]) -> bool:
    """Tell whether it was saved in a callback, before the generation's number went up."""
    last = old["_sources"]["off"]
    return bool(algorithm.is_initialized and len(last) and last.generations[0] == algorithm.n_iter)
