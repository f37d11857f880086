"""The upgrade of a pickled swarm, alone or inside an algorithm."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..surrogate.noise import NoiseWatch
from ..surrogate.search import SurrogateSwarm
from ..swarm.plus import PlusSwarm
from ..swarm.regime import choose_regime
from ..swarm.tracking import Tracker
from .checkpoint_2 import swarm_from_version_2

RECEIPTS = "_receipts"
"""The attribute under which an upgraded swarm leaves its receipts for its algorithm's log."""


def upgraded_swarm(swarm: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a swarm of any version, as today's version has it."""
    if "_data" in state:
        own = state["_own"]
        attributes, receipts = state["_fields"], state["_data"]["ledger"].pop("receipts", None)
        _upgrade_data(swarm, state["_data"])
    else:  # Its attributes as they were: from 0.2.0, or from a user's `__getstate__`.
        own = attributes = state if "repeat_filter" in state else swarm_from_version_2(state)
        told = vars(attributes["ledger"]).pop("recently_told", None)
        receipts = told and {"keys": told._keys, "forgotten": told.forgotten_up_to}
        if isinstance(swarm, PlusSwarm):
            attributes.setdefault("tracker", Tracker())
    if receipts and (len(receipts["keys"]) or receipts["forgotten"]):
        own[RECEIPTS] = receipts
    if isinstance(swarm, PlusSwarm) and "operators_only" in attributes:  # Up to version 4.
        operators_only = attributes.pop("operators_only")
        space, pop_size = attributes["space"], attributes["pop_size"]
        attributes["regime"] = choose_regime(space, pop_size, operators_only)
    return state


def _upgrade_data(swarm: Any, data: dict[str, Any]) -> None:
    """Add what versions 3 and 4 lack."""
    ledger = data["ledger"]
    ledger.setdefault("n_unproposed", 0)
    # In version 3, a pending generation has the last numbers.
    n_pending = len(ledger["generation"]["X"]) if ledger["generation"] else 0
    ledger.setdefault("first_in_generation", ledger["next_number"] - n_pending)
    if isinstance(swarm, PlusSwarm):
        data.setdefault("tracker", {})
    if isinstance(swarm, SurrogateSwarm):
        data.setdefault("hints", None)
        if "noise" not in data:  # It has other models, which are fitted anew.
            data["noise"] = asdict(NoiseWatch())
            data |= {"estimated_front": None, "refit_at": 0.0, "landscape": None}
        data.setdefault("guided", data["evaluated"].X[:0])
        data.setdefault("n_own", 0)
        if data["landscape"] is not None:
            data["landscape"].setdefault("log_errors", np.zeros(5))
