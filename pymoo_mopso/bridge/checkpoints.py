"""What a saved or copied algorithm holds, and how older checkpoints are brought up to date.

Version 1 has no version field, and keeps the swarm's arrays on the algorithm itself.
"""

import copy
import time
from typing import Any

from pymoo.core.callback import Callback
from pymoo.util.display import display as pymoo_display

from ..swarm.particles import Particles
from ..swarm.space import Space
from ..swarm.trials import Trials
from . import schedule

VERSION = 2


def saved(algorithm: Any) -> dict[str, Any]:
    """Return an algorithm's state, with what `resume` needs to go on as if it had never stopped."""
    state = {**vars(algorithm), "_version": VERSION, "_views": {}, "_settings": ()}
    state["_shown"] = dict(state["_shown"])
    display = state["display"]
    has_bar = getattr(display, "progress", None) is not None
    if has_bar:  # A bar holds a generator.
        state["display"] = copy.copy(display)
        state["display"].progress = None
    if algorithm._paused is None:
        state["_paused"] = {"at": time.time(), "bar": has_bar, "reporting": algorithm._is_reporting}
    return {**state, "_is_reporting": False}


def resume(algorithm: Any) -> None:
    """Leave out the downtime, and finish the generation in which the copy was taken."""
    paused, algorithm._paused = algorithm._paused, None
    if algorithm.start_time is not None:
        algorithm.start_time += time.time() - paused["at"]
    if paused["reporting"]:
        algorithm.n_iter += 1
    if algorithm.history is None:  # As in pymoo, an entry of the history lacks these three.
        algorithm.history, algorithm.callback = [], algorithm.callback or Callback()
        algorithm.display = algorithm.display or pymoo_display.Display()
    if paused["bar"]:
        algorithm.display.progress = pymoo_display.ProgressBar()


def restore(algorithm: Any, state: dict[str, Any]) -> None:
    """Give a new, empty algorithm the state of any version."""
    version = state.pop("_version", 1)
    if version > VERSION:
        raise ValueError(
            f"this checkpoint has version {version}, and this release reads up to {VERSION}; "
            "upgrade pymoo-mopso"
        )
    vars(algorithm).update(state)
    if version == 1:
        _from_version_1(algorithm)


def _from_version_1(algorithm: Any) -> None:
    state = vars(algorithm)
    old = {name: state.pop(name) for name in _ONLY_IN_VERSION_1 if name in state}
    for name, default in algorithm._SINCE_VERSION_1.items():
        state.setdefault(name, default)
    algorithm._shown = old["_sources"]
    algorithm._views, algorithm._settings = {}, ()
    if "_space" not in old:  # Never set up.
        return
    space = old["_space"]
    Space.__init__(space, space.names, space.kinds, list(zip(space.xl, space.xu, strict=True)))
    swarm = algorithm._new_swarm(space)
    if algorithm.is_initialized:
        swarm.particles = Particles(old["_particles"], algorithm.pop_size, algorithm.random_state)
        swarm.particles.best, swarm.particles.velocity = old["_best"], old["_velocity"]
        swarm.archive, swarm.leaders, swarm.is_gathered = old["_elite"], old["_leaders"], True
        swarm.constraints.first_violation = old["_first_violation"]
        swarm.constraints.tolerance = old["_tolerance"]
    elif old["_known"] is not None:
        swarm.start_with(old["_known"])
    if (X := algorithm._pending) is not None and algorithm.is_initialized:
        swarm.out.add(swarm.particles.heading_for(X, old["_next_velocity"]))
    elif X is not None:
        swarm.out.add(Trials.loose(X))
    elif not algorithm.is_initialized:
        algorithm._suggest_first(old["_given"], len(old["_known"] or ()))
    used = schedule.seconds_used(algorithm.termination)
    at = algorithm.start_time + used if used else time.time()
    algorithm._paused = {"at": at, "bar": False, "reporting": _was_reporting(algorithm)}


def _was_reporting(algorithm: Any) -> bool:
    """Tell whether it was saved in a callback, before the generation's number went up."""
    last = algorithm._shown["off"]
    return bool(algorithm.is_initialized and len(last) and last.records()[0][0] == algorithm.n_iter)


_ONLY_IN_VERSION_1 = (
    *("_sources", "_built", "_space", "_given", "_known", "_particles", "_best", "_velocity"),
    *("_next_velocity", "_elite", "_leaders", "_first_violation", "_tolerance"),
    *("_shares", "_chosen"),
)
