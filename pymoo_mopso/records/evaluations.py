"""The one type that holds evaluations, whatever they come from and wherever they go."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from typing_extensions import Self

from ..core.arrays import Mask
from ..problem.schema import Variables

Outputs = dict[str, Any]
"""One evaluation's outputs by name, in the user's own signs and units."""

# An evaluation's status.
PLANNED = "planned"  # Nobody says that it was run. It has results only if its outputs show so.
PENDING = "pending"
OK = "ok"
SKIPPED = "skipped"  # It is infeasible, and lacks some values for that reason.
INCOMPLETE = "incomplete"  # It lacks an output that is needed today.
INVALID, ERROR, TIMEOUT, CRASHED = "invalid", "error", "timeout", "crashed"
MARKED_FAILED = "failed"  # By the user, whatever its values are.
FAILURES = (INVALID, ERROR, TIMEOUT, CRASHED, MARKED_FAILED)

# Why an evaluation may not belong to today's problem: it could not be checked, and that although
# the problem was seen to have changed.
UNCHECKED, SUSPECT = 1, 2

BROUGHT_IN = ""
"""The origin of an evaluation that no algorithm of this run has proposed, or paid for."""

_DEFAULTS = {
    **{"derived": {}, "number": 0, "status": PLANNED, "origin": BROUGHT_IN, "error": ""},
    **{"traceback": "", "started": 0.0, "seconds": 0.0, "attempts": 0, "folder": None},
    **{"row": 0, "counts": True, "doubt": 0},
}


@dataclass(eq=False)
class Evaluations:
    """Read-only columns with a row for each evaluation.

    Attributes:
        outputs: What was measured. Nothing ever rewrites it.
        derived: Cheap outputs and estimates, which are shown in place of those of the same name.
        number: Given once, and for good; 0 until then.
        origin: The class of the algorithm that proposed it, or BROUGHT_IN.
        started, seconds, attempts, folder: When, for how long, how often and where it was run.
        row: Its `id` in a journal.
        counts: Whether it stands; a failure that an outage could explain does not.
        doubt: 0, UNCHECKED or SUSPECT.
    """

    variables: Variables
    outputs: list[Outputs]
    derived: list[Outputs]
    number: list[int]
    status: list[str]
    origin: list[str]
    error: list[str]
    traceback: list[str]
    started: list[float]
    seconds: list[float]
    attempts: list[int]
    folder: list[str | None]
    row: list[int]
    counts: list[bool]
    doubt: list[int]

    @staticmethod
    def of(variables: Variables, outputs: list[Outputs], **columns: list[Any]) -> "Evaluations":
        """Build evaluations, with the usual values in the columns that are not given."""
        usual: dict[str, Any] = {name: [value] * len(outputs) for name, value in _DEFAULTS.items()}
        return Evaluations(variables, outputs, **usual | columns)

    def __len__(self) -> int:
        return len(self.outputs)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Evaluations":
        return self

    @property
    def shown(self) -> list[Outputs]:
        """The outputs with those that are derived."""
        return [a | b if b else a for a, b in zip(self.outputs, self.derived, strict=True)]

    @property
    def derived_names(self) -> set[str]:
        """The names of the outputs that are derived in any row."""
        return set().union(*self.derived)

    @property
    def has_failed(self) -> list[bool]:
        return [status in FAILURES for status in self.status]

    @property
    def is_paid(self) -> Mask:
        """Which rows were not brought in, and so count in the budget."""
        return np.array(self.origin, dtype=object) != BROUGHT_IN

    def cause(self, i: int) -> str:
        """Return why an evaluation has failed, and where to look."""
        return f"{self.error[i]}; see {self.folder[i]}" if self.folder[i] else self.error[i]

    def changed(self, **columns: Any) -> "Evaluations":
        """Return these evaluations with other columns."""
        return Evaluations(**vars(self) | columns)

    def all_with(self, **values: Any) -> "Evaluations":
        """Return these evaluations with one value in every row of some columns."""
        n = len(self.outputs)
        return self.changed(**{name: [value] * n for name, value in values.items()})

    def renamed(self, new_name: Callable[[str], str | None]) -> "Evaluations":
        """Return these evaluations with other names for their outputs; None drops an output."""
        names = {name: new_name(name) for name in set().union(*self.outputs)}
        if all(old == new for old, new in names.items()):
            return self
        rows = [{names[n]: v for n, v in row.items() if names[n]} for row in self.outputs]
        return self.changed(outputs=rows)

    def take(self, rows: Iterable[Any]) -> "Evaluations":
        """Return the evaluations at `rows`."""
        places = np.fromiter(rows, int)
        listed = places.tolist()
        variables = {name: column[places] for name, column in self.variables.items()}
        columns = {name: [column[i] for i in listed] for name, column in self._lists().items()}
        return Evaluations(variables, **columns)

    def join(self, other: Self) -> "Evaluations":
        """Return these evaluations followed by the others, which have the same variables."""
        if len(self) == 0 or len(other) == 0:
            return other if len(self) == 0 else self
        variables = {n: np.concatenate((self.variables[n], c)) for n, c in other.variables.items()}
        columns = {name: getattr(self, name) + column for name, column in other._lists().items()}
        return Evaluations(variables, **columns)

    def _lists(self) -> dict[str, list[Any]]:
        return {name: getattr(self, name) for name in ("outputs", *_DEFAULTS)}


def distinct_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return the names, each with trailing underscores until no earlier or taken one is like it."""
    used, distinct = set(taken), []
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        distinct.append(name)
    return distinct
