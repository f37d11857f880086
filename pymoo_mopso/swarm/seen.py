"""A memory of evaluated points that does not grow."""

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import row_hashes

_BITS = 19
_SHIFTS = np.array([0, 21, 42], dtype=np.uint64)


class Seen:
    """A Bloom filter. It misses no point, and mistakes at most one new one in 200."""

    capacity = 30_000

    def __init__(self) -> None:
        self._bytes = np.zeros(2**_BITS // 8, dtype=np.uint8)
        self.count = 0

    def add(self, X: Floats) -> Mask:
        """Remember the rows of X; mark those that were known, or repeat an earlier row."""
        hashes = row_hashes(X)
        places: Indices = ((hashes[:, None] >> _SHIFTS) & np.uint64(2**_BITS - 1)).astype(np.intp)
        at, bit = places >> 3, (1 << (places & 7)).astype(np.uint8)
        known = (self._bytes[at] & bit).all(axis=1)
        if len(set(hashes.tolist())) < len(X):
            known[np.setdiff1d(np.arange(len(X)), np.unique(hashes, return_index=True)[1])] = True
        np.bitwise_or.at(self._bytes, at.ravel(), bit.ravel())
        self.count += len(X) - int(np.count_nonzero(known))
        return known
