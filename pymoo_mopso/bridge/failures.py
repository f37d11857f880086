"""How a run tells of its failed evaluations: by one warning, and by their number."""

import warnings
from typing import Any


class FailedEvaluationWarning(UserWarning):
    """Some evaluations gave NaN or infinity, or were never told. Issued once a run."""


class FailureCount:
    """How many of the evaluations so far have failed."""

    # Unlike a property, this gives way to a user's subclass that sets an attribute of its name.
    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        return 0 if algorithm._swarm is None else algorithm._swarm.ledger.n_failed


def warn_once(algorithm: Any, message: str) -> None:
    """Issue a `FailedEvaluationWarning`, unless this run has done so."""
    if not algorithm._has_warned:
        algorithm._has_warned = True
        warnings.warn(message, FailedEvaluationWarning, stacklevel=3)
