"""The one filter that keeps a search from proposing a point again."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import row_hashes, row_keys
from .screening import Searcher

_ATTEMPTS_AMONG_HELD, _ATTEMPTS_AMONG_TRIED, _ATTEMPTS_IF_STRICT = 5, 10, 200
_ADDRESS_BITS = 19
_SHIFTS = np.array([[0], [21], [42]], dtype=np.uint64)  # Three addresses from one hash.
_ADDRESS_MASK = np.uint64(2**_ADDRESS_BITS - 1)


class BloomFilter:
    """A memory that does not grow. It misses no point, and mistakes at most one new one in 200."""

    capacity = 30_000

    def __init__(self, bits: Any = None, count: int = 0) -> None:
        self._bits = np.zeros(2**_ADDRESS_BITS // 8, dtype=np.uint8) if bits is None else bits
        self.count = count

    @cached_property
    def flags(self) -> Mask:
        """A byte for each bit, which is quicker. A copy in the history never needs them."""
        return np.unpackbits(self._bits, bitorder="little").view(bool)

    def add(self, X: Floats) -> Mask:
        """Remember the rows of X; mark those that were known, or repeat an earlier row."""
        hashes = row_hashes(X)
        places = ((hashes >> _SHIFTS) & _ADDRESS_MASK).view(np.int64)
        known = np.logical_and.reduce(self.flags.take(places))
        self.flags.put(places, True)
        if len(set(listed := hashes.tolist())) < len(X):
            first: dict[int, int] = {}
            known[[i for i, each in enumerate(listed) if first.setdefault(each, i) < i]] = True
        self.count += len(X) - int(np.count_nonzero(known))
        return known

    def as_data(self) -> dict[str, Any]:
        """Return the arguments that make this filter again."""
        is_unpacked = "flags" in vars(self)
        bits = np.packbits(self.flags, bitorder="little") if is_unpacked else self._bits
        return {"bits": bits, "count": self.count}


class RepeatFilter:
    """Moves each proposed point that repeats a known one, until it is new.

    Args:
        tried: A memory of all points so far. Without it, only the points that the search still
            holds are known, and real variables are not filtered unless that is asked for.
        is_strict: Whether to filter even against `eliminate_duplicates`, to search far for a new
            point, and to drop a repeat for which none is found.
    """

    def __init__(self, tried: BloomFilter | None = None, is_strict: bool = False) -> None:
        self.tried, self.is_strict = tried, is_strict

    def apply(self, search: Searcher, X: Floats, waiting: list[Floats], must_be_new: bool) -> Any:
        """Move the repeats in X. Return the rows that are to be dropped, if any.

        `waiting` holds points that will be proposed together with these.
        """
        rule = search.eliminate_duplicates
        if rule is None:
            rule = must_be_new or self.tried is not None or len(search.space.discrete) > 0
        if callable(rule) or (rule and self.tried is None):
            marks, known = rule if callable(rule) else repeats, search.known(waiting)
            _renew(search, X, lambda _: marks(X, known).nonzero()[0], _ATTEMPTS_AMONG_HELD)
        if self.tried is None or not (self.is_strict or (rule and not callable(rule))):
            return ()
        if not 0 < self.tried.count < BloomFilter.capacity:
            self.tried = BloomFilter()
            self.tried.add(search.known(waiting))
        add = self.tried.add
        attempts = _ATTEMPTS_IF_STRICT if self.is_strict else _ATTEMPTS_AMONG_TRIED
        left = _renew(search, X, lambda rows: rows[add(X[rows])], attempts)
        return left if self.is_strict else ()

    def note(self, X: Floats) -> None:
        """Remember evaluated points that may not have come through `apply` as they are."""
        if self.tried is not None and (self.tried.count or self.is_strict):
            self.tried.add(X)

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {"tried": self.tried and self.tried.as_data(), "is_strict": self.is_strict}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "RepeatFilter":
        """Undo `as_data`."""
        return RepeatFilter(data["tried"] and BloomFilter(**data["tried"]), data["is_strict"])


def _renew(
    search: Searcher, X: Floats, repeats_among: Callable[[Indices], Indices], attempts: int
) -> Indices:
    """Move repeats, and again those that are repeats still; return the rows that remain so."""
    rows = repeats_among(np.arange(len(X)))
    for attempt in range(attempts):
        if len(rows) == 0:
            break
        # Where many near points are taken, every other attempt looks anywhere.
        is_near = attempt < _ATTEMPTS_AMONG_TRIED or attempt % 2
        X[rows] = search.allowed(search.nudge(X[rows]) if is_near else search.sample(len(rows)))
        rows = repeats_among(rows)
    return rows


def repeats(X: Floats, known: Floats) -> Mask:
    """Mark the rows of X that repeat a known point or an earlier row."""
    marked = np.zeros(len(X), dtype=bool)
    seen = set(row_keys(known))
    for i, key in enumerate(row_keys(X)):
        marked[i] = key in seen
        seen.add(key)
    return marked
