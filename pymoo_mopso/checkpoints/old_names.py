"""The names in the pickles of 0.1.0 and 0.2.0 that are no longer where those look for them.

Version 3 holds no internal name, so this table grows only if one of these older ones moves:
`Schedule`, `SwarmOutput`, `Adapter`, the swarms, `Particles`, `Constraints`, `Trials`,
`MoveShares`, the spaces, the parts, and the surrogate's `Landscape`, `Regressor`, `RadialModel`,
`Fit`, `Form` and `Scale`. The samples in tests/stored fail if one is missed.
"""

import sys
from types import ModuleType
from typing import Any

from ..bridge.schedule import Schedule
from ..core.points import Points


class _Remains:
    """The attributes of an object whose class is gone, for a migration to read or to drop."""


def _as_tuple(cls: type, *items: Any) -> tuple[Any, ...]:
    return items


_MOVED: dict[str, dict[str, Any]] = {
    "points": {"Points": Points},
    "swarm.schedule": {"Schedule": Schedule},
    "swarm.seen": {"Seen": _Remains},
    "swarm.trials": {"Ledger": _Remains},
    "operators.neighbourhoods": {"Bowls": _Remains},
    "bridge.views": {"Origin": type("Origin", (), {"__new__": _as_tuple})},
    "bridge.elementwise": {"_same": lambda runner: runner},
}


def register() -> None:
    """Let pickle find each old name. The package's modules must have been imported."""
    for path, names in _MOVED.items():
        name = f"pymoo_mopso.{path}"
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module).update(names)
