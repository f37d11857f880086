"""The names in released pickles that are no longer where those look for them.

Since version 3, a checkpoint names our internal modules only for a user's swarm with attributes of
its own, or for a subclass that cloudpickle stores whole. The samples in tests/stored fail if a name
is missed.
"""

import pkgutil
import sys
from types import ModuleType

from ..core import pickling
from .swarm import upgraded_swarm

_REMAINS = "compat.checkpoint_2:Remains"
_MOVED = {
    "bridge.elementwise:_same": "compat.names:_same",
    "bridge.views:Origin": "compat.checkpoint_2:Origin",
    "design.problem:DesignProblem": "problem.design:DesignProblem",
    "design.problem:MissingOutputError": "problem.design:MissingOutputError",
    "design.results:design_table": "output.results:design_table",
    "runner.table:read_journal": "output.results:read_journal",
    "operators.neighbourhoods:Bowls": _REMAINS,
    "points:Points": "core.points:Points",
    "surrogate.landscape:Landscape": _REMAINS,
    "surrogate.landscape:Regressor": _REMAINS,
    "surrogate.radial:Fit": "compat.checkpoint_2:Fit",
    "swarm.recently_told:RecentlyTold": _REMAINS,
    "swarm.schedule:Schedule": "bridge.schedule:Schedule",
    "swarm.seen:Seen": _REMAINS,
    "swarm.trials:Ledger": _REMAINS,
}


def register() -> None:
    """Let pickle find each old name, and upgrade old swarms. The package must be imported."""
    for old, new in _MOVED.items():
        path, name = f"pymoo_mopso.{old}".split(":")
        module = sys.modules.setdefault(path, ModuleType(path))
        setattr(module, name, pkgutil.resolve_name(f"pymoo_mopso.{new}"))
    pickling.SWARM_UPGRADES.append(upgraded_swarm)


def _same(runner: object) -> object:
    return runner
