"""Checkpoints of 0.2.0, which pickle our objects as they were. They have no numbers for points."""

import contextlib
import weakref
from functools import cache
from typing import Any

import numpy as np
import scipy

from ..surrogate.noise import NoiseWatch
from ..swarm.ledger import Ledger
from ..swarm.moves import MoveMemory
from ..swarm.repeats import BloomFilter, RepeatFilter

State = dict[str, Any]


class Remains:
    """The attributes of an object whose class is gone, for a migration to read or to drop."""


class Origin:
    """Loads as the plain tuple that it has become."""

    def __new__(cls, *items: Any) -> Any:
        return items


class Fit:
    """A fitted model. It is dropped, but pickle first loads the interpolator inside it.

    SciPy changed that one's state in 1.17, and neither side of the change loads the other's. So
    an interpolator tolerates any state from the moment that pickle makes this object, until it has
    built it or has failed and lets go of it. Meanwhile, a sound interpolator loads as always.
    """

    def __new__(cls) -> "Fit":
        fit = super().__new__(cls)
        _scipys_setstate()  # Remembers it.
        scipy.interpolate.RBFInterpolator.__setstate__ = _set_any_state
        vars(fit)["restore_scipy"] = weakref.finalize(fit, _restore_scipy)
        return fit

    def __setstate__(self, state: State) -> None:
        vars(self).pop("restore_scipy")()


@cache
def _scipys_setstate() -> Any:
    return vars(scipy.interpolate.RBFInterpolator).get("__setstate__")


def _set_any_state(interpolator: Any, state: Any) -> None:
    with contextlib.suppress(TypeError, ValueError):
        if _scipys_setstate() is None:
            vars(interpolator).update(state)
        else:
            _scipys_setstate()(interpolator, state)


def _restore_scipy() -> None:
    interpolator_class = scipy.interpolate.RBFInterpolator
    if _scipys_setstate() is not None:
        interpolator_class.__setstate__ = _scipys_setstate()
    elif "__setstate__" in vars(interpolator_class):
        del interpolator_class.__setstate__


def from_version_2(state: State) -> State:
    """Return an algorithm's attributes as version 4 has them. Its swarm is up to date already."""
    generation, n_told = state.pop("_pending", None), state.pop("_n_told", 0)
    n_spent = state.pop("_n_eval_when_proposed", 0)
    state["_generation_has_raised"] = state.pop("_pending_has_raised", False)
    state["_followed"] = state.pop("_names", [])
    if (swarm := state.get("_swarm")) is None:
        return state
    old = swarm.ledger
    swarm.ledger = ledger = Ledger(len(swarm.space.xl))
    ledger.n_spent = n_spent if len(old) else state["evaluator"].n_eval
    ledger.next_number, ledger.n_in_generation = ledger.n_spent + 1, n_told
    # The points of a pending generation get the last numbers.
    last = None if generation is None else old.settle(old.numbers_of(generation), generation)
    ledger.issue(old.settle(old.numbers, old.X), False)
    if last is not None:
        ledger.issue(last, True)
    return state


def swarm_from_version_2(state: State) -> State:
    """Return a swarm's attributes as version 4 has them, without its fitted models."""
    del state["_nothing"]
    state["measured_leaders"] = leaders = state.pop("leaders")
    state["_leaders"] = leaders.with_stand_ins()
    state["budget_left"], state["repeat_filter"] = state.pop("room"), RepeatFilter()
    state["ledger"] = ledger = Ledger(len(state["space"].xl))
    out = state.pop("out")
    for trials in (each for same in out._earlier.values() for each in same):
        ledger.issue(trials, False)
    if out._latest is not None:
        ledger.issue(out._latest, True)
    if "_bowls" in state and "_seen" in state:
        _upgrade_plus(state)
    if "_landscape" in state and "_source_shares" in state:
        _upgrade_surrogate(state)
    return state


def _upgrade_plus(state: State) -> None:
    seen = state.pop("_seen")
    state["repeat_filter"] = RepeatFilter(BloomFilter(seen._bytes, seen.count))
    state["move_memory"] = memory = MoveMemory(0)
    memory.shares, memory.past = state.pop("_shares"), state.pop("_past")
    memory.n_generations = state.pop("_n_moved")
    for name in ("_bowls", "_X", "_F"):
        state.pop(name, None)


def _upgrade_surrogate(state: State) -> None:
    tried = BloomFilter()
    tried.add(np.frombuffer(b"".join(state.pop("_tried"))).reshape(-1, len(state["space"].xl)))
    state["repeat_filter"] = RepeatFilter(tried, is_strict=True)
    state["evaluated"] = state.pop("_evaluated")
    state |= {"_guided": state["evaluated"].X[:0], "_n_own": 0, "noise_watch": NoiseWatch()}
    state |= {"_refit_at": 0.0, "step": None}
    state |= dict.fromkeys(("_training_only", "_surrogate", "_estimated_front", "_up_to_date"))
    for name in (
        *("_landscape", "_front", "_turn", "_source_shares", "_scouted", "_n_searches"),
        *("examples", "n_offsprings", "crossover", "operators_only"),
    ):
        state.pop(name, None)
