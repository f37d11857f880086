"""The structure of pymoo's terminations."""

from typing import Any

from pymoo.core.termination import Termination
from pymoo.termination.robust import RobustTermination


def criteria_of(termination: Termination) -> Any:
    """Return the terminations that this one combines or wraps."""
    if isinstance(termination, RobustTermination):
        return [termination.termination]
    return getattr(termination, "criteria", None) or getattr(termination, "terminations", ())
