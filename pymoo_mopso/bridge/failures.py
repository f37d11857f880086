"""The one warning that a run gives about failed evaluations."""

import warnings
from typing import Any


class FailedEvaluationWarning(UserWarning):
    """Some evaluations gave NaN or infinity, or were never told. Issued once a run."""


def warn_once(algorithm: Any, message: str) -> None:
    """Issue a `FailedEvaluationWarning`, unless this run has done so."""
    if not algorithm._has_warned:
        algorithm._has_warned = True
        warnings.warn(message, FailedEvaluationWarning, stacklevel=3)
