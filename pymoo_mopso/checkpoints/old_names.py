"""The names in the pickles of 0.1.0 and 0.2.0 that are no longer where those look for them."""

import sys
from types import ModuleType
from typing import Any

from ..bridge.schedule import Schedule
from ..core.points import Points

_MOVED: dict[str, dict[str, Any]] = {
    "points": {"Points": Points},
    "swarm.schedule": {"Schedule": Schedule},
}


def register() -> None:
    """Let pickle find each old name."""
    for path, names in _MOVED.items():
        name = f"pymoo_mopso.{path}"
        vars(sys.modules.setdefault(name, ModuleType(name))).update(names)
