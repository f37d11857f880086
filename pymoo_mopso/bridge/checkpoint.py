"""What a saved or copied algorithm holds. docs/reference/formats.md describes it.

The user's attributes and pymoo's stay as they are. The `Run` becomes plain data under the key
`_run`, so that a checkpoint names no class or module that users do not import themselves.
"""

import copy
import time
from typing import Any

from pymoo.util.display.display import Display
from pymoo.util.display.multi import MultiObjectiveOutput

from ..compat.checkpoint import upgraded
from ..core.coefficients import coefficients_of
from ..operators.bounds import BOUND_HANDLINGS
from .display import SwarmOutput
from .run import Run
from .schedule import Schedule

VERSION = 5
_AS_THEY_ARE = ("has_warned", "generation_has_raised", "structure")
_WITH_A_SWARM = ("followed", "bounds", "terms")


def saved(run: Run) -> dict[str, Any]:
    """Return an algorithm's state, with what it needs to resume as if it had never stopped."""
    algorithm = run.algorithm
    state = vars(algorithm) | coefficients_of(algorithm) | _plain_display(algorithm)
    del state["_swarm_run"]
    for name, rule in BOUND_HANDLINGS.items():
        if state["bound_handling"] is rule:
            state["bound_handling"] = name
    has_bar = getattr(algorithm.display, "progress", None) is not None
    data = {name: getattr(run, name) for name in _AS_THEY_ARE} | {
        "paused": run.paused or {"at": time.time(), "bar": has_bar, "reporting": run.is_reporting},
        "schedule": run.schedule.as_data(),
        "shown": dict(run.views.shown),
        "has_quick_output": type(algorithm.output) is SwarmOutput,
    }
    if run.is_set_up:
        data |= {name: getattr(run, name) for name in _WITH_A_SWARM}
        data["swarm"], data["log"] = _swarm_as_data(run), run.log.as_data()
    return state | {"_version": VERSION, "_run": data}


def restore(run: Run, state: dict[str, Any]) -> None:
    """Give a new run and its empty algorithm the state of any version."""
    algorithm = run.algorithm
    if (version := state.get("_version", 0)) > VERSION:
        raise ValueError(
            f"this checkpoint has version {version}, and this release reads up to {VERSION}; "
            "upgrade pymoo-mopso"
        )
    state = upgraded(state, type(algorithm))
    # Without a version, they are the attributes as they are, from a user's `__getstate__`.
    data = state.pop("_run") if state.pop("_version", None) else None
    vars(algorithm).update({"_swarm_run": run} | state)
    for name, value in coefficients_of(algorithm).items():  # They were stored as plain numbers.
        setattr(algorithm, name, value)
    if data is not None:
        _restore_run(run, data)


def _plain_display(algorithm: Any) -> dict[str, Any]:
    """Return the display without its bar, which holds a generator, and the output as pymoo's."""
    display, output = algorithm.display, algorithm.output
    if type(output) is SwarmOutput:
        output = copy.copy(output)
        output.__class__ = MultiObjectiveOutput
    if type(display) is Display or getattr(display, "progress", None) is not None:
        display = copy.copy(display)
        display.progress = None
        if getattr(display, "output", None) is algorithm.output:
            display.output = output
    return {"display": display, "output": output}


def _swarm_as_data(run: Run) -> Any:
    """Return the swarm without the fields that follow the algorithm."""
    state = run.swarm.__getstate__()
    if state.get("_own", True):  # The user's own attributes may refer to the swarm itself.
        return run.swarm
    followed = {*run.followed, *run.derived_fields()}
    state["_fields"] = {name: v for name, v in state["_fields"].items() if name not in followed}
    return state


def _restore_run(run: Run, data: dict[str, Any]) -> None:
    algorithm = run.algorithm
    vars(run).update({name: data[name] for name in (*_AS_THEY_ARE, "paused")})
    run.schedule, run.views.shown = Schedule.from_data(data["schedule"]), data["shown"]
    if isinstance(algorithm.bound_handling, str):
        algorithm.bound_handling = BOUND_HANDLINGS[algorithm.bound_handling]
    if data["has_quick_output"]:
        algorithm.output.__class__ = SwarmOutput
    if rebuild := data.get("rebuild"):  # An upgrade that needs the algorithm itself.
        rebuild(run)
    if "swarm" not in data:
        return
    vars(run).update({name: data[name] for name in _WITH_A_SWARM})
    run.log.load_data(data["log"])
    run.swarm = swarm = data["swarm"]
    if isinstance(swarm, dict):
        fields = {name: getattr(algorithm, name) for name in run.followed} | swarm["_fields"]
        run.swarm = object.__new__(algorithm.swarm_class)
        run.swarm.__setstate__({**swarm, "_fields": fields})
        vars(run.swarm).update(run.derived_fields())
