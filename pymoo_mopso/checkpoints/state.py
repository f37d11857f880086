"""What a saved or copied algorithm holds. docs/reference/formats.md describes it.

The user's attributes and pymoo's stay as they are. Ours become plain data under the key `_run`,
so that a checkpoint names no class or module that users do not import themselves.
"""

import copy
import time
from typing import Any

from pymoo.core.callback import Callback
from pymoo.util.display import display as pymoo_display
from pymoo.util.display.multi import MultiObjectiveOutput

from ..bridge.display import SwarmOutput
from ..bridge.resuming import Past
from ..bridge.schedule import Schedule
from ..core.coefficients import coefficients_of
from ..core.pickling import by_public_name, reduced
from ..operators.bounds import BOUND_HANDLINGS
from .version_1 import upgrade_version_1
from .version_2 import upgrade_version_2

VERSION = 5
_OURS = (
    *("_swarm", "_schedule", "_shown", "_views", "_paused", "_is_reporting", "_has_warned"),
    *("_generation_has_raised", "_followed", "_settings", "_bounds", "_past", "_regime_arguments"),
)


def saved(algorithm: Any) -> dict[str, Any]:
    """Return an algorithm's state, with what `resume` needs to go on as if it had never stopped."""
    state = {name: value for name, value in vars(algorithm).items() if name not in _OURS}
    state |= coefficients_of(algorithm)
    has_bar = getattr(algorithm.display, "progress", None) is not None
    paused = {"at": time.time(), "bar": has_bar, "reporting": algorithm._is_reporting}
    run = {
        "paused": algorithm._paused or paused,
        "schedule": algorithm._schedule.as_data(),
        "shown": dict(algorithm._shown),
        "has_warned": algorithm._has_warned,
        "generation_has_raised": algorithm._generation_has_raised,
        "has_quick_output": type(algorithm.output) is SwarmOutput,
    }
    if algorithm._swarm is not None:
        run["followed"], run["bounds"] = algorithm._followed, algorithm._bounds
        run["swarm"], run["past"] = _swarm_as_data(algorithm), algorithm._past
    state |= _plain_display(algorithm)
    for name, rule in BOUND_HANDLINGS.items():
        if state["bound_handling"] is rule:
            state["bound_handling"] = name
    return {**state, "_version": VERSION, "_run": run}


def pickled(algorithm: Any) -> tuple[Any, ...]:
    """Return what `__reduce__` must."""
    state = algorithm.__getstate__()
    if isinstance(state, dict):
        state = {name: by_public_name(value) for name, value in state.items()}
    return reduced(type(algorithm), state)


def restore(algorithm: Any, state: dict[str, Any]) -> None:
    """Give a new, empty algorithm the state of any version."""
    state = dict(state)
    version, run = state.pop("_version", 1), state.pop("_run", None)
    if version > VERSION:
        raise ValueError(
            f"this checkpoint has version {version}, and this release reads up to {VERSION}; "
            "upgrade pymoo-mopso"
        )
    vars(algorithm).update(state, _views={}, _settings=())
    for name, value in coefficients_of(algorithm).items():  # They were stored as plain numbers.
        setattr(algorithm, name, value)
    if version >= 3:  # Version 3 has no `past`, and its points have no numbers.
        _restore_run(algorithm, run)
    elif version == 2:
        upgrade_version_2(algorithm)
    elif "_sources" in state:  # Otherwise it is `vars` as they are, from a user's `__getstate__`.
        upgrade_version_1(algorithm)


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


def _plain_display(algorithm: Any) -> dict[str, Any]:
    """Return the display without its bar, which holds a generator, and the output as pymoo's."""
    display, output = algorithm.display, algorithm.output
    if type(output) is SwarmOutput:
        output = copy.copy(output)
        output.__class__ = MultiObjectiveOutput
    if type(display) is pymoo_display.Display or getattr(display, "progress", None) is not None:
        display = copy.copy(display)
        display.progress = None
        if getattr(display, "output", None) is algorithm.output:
            display.output = output
    return {"display": display, "output": output}


def _swarm_as_data(algorithm: Any) -> Any:
    """Return the swarm without the fields that follow the algorithm."""
    state = algorithm._swarm.__getstate__()
    if state.get("_own", True):  # The user's own attributes may refer to the swarm itself.
        return algorithm._swarm
    followed = {*algorithm._followed, *algorithm._on_arrays()}
    state["_fields"] = {name: v for name, v in state["_fields"].items() if name not in followed}
    return state


def _restore_run(algorithm: Any, run: dict[str, Any]) -> None:
    algorithm._paused, algorithm._shown = run["paused"], run["shown"]
    algorithm._schedule = Schedule.from_data(run["schedule"])
    algorithm._has_warned = run["has_warned"]
    algorithm._generation_has_raised = run["generation_has_raised"]
    if isinstance(algorithm.bound_handling, str):
        algorithm.bound_handling = BOUND_HANDLINGS[algorithm.bound_handling]
    if run["has_quick_output"]:
        algorithm.output.__class__ = SwarmOutput
    if "swarm" not in run:
        return
    algorithm._followed, algorithm._bounds = run["followed"], run["bounds"]
    algorithm._past = run.get("past") and Past.from_data(run["past"])
    algorithm._swarm = swarm = run["swarm"]
    if isinstance(swarm, dict):
        fields = {name: getattr(algorithm, name) for name in run["followed"]} | swarm["_fields"]
        algorithm._swarm = object.__new__(algorithm.swarm_class)
        algorithm._swarm.__setstate__({**swarm, "_fields": fields})
        vars(algorithm._swarm).update(algorithm._on_arrays())
