"""Checkpoints of 0.1.0, which have no version field and keep the arrays on the algorithm."""

import time
from typing import Any

from ..bridge.schedule import seconds_used
from ..swarm.particles import Particles
from ..swarm.trials import Trials

_ONLY_IN_VERSION_1 = (
    *("_sources", "_built", "_space", "_given", "_known", "_particles", "_best", "_velocity"),
    *("_next_velocity", "_elite", "_leaders", "_first_violation", "_tolerance"),
    *("_shares", "_chosen", "_pending", "_n_eval_when_proposed"),
)


def upgrade_version_1(algorithm: Any) -> None:
    """Bring an algorithm up to date that holds the attributes of version 1."""
    state = vars(algorithm)
    old = {name: state.pop(name) for name in _ONLY_IN_VERSION_1 if name in state}
    for name, default in algorithm._SINCE_VERSION_1.items():
        state.setdefault(name, default)
    algorithm._shown = old["_sources"]
    if "_space" not in old:  # Never set up.
        return
    swarm = algorithm._new_swarm(old["_space"])
    if algorithm.is_initialized:
        swarm.particles = Particles(old["_particles"], algorithm.pop_size, algorithm.random_state)
        swarm.particles.best, swarm.particles.velocity = old["_best"], old["_velocity"]
        swarm.archive, swarm.leaders, swarm.is_gathered = old["_elite"], old["_leaders"], True
        swarm.constraints.first_violation = old["_first_violation"]
        swarm.constraints.tolerance = old["_tolerance"]
    elif old["_known"] is not None:
        swarm.start_with(old["_known"])
    X, n_eval = old.get("_pending"), algorithm.evaluator.n_eval
    swarm.ledger.start_after(n_eval if X is None else old.get("_n_eval_when_proposed", n_eval))
    if X is not None and algorithm.is_initialized:
        swarm.ledger.issue(swarm.particles.heading_for(X, old["_next_velocity"]), True)
    elif X is not None:
        swarm.ledger.issue(Trials.loose(X), True)
    elif not algorithm.is_initialized:
        algorithm._suggest_first(old["_given"], len(old["_known"] or ()))
    used = seconds_used(algorithm.termination)
    at = algorithm.start_time + used if used else time.time()
    algorithm._paused = {"at": at, "bar": False, "reporting": _was_reporting(algorithm)}


def _was_reporting(algorithm: Any) -> bool:
    """Tell whether it was saved in a callback, before the generation's number went up."""
    last = algorithm._shown["off"]
    return bool(algorithm.is_initialized and len(last) and last.generations[0] == algorithm.n_iter)
