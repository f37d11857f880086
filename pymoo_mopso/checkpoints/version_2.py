"""Checkpoints of 0.2.0, which pickle our objects as they were. They have no numbers for points."""

from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from ..swarm.ledger import Ledger
from ..swarm.moves import MoveMemory
from ..swarm.regime import choose_regime
from ..swarm.repeats import BloomFilter, RepeatFilter
from ..swarm.tracking import Tracker

_SCIPYS_SETSTATE = vars(RBFInterpolator).get("__setstate__")


class Remains:
    """The attributes of an object whose class is gone, for a migration to read or to drop."""


class Origin:
    """Loads as the plain tuple that it has become."""

    def __new__(cls, *items: Any) -> Any:
        return items


class Fit(Remains):
    """A fitted model. It is dropped, but pickle first loads the interpolator inside it.

    SciPy changed that one's state in 1.17, and neither side of the change loads the other's. So
    the next interpolator that is loaded, which is this model's, skips its state.
    """

    def __new__(cls) -> "Fit":
        RBFInterpolator.__setstate__ = _skip_one_state
        return super().__new__(cls)


def _skip_one_state(interpolator: RBFInterpolator, state: Any) -> None:
    if _SCIPYS_SETSTATE is None:
        del RBFInterpolator.__setstate__
    else:
        RBFInterpolator.__setstate__ = _SCIPYS_SETSTATE


def upgrade_swarm(swarm: Any) -> None:
    """Bring a swarm up to date that holds the attributes of version 2; drop its fitted models."""
    state, n_var = vars(swarm), len(swarm.space.xl)
    del state["_nothing"]
    swarm.leaders = state.pop("leaders")
    swarm.budget_left, swarm.repeat_filter = state.pop("room"), RepeatFilter()
    out, swarm.ledger = state.pop("out"), Ledger(n_var)
    for trials in (each for same in out._earlier.values() for each in same):
        swarm.ledger.issue(trials, False)
    if out._latest is not None:
        swarm.ledger.issue(out._latest, True)
    if "_bowls" in state and "_seen" in state:
        _upgrade_plus(swarm)
    if "_landscape" in state and "_source_shares" in state:
        _upgrade_surrogate(swarm)


def upgrade_version_2(algorithm: Any) -> None:
    """Bring an algorithm up to date whose swarm is so already."""
    state = vars(algorithm)
    generation, n_told = state.pop("_pending", None), state.pop("_n_told", 0)
    n_spent = state.pop("_n_eval_when_proposed", 0)
    algorithm._generation_has_raised = state.pop("_pending_has_raised", False)
    algorithm._followed = state.pop("_names", [])
    if algorithm._swarm is None:
        return
    old, swarm = algorithm.swarm.ledger, algorithm.swarm
    swarm.ledger = ledger = Ledger(len(swarm.space.xl))
    ledger.start_after(n_spent if len(old) else algorithm.evaluator.n_eval)
    ledger.n_in_generation = n_told
    # The points of a pending generation get the last numbers.
    last = None if generation is None else old.settle(old.numbers_of(generation), generation)
    ledger.issue(old.settle(old.numbers, old.X), False)
    if last is not None:
        ledger.issue(last, True)


def _upgrade_plus(swarm: Any) -> None:
    state = vars(swarm)
    seen = state.pop("_seen")
    swarm.repeat_filter = RepeatFilter(BloomFilter(seen._bytes, seen.count))
    swarm.tracker = Tracker()
    swarm.move_memory = memory = MoveMemory(0)
    memory.shares, memory.past = state.pop("_shares"), state.pop("_past")
    memory.n_generations = state.pop("_n_moved")
    operators_only = state.pop("operators_only")
    swarm.regime = choose_regime(swarm.space, swarm.pop_size, operators_only)
    for name in ("_bowls", "_X", "_F"):
        state.pop(name, None)


def _upgrade_surrogate(swarm: Any) -> None:
    state, tried = vars(swarm), BloomFilter()
    tried.add(np.frombuffer(b"".join(state.pop("_tried"))).reshape(-1, len(swarm.space.xl)))
    swarm.repeat_filter = RepeatFilter(tried, is_strict=True)
    swarm.evaluated, swarm._training_only = state.pop("_evaluated"), None
    swarm._begin_models()
    for name in (
        *("_landscape", "_front", "_turn", "_source_shares", "_scouted", "_n_searches"),
        *("examples", "n_offsprings", "crossover", "operators_only"),
    ):
        state.pop(name, None)
