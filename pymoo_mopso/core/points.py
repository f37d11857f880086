"""Evaluated points held as one array, which is what makes a generation cheap."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from .arrays import Floats, Indices, Mask
from .pareto import crowding_distance, ranks
from .pickling import by_public_name
from .values import as_floats

MEASURED = {"F": "F_measured", "G": "G_measured"}
DEVIATION = {"F": "F_std", "G": "G_std"}
COUNT = "n_measured"
"""These are the other outputs of a point whose F and G are estimates."""


class Points:
    """A read-only set of evaluated points, one a row.

    Attributes:
        X: The variables as floats. A `Choice` is the index of its option.
        F: The objectives; all NaN where the evaluation failed, or skipped them as infeasible.
        cv: The constraint violation; 0 where feasible, infinite where the evaluation failed.
        numbers: Each evaluation's number in its run; 0 if it has none.
        crowding: The crowding distance of each point within this set.
        layers: Each feasible point's layer of dominance within this set, from 0; 0 for the others.
    """

    __slots__ = ("F", "X", "_crowding", "_extras", "_layers", "_n_obj", "_n_var", "_table", "cv")

    def __init__(
        self,
        table: Floats,
        n_var: int,
        n_obj: int,
        extras: NDArray[Any] | None = None,
        has_numbers: bool = False,
    ) -> None:
        """Wrap `table`, whose columns are X, F, cv, the generation, G, H and perhaps the number."""
        if not has_numbers:
            table = np.column_stack((table, np.zeros(len(table))))
        table.setflags(write=False)
        self._table, self._n_var, self._n_obj, self._extras = table, n_var, n_obj, extras
        self._crowding: Floats | None = None
        self._layers: Floats | None = None
        self.X = table[:, :n_var]
        self.F = table[:, n_var : n_var + n_obj]
        self.cv = table[:, n_var + n_obj]

    @classmethod
    def of(cls, X: Floats, F: Floats, cv: Floats | float = 0.0, generation: int = 0) -> "Points":
        """Build points from arrays.

        A row with a value that is not finite has failed, unless its violation is finite and above
        0: then it is infeasible, and has no objectives.
        """
        F = as_floats(F)
        F = F[:, None] if F.ndim == 1 else F
        (n, n_var), n_obj = np.shape(X), F.shape[1]
        if len(F) != n:
            raise ValueError(f"X has {n} rows, and F has {len(F)}")
        table = np.zeros((n, n_var + n_obj + 3))
        table[:, :n_var], table[:, n_var:-3], table[:, -3], table[:, -2] = X, F, cv, generation
        mark_missing(table[:, n_var:-2])
        return cls(table, n_var, n_obj, None, True)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Points":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return by_public_name(Points), (self._table, self._n_var, self._n_obj, self._extras, True)

    def __len__(self) -> int:
        return len(self._table)

    @property
    def crowding(self) -> Floats:
        if self._crowding is None:
            self._crowding = crowding_distance(self.F)
        self._crowding.setflags(write=False)
        return self._crowding

    @property
    def layers(self) -> Floats:
        if self._layers is None:
            self._layers, feasible = np.zeros(len(self)), self.cv == 0
            if feasible.any():
                found = ranks(self.F[feasible])
                self._layers[feasible] = found - found.min()
        self._layers.setflags(write=False)
        return self._layers

    @property
    def generations(self) -> Floats:
        """The generation in which each point was evaluated."""
        return self._table[:, self._n_var + self._n_obj + 1]

    @property
    def numbers(self) -> Indices:
        return self._table[:, -1].astype(int)

    @property
    def values(self) -> Floats:
        """F and cv side by side."""
        return self._table[:, self._n_var : self._n_var + self._n_obj + 1]

    @property
    def lacks_objectives(self) -> Mask:
        """Which points have failed, or skipped their objectives."""
        return np.isnan(self.F[:, 0])

    def within(self, tolerance: float) -> Mask:
        """Mark the points that have objectives, and violate at most `tolerance`."""
        return (self.cv <= tolerance) & ~self.lacks_objectives if tolerance else self.cv == 0

    def with_stand_ins(self) -> "Points":
        """Return these points with the worst of their objectives where one has none, or else 0."""
        is_missing = self.lacks_objectives
        if not np.count_nonzero(is_missing):
            return self
        table, known = self._table.copy(), self.F[~is_missing]
        worst = known.max(axis=0) if len(known) else 0.0
        table[is_missing, self._n_var : self._n_var + self._n_obj] = worst
        return Points(table, self._n_var, self._n_obj, self._extras, True)

    def numbered(self, numbers: Any) -> "Points":
        """Return these points under other numbers."""
        table = self._table.copy()
        table[:, -1] = numbers
        points = Points(table, self._n_var, self._n_obj, self._extras, True)
        points._crowding, points._layers = self._crowding, self._layers
        return points

    def take(
        self, rows: Indices, crowding: Floats | None = None, layers: Floats | None = None
    ) -> "Points":
        """Return the points at `rows`, with their crowding and layers if those are known."""
        extras = None if self._extras is None else self._extras.take(rows)
        taken = Points(self._table.take(rows, axis=0), self._n_var, self._n_obj, extras, True)
        taken._crowding, taken._layers = crowding, layers
        return taken

    def join(self, other: Self) -> "Points":
        """Return these points followed by the others."""
        extras = None
        if self._extras is not None or other._extras is not None:
            extras = np.concatenate((self._all_extras(), other._all_extras()))
        table = np.concatenate((self._table, other._table))
        return Points(table, self._n_var, self._n_obj, extras, True)

    def replace(self, where: Mask, other: Self) -> "Points":
        """Return these points, but with the other set's rows at `where`."""
        extras = None
        if self._extras is not None or other._extras is not None:
            extras = np.where(where, other._all_extras(), self._all_extras())
        table = np.where(where[:, None], other._table, self._table)
        return Points(table, self._n_var, self._n_obj, extras, True)

    def put(self, rows: Indices, other: Self) -> "Points":
        """Return these points, but with the other set in place of `rows`."""
        table, extras = self._table.copy(), None
        table[rows] = other._table
        if self._extras is not None or other._extras is not None:
            extras = self._all_extras().copy()
            extras[rows] = other._all_extras()
        return Points(table, self._n_var, self._n_obj, extras, True)

    def records(self) -> tuple[Floats, Floats, NDArray[Any]]:
        """Return what the search only carries along: generations, constraints and other outputs."""
        at = self._n_var + self._n_obj + 1
        return self._table[:, at], self._table[:, at + 1 : -1], self._all_extras()

    def _all_extras(self) -> NDArray[Any]:
        return np.full(len(self), None) if self._extras is None else self._extras


table_of: Callable[[Points], Floats] = operator.attrgetter("_table")
"""Return the table that some points wrap, with their numbers. It is no attribute for users."""


def mark_missing(values: Floats) -> None:
    """In rows of F and cv, blank F where a value is not finite; fail those that violate nothing."""
    F, cv = values[:, :-1], values[:, -1]
    cv[np.isnan(cv)] = np.inf
    is_missing = ~np.isfinite(values).all(axis=1)
    F[is_missing] = np.nan
    cv[is_missing & (cv <= 0)] = np.inf
